// Measures one simulator, for the cost model and for the run's statistics. Times are nanoseconds of
// wall time.
#pragma once

#include "metasync/sync/participants/context.hpp"
#include "metasync/sync/participants/ways_back/rollback_terms.hpp"

namespace metasync::sync {

/// The simulators that share processors.
struct Host {
  double cores = 1;
  /// The processors that those in an action use.
  double demand = 0;
  /// How many are in an action.
  std::size_t acting = 0;
};

class CostMeter {
 public:
  /// The means that need no more than adding to.
  struct Times {
    Mean checkpoint;
    /// Of a guarded simulator, whose checkpoints for rollbacks are snapshots.
    Mean guarded_save;
    /// From deciding to roll back until a worker has the state.
    Mean restore;
    Mean start_up;
  };

  explicit CostMeter(const Context& context) : context_(context) {}

  Times& times() { return times_; }
  const Times& times() const { return times_; }
  /// A new wrapper may be on another host, with another clock.
  void attach(Host& host);
  void start() { idle_since_ = context_.now(); }
  void set_activity(bool in_action, bool uses_processors);
  /// `granted_at` is set if the worker was idle when it was granted the action. One round trip
  /// serves all `seats` of its process.
  void note_report(const wire::Done& done, std::optional<Nanos> granted_at, std::size_t seats);
  void note_action(const LoggedAction& action);
  void note_replay(Nanos took);
  void note_busy(Nanos took) { busy_ = plus(busy_, took); }
  void note_rollback();

  Nanos on_daemon_clock(Nanos worker_time) const { return worker_time + clock_offset_; }
  Nanos idle_since() const { return idle_since_; }
  double action() const { return action_.value_or(0); }
  std::optional<double> bytes_per_action() const { return bytes_.value(); }
  bool has_long_actions() const { return long_actions_.count(actions_timed_) > 0; }
  bool is_cheap() const;
  double checkpoint_interval(const RollbackTerms& terms) const;
  Costs costs(const RollbackTerms& terms) const;
  void count(Statistics& statistics) const;

 private:
  const Context& context_;
  Times times_;
  Mean action_;
  std::uint64_t actions_timed_ = 0;
  Hits long_actions_;
  /// An action when it is replayed, which a simulator with a cache does faster.
  Mean replay_;
  std::uint64_t replayed_ = 0;
  Mean bytes_;
  std::optional<double> round_trip_;
  Nanos busy_ = 0;
  Nanos busy_at_last_rollback_ = 0;
  Mean work_between_rollbacks_;
  bool in_action_ = false;
  Nanos idle_since_ = 0;
  Nanos blocked_ = 0;
  /// The least seen difference between the daemon's clock and the workers'.
  Nanos clock_offset_ = forever;
  Host* host_ = nullptr;
  /// The processors in use while it acts, and what it adds to its host's demand just now.
  double load_ = 1;
  double demand_ = 0;
};

}  // namespace metasync::sync
