#include "metasync/record/format.hpp"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <charconv>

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
CREATE TABLE changes(
  id INTEGER PRIMARY KEY, time_ns INTEGER, simulator INTEGER, input TEXT, kind TEXT, value TEXT);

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
CREATE VIEW reads AS
  SELECT simulator, position, json_extract(r.value, '$[0]') AS dependency,
    json_extract(r.value, '$[1]') AS update_id, json_extract(r.value, '$[2]') AS time_ns,
    json_extract(r.value, '$[3]') AS microstep
  FROM actions, json_each(actions.reads) AS r;
CREATE VIEW in_transit AS
  SELECT number, dependency, updates.id AS update_id, time_ns, microstep, value
  FROM checkpoint_transit JOIN dependencies ON dependencies.id = dependency
  JOIN updates ON updates.id > last_read AND updates.id <= last_written
    AND updates.item = dependencies.item;
)";

template <class... Numbers>
void put(std::string& out, Numbers... numbers) {
  char text[21 * sizeof...(numbers)];
  char* end = text;
  ((end = std::to_chars(end, end + 20, static_cast<std::int64_t>(numbers)).ptr, *end++ = ','), ...);
  out.append(text, end - 1);
}

Tag tag_at(const std::vector<Value>& fields, std::size_t index) {
  return {fields.at(index).as_integer(),
          static_cast<std::uint32_t>(fields.at(index + 1).as_integer())};
}

RecordedAction unpack(const std::vector<Value>& fields) {
  RecordedAction action;
  action.tag = tag_at(fields, 0);
  action.first_update = fields.at(2).as_integer();
  action.updates = fields.at(3).as_integer();
  action.began = fields.at(4).as_integer();
  action.took = fields.at(5).as_integer();
  action.speculative = fields.at(6).as_integer() != 0;
  for (const Value& read : fields.at(7).elements()) {
    const std::vector<Value> parts = read.elements();
    action.reads.push_back({parts.at(0).as_integer(), parts.at(1).as_integer(), tag_at(parts, 2),
                            parts.size() > 4 ? Value::parse(parts[4].as_string()) : Value()});
  }
  if (fields.size() > 8 && !fields[8].is_null()) action.next = fields[8].as_integer();
  if (fields.size() > 9) {
    action.reads_from = fields[9].as_integer();
    action.stopped = fields.at(10).as_integer() != 0;
    action.note = Value::parse(fields.at(11).as_string());
    action.finished = fields.size() > 12 && fields[12].as_integer() != 0;
  }
  return action;
}

}  // namespace

void create_tables(Database& database) {
  database.execute(cat("PRAGMA application_id = ", application_id,
                       "; PRAGMA user_version = ", record_format, ";", tables)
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
  if (format < 3 && writable) database.execute("PRAGMA user_version = 3");
}

void pack_action(std::string& out, const sync::LoggedAction& act, Nanos origin,
                 const std::vector<std::int64_t>& rows) {
  out += '[';
  put(out, act.tag.time, act.tag.shown_microstep(), act.writes.empty() ? 0 : act.writes[0]->id,
      act.writes.size(), act.began - origin, act.took, act.speculative);
  out += ",[";
  for (const Delivery& read : act.reads) {
    out += &read == act.reads.data() ? "[" : ",[";
    put(out, rows[read.link], read.update->id, read.tag.time, read.tag.microstep);
    if (read.trend) (out += ',') += quote(read.value.json());
    out += ']';
  }
  out += ']';
  const bool stopped = act.outcome == wire::Outcome::stopped;
  const bool rare = act.reads_from != 0 || stopped || !act.note.is_null() || act.finished;
  if (act.next != forever) {
    put(out += ',', act.next);
  } else if (rare) {
    out += ",null";
  }
  if (rare) out += cat(',', act.reads_from, ',', stopped ? 1 : 0, ',', quote(act.note.json()));
  if (act.finished) out += ",1";
  out += ']';
}

std::vector<RecordedAction> unpack_actions(std::string_view json, std::uint64_t first_position) {
  std::vector<RecordedAction> actions;
  try {
    for (const Value& packed : Value::parse(json).elements()) {
      actions.emplace_back(unpack(packed.elements())).position = first_position++;
    }
  } catch (const std::exception& error) {
    throw Error(cat("a recorded action is damaged: ", error.what()));
  }
  return actions;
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
  const XXH128_hash_t inner = XXH3_128bits(value.bytes().data(), value.bytes().size());
  const std::uint64_t words[] = {item_seed, static_cast<std::uint64_t>(tag.time), tag.microstep,
                                 inner.low64, inner.high64};
  const XXH128_hash_t outer = XXH3_128bits(words, sizeof words);
  high_ += outer.high64;
  low_ += outer.low64;
}

std::string Digest::hex() const {
  std::string text;
  for (const std::uint64_t half : {high_, low_}) {
    for (int shift = 60; shift >= 0; shift -= 4) text += "0123456789abcdef"[half >> shift & 15];
  }
  return text;
}

}  // namespace metasync::record
