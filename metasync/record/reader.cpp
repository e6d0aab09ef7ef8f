#include "metasync/record/reader.hpp"

#include "metasync/record/array_file.hpp"

namespace metasync::record {

Reader::Reader(const std::string& path)
    : Database(path, false), Tables(static_cast<const Database&>(*this)) {
  open_format(*this, false);
  execute("BEGIN");
}

std::string Tables::text(std::string_view key) const {
  Statement row(database_, "SELECT value FROM run WHERE key = ?");
  return row.with(key).step() ? std::string(row.text(0)) : "";
}

std::int64_t Tables::integer(std::string_view key) const {
  Statement row(database_, "SELECT value FROM run WHERE key = ?");
  return row.with(key).step() ? row.integer(0) : 0;
}

std::vector<RecordedSimulator> Tables::simulators() const {
  std::vector<RecordedSimulator> all;
  Statement row(database_,
                "SELECT name, step_ns, rollback, actions, rollbacks, restarts, undone, replayed, "
                "checkpoints, busy_ns, useful_ns, blocked_ns FROM simulators ORDER BY id");
  const auto count = [&](int column) { return static_cast<std::uint64_t>(row.integer(column)); };
  while (row.step()) {
    all.push_back({std::string(row.text(0)),
                   row.integer(1),
                   std::string(row.text(2)),
                   {.actions = count(3),
                    .rollbacks = count(4),
                    .restarts = count(5),
                    .undone = count(6),
                    .replayed = count(7),
                    .checkpoints = count(8),
                    .busy = row.integer(9),
                    .useful = row.integer(10),
                    .blocked = row.integer(11)}});
  }
  return all;
}

std::map<std::int64_t, RecordedItem> Tables::items() const {
  std::map<std::int64_t, RecordedItem> all;
  for (Statement row(database_, "SELECT id, simulator, name, unit FROM items"); row.step();) {
    all[row.integer(0)] = {row.integer(0), static_cast<SimId>(row.integer(1)),
                           std::string(row.text(2)), std::string(row.text(3))};
  }
  return all;
}

std::map<std::int64_t, RecordedDependency> Tables::dependencies() const {
  std::map<std::int64_t, RecordedDependency> all;
  for (Statement row(database_, "SELECT id, place, item, consumer, input FROM dependencies");
       row.step();) {
    all[row.integer(0)] = {row.integer(0), static_cast<std::size_t>(row.integer(1)), row.integer(2),
                           static_cast<SimId>(row.integer(3)), std::string(row.text(4))};
  }
  return all;
}

std::vector<RecordedAction> Tables::actions_at(std::uint32_t simulator,
                                               std::uint64_t position) const {
  Statement row(database_,
                "SELECT first_position, count, actions FROM action_batches "
                "WHERE simulator = ? AND first_position <= ? ORDER BY first_position DESC LIMIT 1");
  if (!row.with(simulator, position).step()) return {};
  const auto first = static_cast<std::uint64_t>(row.integer(0));
  const auto count = static_cast<std::uint64_t>(row.integer(1));
  if (position - first >= count) return {};
  std::vector<RecordedAction> actions = unpack_actions(row.text(2), first);
  if (actions.size() != count) throw Error(database_.path() + ": a batch of actions is damaged");
  return actions;
}

std::uint64_t Tables::action_count(std::uint32_t simulator) const {
  Statement row(database_,
                "SELECT first_position + count FROM action_batches WHERE simulator = ? ORDER BY "
                "first_position DESC LIMIT 1");
  return row.with(simulator).step() ? row.integer(0) : 0;
}

std::int64_t Tables::last_update_id() const {
  Statement row(database_, "SELECT max(id) FROM updates");
  return row.step() ? row.integer(0) : 0;
}

std::map<std::int64_t, RecordedUpdate> Tables::last_updates() const {
  // One pass over the ids, which rise with each item's tags, spares SQLite a sort.
  std::map<std::int64_t, std::int64_t> last;
  for (Statement row(database_, "SELECT item, id FROM updates ORDER BY id"); row.step();)
    last[row.integer(0)] = row.integer(1);
  std::map<std::int64_t, RecordedUpdate> all;
  Statement row(database_, "SELECT id, item, time_ns, microstep, value FROM updates WHERE id = ?");
  for (const auto& [item, id] : last) {
    if (row.with(id).step()) all[item] = update_in(row);
  }
  return all;
}

std::string Tables::array_file_fault() const {
  return record::array_file_fault(database_.path(), integer(array_bytes_key));
}

RecordedUpdate update_in(const Statement& row) {
  return {row.integer(0),
          row.integer(1),
          {row.integer(2), static_cast<std::uint32_t>(row.integer(3))},
          row.value(4)};
}

History::History(const Tables& tables, std::function<bool(std::int64_t)> wanted)
    : rows_(tables.database(),
            "SELECT updates.id, item, time_ns, microstep, value FROM updates "
            "JOIN items ON items.id = item ORDER BY time_ns, microstep, items.name"),
      wanted_(std::move(wanted)) {}

bool History::next(RecordedUpdate& update) {
  do {
    if (!rows_.step()) return false;
  } while (wanted_ && !wanted_(rows_.integer(1)));
  update = update_in(rows_);
  return true;
}

}  // namespace metasync::record
