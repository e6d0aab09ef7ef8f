// A whole multisimulation in one thread: the real synchronizer, wrapper core and protocols, with
// delays and faults drawn from a seed.
#pragma once

#include "tests/simulation/memory_journal.hpp"
#include "tests/simulation/toy_process.hpp"

namespace metasync::testing {

struct Weather {
  /// The longest that a message or an action takes.
  Nanos latency = 10'000;
  Nanos action = 1'000'000;
  /// The longest that an action of one simulator takes, where it differs.
  std::map<std::uint32_t, Nanos> action_of{};
  /// Frames bypass the wrapper, as they do in shared memory.
  bool direct = true;
  /// Chances per thousand, for each packet.
  int reconnects = 0;
  int duplicates = 0;
  /// How many of each happen, at moments drawn at random.
  int worker_crashes = 0;
  int wrapper_crashes = 0;
  int daemon_crashes = 0;
  int pauses = 0;
  /// Each is followed by a resume.
  int interrupts = 0;
  std::uint32_t cores = 8;
  /// The driver of a live run. True if it has done something. A resumed run has none.
  std::function<bool(sync::MetaSynchronizer&)> drive{};
  std::function<void()> before_resume = [] {};
  /// Chances per cent: that a live run is branched where it stands, after which the world goes on
  /// with the branch or with the parent; and that a process cannot be copied for it.
  int branches = 0;
  int obstacles = 0;
  /// Called when the run has finished. It gives the time at which its record is then branched.
  std::function<Nanos()> branch_record{};

  static Weather random(Dice& dice, bool faults);
  bool has_crashes() const {
    return worker_crashes + wrapper_crashes + daemon_crashes + interrupts + obstacles > 0;
  }
};

struct Outcome {
  /// A run that hung counts as interrupted.
  sync::Ending ending;
  History history;
  std::vector<Traces> traces;
  /// For each simulator, the position of the worker that was told that the run is over, or zero.
  std::vector<std::uint64_t> finished_at;
  /// How many commits that worker remembered.
  std::vector<std::size_t> commits_remembered;
  std::vector<std::string> warnings;
  std::vector<sync::Statistics> statistics;
  std::vector<sync::Decision> decisions;
  std::size_t largest_footprint = 0;
  std::size_t most_snapshots = 0;
  std::uint64_t messages = 0;
  /// Processes that branches have adopted, and simulators that they have started anew.
  std::uint64_t adopted = 0;
  std::uint64_t not_copied = 0;
  Nanos wall = 0;
};

Outcome simulate(const Plan& plan, const Truth& truth, Weather weather, Dice& dice,
                 sync::Options options = {});

/// How the outcome falls short of the truth; empty if it does not.
std::string fault_in(const Outcome& outcome, const Plan& plan, const Truth& truth,
                     const Weather& weather);

}  // namespace metasync::testing
