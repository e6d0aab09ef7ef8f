#include "metasync/record/format.hpp"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <charconv>

#include "metasync/model/block.hpp"

namespace metasync::record {
namespace {

constexpr std::int64_t application_id = 0x4D53594E;  // "MSYN"

constexpr const char* tables = R"(
CREATE TABLE run(key TEXT PRIMARY KEY, value);
CREATE TABLE simulators(
  id INTEGER PRIMARY KEY, name TEXT, step_ns INTEGER, rollback TEXT, description TEXT,
  actions INTEGER, rollbacks INTEGER, restarts INTEGER, undone INTEGER, replayed INTEGER,
  checkpoints INTEGER, busy_ns INTEGER, useful_ns INTEGER, blocked_ns INTEGER);
CREATE TABLE items(id INTEGER PRIMARY KEY, simulator INTEGER, name TEXT, unit TEXT);
CREATE TABLE dependencies(
  id INTEGER PRIMARY KEY, place INTEGER, entry INTEGER, item INTEGER, consumer INTEGER, input TEXT);
CREATE TABLE updates(id INTEGER PRIMARY KEY, item INTEGER, time_ns INTEGER, microstep INTEGER, value);
CREATE TABLE action_batches(
  simulator INTEGER, first_position INTEGER, count INTEGER, actions TEXT,
  PRIMARY KEY(simulator, first_position));
CREATE TABLE decisions(
  simulator INTEGER, wall_ns INTEGER, time_ns INTEGER, microstep INTEGER, choice TEXT,
  abort_chance REAL, delay_ns REAL, abort_ns REAL, restore_ns REAL, redo_ns REAL,
  contention_ns REAL, checkpoint_ns REAL);
CREATE TABLE incidents(
  simulator INTEGER, wall_ns INTEGER, kind TEXT, time_ns INTEGER, microstep INTEGER,
  actions_undone INTEGER, cause TEXT, began_ns INTEGER, lost_ns INTEGER);
CREATE TABLE checkpoints(number INTEGER PRIMARY KEY, wall_ns INTEGER);
CREATE TABLE checkpoint_parts(
  number INTEGER, simulator INTEGER, position INTEGER, committed INTEGER, announced INTEGER,
  state BLOB, PRIMARY KEY(number, simulator));
CREATE TABLE checkpoint_transit(
  number INTEGER, dependency INTEGER, last_read INTEGER, last_written INTEGER);
CREATE TABLE files(path TEXT PRIMARY KEY, hash TEXT);

CREATE VIEW history AS
  SELECT time_ns, microstep, items.name AS item, value
  FROM updates JOIN items ON items.id = updates.item;
CREATE VIEW actions AS
  SELECT simulator, first_position + a.key AS position,
    json_extract(a.value, '$[0]') AS time_ns, json_extract(a.value, '$[1]') AS microstep,
    json_extract(a.value, '$[2]') AS first_update, json_extract(a.value, '$[3]') AS updates,
    json_extract(a.value, '$[4]') AS began_ns, json_extract(a.value, '$[5]') AS took_ns,
    json_extract(a.value, '$[6]') AS speculative, json_extract(a.value, '$[7]') AS reads
  FROM action_batches, json_each(action_batches.actions) AS a;
CREATE VIEW in_transit AS
  SELECT number, dependency, updates.id AS update_id, time_ns, microstep, value
  FROM checkpoint_transit JOIN dependencies ON dependencies.id = dependency
  JOIN updates ON updates.id > last_read AND updates.id <= last_written
    AND updates.item = dependencies.item;
)";

constexpr const char* since_format_4 = R"(
CREATE TABLE IF NOT EXISTS changes(
  id INTEGER PRIMARY KEY, time_ns INTEGER, simulator INTEGER, input TEXT, kind TEXT, value TEXT);
CREATE TABLE IF NOT EXISTS earlier_states(
  number INTEGER, simulator INTEGER, position INTEGER, state BLOB, PRIMARY KEY(simulator, position));
DROP VIEW IF EXISTS reads;
CREATE VIEW reads AS
  WITH RECURSIVE runs(simulator, position, dependency, update_id, time_ns, microstep, count) AS (
    SELECT simulator, position, json_extract(r.value, '$[0]'), json_extract(r.value, '$[1]'),
      json_extract(r.value, '$[2]'), json_extract(r.value, '$[3]'),
      iif(json_type(r.value, '$[4]') = 'integer', json_extract(r.value, '$[4]'), 1)
    FROM actions, json_each(actions.reads) AS r
    UNION ALL
    SELECT simulator, position, dependency + 1, update_id + 1, time_ns, microstep, count - 1
    FROM runs WHERE count > 1)
  SELECT simulator, position, dependency, update_id, time_ns, microstep FROM runs;
)";

}  // namespace

void create_tables(Database& database) {
  database.execute(cat("PRAGMA application_id = ", application_id,
                       "; PRAGMA user_version = ", record_format, ";", tables, since_format_4)
                       .c_str());
}

void open_format(Database& database, bool writable) {
  const auto pragma = [&](const char* name) -> std::int64_t {
    Statement statement(database, cat("PRAGMA ", name));
    return statement.step() ? statement.integer(0) : 0;
  };
  if (pragma("application_id") != application_id)
    throw Error(database.path() + " is not a metasync run record");
  const std::int64_t format = pragma("user_version");
  if (format < 1 || format > record_format) {
    throw Error(cat(database.path(), " has record format ", format,
                    ", and this metasync reads up to ", record_format, "; use a newer metasync"));
  }
  if (format == 1) {
    database.execute(
        writable ? "BEGIN; ALTER TABLE incidents ADD began_ns INTEGER; "
                   "ALTER TABLE incidents ADD lost_ns INTEGER; PRAGMA user_version = 2; COMMIT"
                 : "PRAGMA temp_store = MEMORY; CREATE TEMP TABLE incidents AS "
                   "SELECT *, NULL AS began_ns, NULL AS lost_ns FROM main.incidents");
  }
  // Format 3 only adds a field to actions that have finished their simulator.
  if (format < 4 && writable)
    database.execute(cat("BEGIN;", since_format_4, "PRAGMA user_version = 4; COMMIT").c_str());
}

Digest::Digest(std::string_view hex) {
  if (hex.size() != 32) return;
  std::from_chars(hex.data(), hex.data() + 16, high_, 16);
  std::from_chars(hex.data() + 16, hex.data() + 32, low_, 16);
}

std::uint64_t Digest::seed_of(std::string_view item) {
  return XXH3_64bits(item.data(), item.size());
}

void Digest::add(std::uint64_t item_seed, Tag tag, const Value& value) {
  const ValueHash inner = value.hash();
  const std::uint64_t words[] = {item_seed, static_cast<std::uint64_t>(tag.time), tag.microstep,
                                 inner.low, inner.high};
  const XXH128_hash_t outer = XXH3_128bits(words, sizeof words);
  high_ += outer.high64;
  low_ += outer.low64;
}

std::string Digest::hex() const { return hex_of({low_, high_}); }

}  // namespace metasync::record
