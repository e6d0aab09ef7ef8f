// How a run is to go, how it has ended, and what its simulators are doing.
#pragma once

#include <map>

#include "metasync/sync/common/journal.hpp"

namespace metasync::sync {

/// Deliberate faults, with which the tests show that they would notice a real one.
enum class Sabotage : std::uint8_t { none, ignore_stragglers, keep_withdrawn, hasty_bounds };

/// What an interrupted run had committed.
struct Past {
  /// Recorded actions per simulator, start-up included.
  std::vector<std::uint64_t> committed;
  /// The latest global checkpoint; its list of simulators is empty if there was none.
  GlobalCheckpoint checkpoint;
  std::int64_t last_update = 0;
  std::vector<Statistics> statistics;
  /// Every recorded item: its simulator and name.
  std::vector<std::pair<SimId, std::string>> items;
  /// The latest time given to Journal::step_outlasts, for those that have one.
  std::map<SimId, Nanos> outlasted{};
};

struct Options {
  /// Ends once the simulators have described themselves and the dependencies are checked.
  bool describe_only = false;
  /// Does, undoes and redoes every action, to expose incomplete saves.
  bool check_rollback = false;
  std::optional<Past> past{};
  Sabotage sabotage = Sabotage::none;
  /// Also checks, at each step, the invariants that take long to check.
  bool check_all_invariants = false;
  /// The run goes only as far as its Present is moved.
  bool is_live = false;
};

struct Ending {
  enum class Kind : std::uint8_t { finished, failed, bad_spec, interrupted };

  Kind kind = Kind::finished;
  std::string message{};
  /// The simulator that failed, or that ended the run early.
  std::optional<SimId> simulator{};
};

/// What one simulator is doing.
struct Activity {
  enum class Kind : std::uint8_t {
    absent,
    starting,
    acting,
    replaying,
    finishing,
    waiting,
    idle,
    held,
    done
  };

  Kind kind = Kind::absent;
  /// The action in hand or waited for.
  Tag tag = Tag::never();
  Nanos since = 0;
  /// For a waiting simulator: who holds it up, through which dependency, and from which tag.
  SimId supplier{};
  std::string dependency{};
  Tag bound{};
  bool suspended = false;
};

}  // namespace metasync::sync
