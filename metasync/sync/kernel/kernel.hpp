// The kernel: logs what participants report, carries their updates, rolls back those that have read
// too early, and settles and commits what is safe. It knows nothing of what is behind a
// participant.
#pragma once

#include "metasync/sync/kernel/committed_state.hpp"
#include "metasync/sync/kernel/delayed_action_queue.hpp"
#include "metasync/sync/kernel/participant.hpp"
#include "metasync/sync/kernel/phases.hpp"
#include "metasync/sync/kernel/time_bounds.hpp"

namespace metasync::sync {

/// Invariant: every logged action has read just the deliveries that are now in its reach, apart
/// from values that later ones hide. A straggler that breaks this rolls the reader back at once.
class Kernel final : private DeliverySink {
 public:
  /// The plan, options and journal must outlive it, as must participants and the predictor.
  Kernel(const Plan& plan, const Options& options, Journal& journal, bool speculates);

  // Setting up, in this order.
  void join(SimId id, Participant& participant) { members_[id].participant = &participant; }
  void declare(SimId id, Declarations declarations) { table_.declare(id, std::move(declarations)); }
  /// Throws SpecError.
  void build_table();
  void set_predictor(Predictor& predictor) { predictor_ = &predictor; }
  /// Takes the participants' start-ups, and lets simulated time begin.
  void start();
  /// Logs and settles an action of an interrupted run. It must be the next, and safe.
  void retrace(SimId id, const LoggedAction& action);

  // For participants.
  ItemId item_named(SimId owner, const std::string& name);
  /// The participant's next action, to be filled in whole before report().
  LoggedAction& draft(SimId id) { return processes_[id].log.draft(); }
  void report(SimId id);
  /// Gives up the participant's actions that are not settled.
  void undo_unsettled(SimId id) { undo(id, processes_[id].log.settled()); }
  /// Counts a rollback that undoes only the action in hand.
  void note_abandoned(SimId id, Tag tag, LinkId cause) { count_rollback(id, tag, 0, cause); }
  /// State of the participant's own has changed.
  void note_change(SimId id) { work_.note(id, Change::participant); }
  /// Whether it must wait for queues to shrink. It is then offered a grant at every step.
  bool throttle(SimId id, double bytes_per_action);
  /// See UpdateRouter.
  void predict(SimId id, const UpdatePtr& update) { router_.predict(id, update); }
  void cancel_predictions(SimId id, Tag before) { router_.cancel_predictions(id, before); }
  /// The text follows the simulator's name. The first failure is the one that counts.
  void fail(SimId id, const std::string& what);
  void warn(SimId id, const std::string& what) const;

  // For the scheduler and the meta-synchronizer.
  void set_time(Nanos now) { now_ = now; }
  /// Cancels, settles and bounds until nothing more follows, then commits and collects fossils.
  void propagate();
  /// Lists for a grant those that throttle() has held back.
  void retry_throttled();
  /// Takes a change that ChangeTable::checked gave. Once the run has started, the participant must
  /// be open from its time.
  void add_change(const ChangePlan& change);
  /// A change may yet be made to the participant at this tag or later, but at no earlier one.
  void open_from(SimId id, Tag tag);
  /// Replaces any ending that the run has.
  void end(Ending ending) { ending_ = std::move(ending); }
  Worklists& work() { return work_; }
  DelayedActionQueue& delayed() { return delayed_; }
  Phases& phases() { return phases_; }
  CommittedState& committed() { return committed_; }
  Participant& participant(SimId id) { return *members_[id].participant; }

  Nanos now() const { return now_; }
  const Plan& plan() const { return plan_; }
  const Options& options() const { return options_; }
  Journal& journal() const { return journal_; }
  const std::optional<Ending>& ending() const { return ending_; }
  const DependencyTable& table() const { return table_; }
  const ChangeTable& changes() const { return changes_; }
  const LogicalProcesses& processes() const { return processes_; }
  const LogicalProcess& process(SimId id) const { return processes_[id]; }
  const UpdateRouter& router() const { return router_; }
  const TimeBounds& bounds() const { return bounds_; }
  const DelayedActionQueue& delayed() const { return delayed_; }
  const Phases& phases() const { return phases_; }
  const CommittedState& committed() const { return committed_; }
  const Participant& participant(SimId id) const { return *members_[id].participant; }
  Predictor* predictor() const { return predictor_; }
  /// The time of the participant's last settled outputs, and the usual time between two of those.
  Nanos last_stamp(SimId id) const { return members_[id].last_stamp; }
  std::optional<double> gap(SimId id) const { return members_[id].gap.value(); }
  /// A supplier is held back while a consumer that is behind has this many deliveries waiting.
  std::size_t queue_limit() const { return queue_limit_; }
  Statistics statistics(SimId id) const;
  std::size_t footprint() const;
  void check_invariants() const;

 private:
  struct Member {
    Participant* participant = nullptr;
    bool is_instant = false;
    /// It promised at start-up to read nothing, ever.
    bool never_reads = false;
    /// It has run ahead or been rolled back, so its committed actions may be needed again.
    bool may_go_back = false;
    /// The size of what one of those reads and writes.
    Mean action_bytes;
    /// How many of its actions an interrupted run had committed.
    std::uint64_t recorded = 0;
    std::optional<LinkId> last_woken_by;
    Nanos last_stamp = 0;
    Mean gap;
    Statistics statistics;
  };

  // kernel.cpp
  void follow_table();
  void grant_instant();
  // rollback.cpp
  void deliver(Delivery&& delivery) override;
  void cancel(const Delivery& delivery) override;
  void replace(const Delivery& old, const Delivery& current) override;
  void roll_back_reader(SimId id, const Delivery& delivery, MetaActionQueue::Place later);
  void revoke(SimId id, const Delivery& delivery);
  void count_rollback(SimId id, Tag tag, std::uint64_t undone, LinkId cause);
  void undo(SimId id, std::uint64_t position);
  void cancel_unconfirmed(SimId id);
  void compact_queue(SimId id);
  // commit.cpp
  void settle(SimId id);
  void settle_next(SimId id);
  void note_waker(SimId id, const LoggedAction& action);
  void raise_failure(SimId id, LoggedAction& action);
  std::string name_loop(SimId id, LoggedAction& action);
  void commit_through(SimId id, Tag horizon);
  void collect_fossils(SimId id);
  void commit();

  const Plan& plan_;
  const Options& options_;
  Journal& journal_;
  Worklists work_;
  DependencyTable table_;
  ChangeTable changes_{plan_, table_};
  LogicalProcesses processes_;
  UpdateRouter router_;
  TimeBounds bounds_;
  CommittedState committed_;
  DelayedActionQueue delayed_;
  Phases phases_;
  ById<SimId, Member> members_;
  std::vector<SimId> instant_;
  /// Whose failure is safe, but may lie after the end of the run.
  IdSet failing_;
  IdSet throttled_;
  /// Who has settled actions beyond the commit horizon, as that was when they were last looked at.
  IdSet uncommitted_;
  Tag last_horizon_;
  const std::size_t queue_limit_;
  Predictor* predictor_ = nullptr;
  std::int64_t last_update_ = 0;
  Nanos now_ = 0;
  std::optional<Ending> ending_;
};

/// Kernel::queue_limit() in a run with few simulators, and the limit on one queue's values.
constexpr std::size_t longest_queue = 4096;
constexpr std::size_t largest_queue_bytes = std::size_t{32} << 20;

}  // namespace metasync::sync
