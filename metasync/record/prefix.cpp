#include "metasync/record/prefix.hpp"

#include <sqlite3.h>

#include <algorithm>
#include <filesystem>

#include "metasync/record/array_file.hpp"

namespace metasync::record {
namespace {

std::vector<RecordedAction> batch_with(const Tables& record, std::uint32_t simulator,
                                       std::uint64_t position) {
  std::vector<RecordedAction> batch = record.actions_at(simulator, position);
  if (batch.empty())
    throw Error(cat(record.database().path(), ": action ", position, " is missing"));
  return batch;
}

/// Of the simulator's first actions: the id of their last update, and when the last of them ended.
std::pair<std::int64_t, Nanos> end_of(const Tables& record, std::uint32_t simulator,
                                      std::uint64_t count) {
  Nanos ended = 0;
  while (count > 0) {
    const std::vector<RecordedAction> batch = batch_with(record, simulator, count - 1);
    for (; count > batch[0].position; --count) {
      const RecordedAction& action = batch[count - 1 - batch[0].position];
      ended = std::max(ended, action.began + action.took);
      if (action.updates > 0) return {action.first_update + action.updates - 1, ended};
    }
  }
  return {0, ended};
}

void copy_files(const Tables& record, Database& copy) {
  sqlite3_backup* backup =
      sqlite3_backup_init(copy.handle(), "main", record.database().handle(), "main");
  const int status = backup != nullptr ? sqlite3_backup_step(backup, -1) : SQLITE_ERROR;
  sqlite3_backup_finish(backup);
  if (status != SQLITE_DONE) copy.fail();
  if (record.integer(array_bytes_key) == 0) return;
  std::filesystem::copy_file(array_file_of(record.database().path()), array_file_of(copy.path()),
                             std::filesystem::copy_options::overwrite_existing);
}

/// Fills the table `cut` with each simulator's count of actions and last update. Gives the wall
/// time at which the last of them ended.
Nanos mark_cut(const Tables& record, const Prefix& prefix, Database& copy) {
  copy.execute("CREATE TEMP TABLE cut(simulator INTEGER PRIMARY KEY, actions, last_update)");
  Statement insert(copy, "INSERT INTO cut VALUES (?, ?, ?)");
  Nanos wall = 0;
  for (std::uint32_t id = 0; id < prefix.actions.size(); ++id) {
    const auto [last_update, ended] = end_of(record, id, prefix.actions[id]);
    insert.with(id, prefix.actions[id], last_update).step();
    wall = std::max(wall, ended);
  }
  return wall;
}

constexpr const char* cut_history = R"(
DELETE FROM updates WHERE id > (
  SELECT last_update FROM items JOIN cut USING (simulator) WHERE items.id = updates.item);
DELETE FROM action_batches WHERE first_position >= (
  SELECT actions FROM cut WHERE cut.simulator = action_batches.simulator);
UPDATE action_batches SET count = cut.actions - first_position, actions = (
    SELECT json_group_array(json(value)) FROM json_each(action_batches.actions)
    WHERE key < cut.actions - first_position)
  FROM cut WHERE cut.simulator = action_batches.simulator AND first_position + count > cut.actions;
UPDATE simulators SET actions = max(cut.actions - 1, 0), rollbacks = 0, restarts = 0, undone = 0,
    replayed = 0, checkpoints = 0, busy_ns = 0, useful_ns = 0, blocked_ns = 0
  FROM cut WHERE cut.simulator = id;
DELETE FROM decisions;
DELETE FROM incidents;
DELETE FROM run WHERE key GLOB 'outlasted.*' OR key GLOB 'waited.*' OR key IN ('realtime', 'messages');
)";

// The commit callback is not told again of what the parent has done.
constexpr const char* cut_checkpoints = R"(
INSERT OR IGNORE INTO earlier_states
  SELECT number, simulator, position, state FROM checkpoint_parts WHERE state IS NOT NULL;
DELETE FROM earlier_states WHERE position > (
  SELECT actions FROM cut WHERE cut.simulator = earlier_states.simulator);
DELETE FROM checkpoint_parts;
DELETE FROM checkpoint_transit;
DELETE FROM checkpoints WHERE number > (SELECT coalesce(max(number), 0) FROM earlier_states);
INSERT INTO checkpoint_parts
  SELECT (SELECT coalesce(max(number), 0) FROM checkpoints), cut.simulator,
    coalesce(max(position), 0), actions, actions, state
  FROM cut LEFT JOIN earlier_states USING (simulator) GROUP BY cut.simulator;
)";

std::string digest_of(const Database& copy) {
  std::map<std::int64_t, std::uint64_t> seeds;
  for (const auto& [id, item] : Tables(copy).items()) seeds[id] = Digest::seed_of(item.name);
  Digest digest;
  for (Statement row(copy, "SELECT id, item, time_ns, microstep, value FROM updates");
       row.step();) {
    const RecordedUpdate update = update_in(row);
    digest.add(seeds[update.item], update.tag, update.value);
  }
  return digest.hex();
}

