// Reads a run record, finished or not.
#pragma once

#include <functional>
#include <map>

#include "metasync/record/format.hpp"

namespace metasync::record {

struct RecordedSimulator {
  std::string name;
  Nanos step = 0;
  std::string rollback;
  sync::Statistics statistics;
};

struct RecordedItem {
  std::int64_t id = 0;
  SimId simulator;
  /// With the simulator's name in front.
  std::string name;
  std::string unit;
};

struct RecordedDependency {
  std::int64_t id = 0;
  /// Its index in Plan::dependencies.
  std::size_t place = 0;
  std::int64_t item = 0;
  SimId consumer;
  std::string input;
};

struct RecordedUpdate {
  std::int64_t id = 0;
  std::int64_t item = 0;
  Tag tag;
  Value value;
};

/// A view of a database that somebody else keeps open.
class Tables {
 public:
  explicit Tables(const Database& database) : database_(database) {}

  /// From the `run` table; empty or zero when it is not there.
  std::string text(std::string_view key) const;
  std::int64_t integer(std::string_view key) const;

  std::vector<RecordedSimulator> simulators() const;
  std::map<std::int64_t, RecordedItem> items() const;
  std::map<std::int64_t, RecordedDependency> dependencies() const;

  /// The batch of actions that holds `position`; empty past the last.
  std::vector<RecordedAction> actions_at(std::uint32_t simulator, std::uint64_t position) const;
  /// The number of recorded actions, start-up included.
  std::uint64_t action_count(std::uint32_t simulator) const;
  /// Zero when there is no update.
  std::int64_t last_update_id() const;
  /// The last update of each item that has one.
  std::map<std::int64_t, RecordedUpdate> last_updates() const;

  /// Why the file of large arrays cannot be used; empty if it can, or there are none.
  std::string array_file_fault() const;

  const Database& database() const { return database_; }

 private:
  const Database& database_;
};

/// Walks the history in the order of time, microstep and item name.
class History {
 public:
  /// The values of items that are not `wanted` are not even read.
  explicit History(const Tables& tables, std::function<bool(std::int64_t item)> wanted = {});
  /// False at the end.
  bool next(RecordedUpdate& update);

 private:
  Statement rows_;
  std::function<bool(std::int64_t)> wanted_;
};

/// Opens a record read-only, and sees one moment of it even while a run goes on. Throws Error.
class Reader : private Database, public Tables {
 public:
  explicit Reader(const std::string& path);
};

/// Reads id, item, time_ns, microstep and value from the current row.
RecordedUpdate update_in(const Statement& row);

}  // namespace metasync::record
