// What the participants of simulators that share a process know of one another.
#pragma once

#include "metasync/sync/participants/workers/cost_meter.hpp"

namespace metasync::sync {

/// A snapshot holds all simulators of the process, so those that go back by snapshots run ahead one
/// at a time, by one action, and only while the others have nothing to do.
///
/// Invariant: none of those but `ahead` has an action that may yet be undone.
struct ProcessShare {
  /// They take turns on one thread.
  Host thread{1};
  std::size_t seats = 0;
  /// Whose code the process was last heard to run.
  std::optional<SimId> turn{};
  /// Who may run ahead of a snapshot, and who does. The frames for all others wait meanwhile.
  std::optional<SimId> nominee{};
  std::optional<SimId> ahead{};
  /// Of those that have had to wait since the last nomination, the one with the earliest action.
  std::optional<std::pair<Tag, SimId>> candidate{};
  /// False once an action that was not real has held the process up.
  bool speculates = true;

  /// Whether the simulator waits for another's turn to end, so that no time limit runs.
  bool is_queued(SimId id) const { return (turn && *turn != id) || (ahead && *ahead != id); }
  void offer(Tag action, SimId id) {
    if (!candidate || candidate->second == id || action < candidate->first)
      candidate = {action, id};
  }
};

}  // namespace metasync::sync