std::vector<Value> branchings_in(const std::string& lineage) {
  return lineage.empty() ? std::vector<Value>() : Value::parse(lineage).elements();
}

}  // namespace

Value Prefix::pack() const {
  std::vector<Value> counts;
  counts.reserve(actions.size());
  for (const std::uint64_t count : actions)
    counts.push_back(Value::integer(static_cast<std::int64_t>(count)));
  return Value::array(std::array{Value::array(counts), Value::integer(through),
                                 Value::integer(items), Value::integer(dependencies),
                                 Value::integer(changes), Value::string(digest)});
}

Prefix Prefix::unpack(const Value& packed) {
  const std::vector<Value> fields = packed.elements();
  Prefix prefix{{},
                fields.at(1).as_integer(),
                fields.at(2).as_integer(),
                fields.at(3).as_integer(),
                fields.at(4).as_integer(),
                std::string(fields.at(5).as_string())};
  for (const Value& count : fields[0].elements()) prefix.actions.push_back(count.as_integer());
  return prefix;
}

// A step that ends at that very time may have read, at its end, what an event then wrote.
Prefix prefix_before(const Tables& record, const Plan& plan, Nanos time) {
  Prefix prefix{.through = time - 1};
  for (std::uint32_t id = 0; id < plan.simulators.size(); ++id) {
    Pace pace = plan.pace_of(id);
    pace.ends_early = true;
    const auto is_kept = [&](const RecordedAction& action) {
      return action.position == 0 || pace.stamp(action.tag, action.next).time < time;
    };
    std::uint64_t kept = 0;
    for (std::uint64_t dropped = record.action_count(id); kept < dropped;) {
      const std::vector<RecordedAction> batch = batch_with(record, id, (kept + dropped) / 2);
      const std::uint64_t end =
          batch[0].position + (std::ranges::partition_point(batch, is_kept) - batch.begin());
      if (end > batch[0].position) kept = end;
      if (end <= batch.back().position) dropped = end;
    }
    prefix.actions.push_back(kept);
  }
  return prefix;
}

void copy_prefix(const Tables& record, const Prefix& prefix, const std::string& path) {
  if (const std::string fault = record.array_file_fault(); !fault.empty()) throw Error(fault);
  Database copy(path, true);
  copy.execute("PRAGMA synchronous = OFF; PRAGMA temp_store = MEMORY");
  copy_files(record, copy);
  copy.execute("PRAGMA journal_mode = MEMORY");
  open_format(copy, true);
  copy.execute("BEGIN");
  const Nanos wall = mark_cut(record, prefix, copy);
  copy.execute(cut_history);
  copy.execute(cut_checkpoints);
  Statement(copy, "DELETE FROM items WHERE id > ?").with(prefix.items).step();
  Statement(copy, "DELETE FROM dependencies WHERE id > ?").with(prefix.dependencies).step();
  Statement(copy, "DELETE FROM changes WHERE id > ?").with(prefix.changes).step();
  Statement(copy,
            "INSERT INTO run SELECT 'outlasted.' || name, ? FROM simulators WHERE step_ns > 0")
      .with(prefix.through)
      .step();
  const std::string digest = digest_of(copy);
  if (!prefix.digest.empty() && digest != prefix.digest)
    throw Error(record.database().path() + " no longer holds the run that was branched");
  Statement(copy,
            "REPLACE INTO run VALUES ('digest', ?), ('wall_ns', ?), ('reached_ns', max(?, 0)), "
            "('status', 'running'), ('message', '')")
      .with(std::string_view(digest), wall, prefix.through)
      .step();
  copy.execute("COMMIT");
}

std::string lineage_after(const std::string& parent, Nanos time, const std::string& name) {
  std::vector<Value> branchings = branchings_in(parent);
  branchings.push_back(Value::array(std::array{Value::integer(time), Value::string(name)}));
  return Value::array(branchings).json();
}

std::optional<Nanos> parting_of(const Tables& a, const Tables& b) {
  if (a.text("spec") != b.text("spec") || a.text("started") != b.text("started"))
    return std::nullopt;
  const std::vector<Value> first = branchings_in(a.text(lineage_key));
  const std::vector<Value> second = branchings_in(b.text(lineage_key));
  const auto [own, other] = std::ranges::mismatch(first, second);
  // A branch may itself be branched from before the time at which it began.
  Nanos time = forever;
  for (const auto& rest : {std::span(own, first.end()), std::span(other, second.end())}) {
    for (const Value& branching : rest)
      time = std::min(time, branching.elements().at(0).as_integer());
  }
  return time != forever ? std::optional(time) : std::nullopt;
}

}  // namespace metasync::record
