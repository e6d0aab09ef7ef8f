// Global checkpoints. A round asks each participant for a state, between two of its actions, and is
// stored once those states are committed. Nobody waits for it.
#pragma once

#include "metasync/sync/kernel/kernel.hpp"

namespace metasync::sync {

class CheckpointRounds {
 public:
  /// `period` is wall time, and `forever` takes none.
  CheckpointRounds(Kernel& kernel, Nanos period);

  /// Call when simulated time starts.
  void start() { next_round_ = plus(kernel_.now(), period_); }
  /// Opens a round if one is due, and stores it if it is complete. Call it now and then.
  void advance();
  /// Stores the latest committed states, whatever their age.
  void store();

 private:
  /// Call it when a round is due.
  bool stands_still();

  Kernel& kernel_;
  Nanos period_;
  std::uint64_t stored_;
  Nanos next_round_ = forever;
  /// While a round is open: who has yet to give a state, and the position that it must have
  /// reached.
  std::optional<std::vector<std::pair<SimId, std::uint64_t>>> needed_;
  /// How many actions were committed when each of the last two rounds was due.
  std::uint64_t committed_ = 0;
  std::uint64_t committed_before_ = 0;
};

}  // namespace metasync::sync
