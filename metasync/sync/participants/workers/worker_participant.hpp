// A simulator that runs in worker processes, as a participant of the kernel.
#pragma once

#include <set>

#include "metasync/sync/participants/pass_taker.hpp"
#include "metasync/sync/participants/ways_back/replay.hpp"
#include "metasync/sync/participants/workers/barrier_record.hpp"
#include "metasync/sync/participants/workers/log_relay.hpp"
#include "metasync/sync/participants/workers/pass_channel.hpp"
#include "metasync/sync/participants/workers/process_share.hpp"
#include "metasync/sync/participants/workers/report_filter.hpp"
#include "metasync/sync/participants/workers/restart_budget.hpp"
#include "metasync/sync/participants/workers/worker_pool.hpp"

namespace metasync::sync {

class WorkerParticipant : public Participant, public PassTaker {
 public:
  WorkerParticipant(Kernel& kernel, Outlet& outlet, SimId id, wire::Begin begin);

  // worker_participant.cpp: what the kernel asks.
  Traits traits() const override;
  LoggedAction start_up(std::optional<LoggedAction> recorded) override;
  void revoke(Tag tag, LinkId cause) override;
  void restore() override;
  bool recover(const LoggedAction& failed) override;
  void commit(const LoggedAction& action) override;
  std::optional<std::uint64_t> collect_fossils() override { return checkpoints_.collect_fossils(); }
  bool checkpoint(std::uint64_t position) override;
  GlobalCheckpoint::Part saved_part(std::uint64_t committed) const override;
  double save_cost() const override;
  void retrace(const LoggedAction& action) override;
  std::optional<ActionInHand> in_hand() const override;
  bool has_grant_for(Tag action) const override;
  bool is_cheap() const override { return meter_.is_cheap(); }
  Costs costs() const override;
  Tag unwanted_through() const override;
  void count(Statistics& statistics) const override;
  std::size_t footprint() const override { return checkpoints_.size() + announcer_.size(); }
  void check_invariants() const override;
  /// Call once a resumed run has retraced its past.
  void resume();

  // grants.cpp
  std::optional<Request> request() override;
  void grant(const Allowance& allowance) override;

  // passes.cpp
  bool is_ready_for_pass() const override;
  void begin_pass(std::vector<Delivery> deliveries) override;
  std::optional<wire::Passed> take_answer() override { return passes_.take_answer(); }
  /// Call once the dependency table is built. Throws SpecError.
  void check_abilities() const;
  bool wants_first_inputs() const { return ready_->more.initializes; }
  /// As its own start-up wrote them.
  std::vector<UpdatePtr> first_updates() const;

  // frames.cpp
  /// Null for a worker that no longer counts.
  std::string* inlet(wire::WorkerId worker);
  void receive(wire::WorkerId worker);

  // supervision.cpp
  void attach(Host& host);
  void detach(const std::string& how);
  void exited(const wire::Exited& exit);
  void set_suspended(bool stopped);
  /// Applies the time limits. Call it now and then.
  void supervise();
  bool is_attached() const { return wrapper_ != Wrapper::absent; }
  bool is_described() const { return ready_.has_value(); }
  /// Tells the journal and the dependency table what the simulator has said of itself.
  void declare();
  /// Of shared objects.
  const Value& classes() const { return ready_->more.classes; }
  bool is_done() const { return context_.is_finished() && announcer_.size() == 0; }
  bool may_be_suspended(Nanos since) const;
  /// One that waits is only `idle` here, since the kernel knows what for.
  Activity activity() const;
  std::optional<std::string> hindrance() const;

  // sharing.cpp
  /// Call before attach(), and while it has no worker.
  void move_to(ProcessShare& share);
  /// Ends the worker that is starting, and starts another.
  void give_up_start();
  void start_again();
  /// Its process has ended, for no fault of its own.
  void evict(const std::string& how);
  /// As detach(), where the loss is reported for another simulator of the wrapper.
  void detach_with_neighbour(const std::string& how);
  bool is_in_unsafe_action() const;
  bool has_unsafe_actions() const { return !context_.log().is_settled() || is_in_unsafe_action(); }
  bool is_in_doomed_action() const;
  bool has_snapshot() const { return checkpoints_.latest_snapshot() != nullptr; }
  /// Whether it may yet go back to a snapshot, or is on its way to one.
  bool needs_snapshot() const;
  void free_snapshots() { checkpoints_.free_snapshots_before(context_.tip() + 1); }
  /// Undoes the actions that are not known to be real.
  void stop_running_ahead();

  // copying.cpp
  /// Keeps it from running ahead until finish_copying(). True once it is idle in a real state.
  bool come_to_rest();
  /// False if it has no process.
  bool ask_to_fork(const wire::Fork& fork);
  /// Nothing until the answer has come, and empty if there is a copy.
  std::optional<std::string> fork_obstacle() const;
  /// For one whose process could not be copied. Nothing if the branch may start it anew.
  std::optional<std::string> refusal_to_restart(const std::string& why) const;
  /// True once it has a saved state from which to start anew, or never will.
  bool save_for_branch();
  bool has_saved_state() const { return checkpoints_.latest_state() != nullptr; }
  void finish_copying();
  /// In the branch's daemon. `is_copied` says that its process has a copy.
  void become_branch(bool is_copied);

  // closing.cpp
  void close(bool interrupted) override;
  bool is_at_rest() const override;
  void dismiss();
  bool is_exiting() const { return exit_.has_value(); }
  /// Kills the worker that has yet to exit.
  void cut_exit_short(const std::string& why);

 protected:
  /// The position up to which the active worker may act.
  virtual std::uint64_t next_limit();
  const Context& context() const { return context_; }
  const RollbackTerms& terms() const { return checkpoints_.terms(); }
  WorkerPool& pool() { return pool_; }
  const CommitAnnouncer& announcer() const { return announcer_; }

 private:
  enum class Wrapper : std::uint8_t { absent, attached, suspended };
  enum class Closing : std::uint8_t { no, stopped, interrupted };
  /// The worker that has been told that the run is over.
  struct Exit {
    wire::WorkerId worker = 0;
    Nanos since = 0;
  };
  /// The worker that has been asked to fork.
  struct Forking {
    wire::WorkerId worker = 0;
    std::string ticket;
    std::optional<std::string> obstacle{};
  };

  // copying.cpp
  void take(Worker& worker, wire::Forked& forked);
  void adopt_copy();
  // worker_participant.cpp
  void abandon_action(Tag tag, LinkId cause);
  // grants.cpp
  bool may_be_astray() const;
  bool is_in_real_state() const;
  bool is_replaying_settled() const;
  void free_needless_snapshots();
  void announce_commits();
  bool add_replayed_reads(wire::Permit& permit);
  void widen(wire::Permit& permit, const Allowance& allowance);
  bool is_worth_telling(const wire::Permit& permit) const;
  void send_grant(const wire::Permit& permit, Tag sent, Tag unwanted);
  void send_terms(const wire::Permit& permit);
  // passes.cpp
  std::optional<wire::Pass::Mode> pass_mode() const;
  std::optional<ActionInHand> pass_in_hand() const;
  void take(Worker& worker, wire::Passed& passed);
  LoggedAction start_up_with(const wire::Done& start, const Value& first_values) const;
  void compare_with_last_pass(LoggedAction& action) const;
  // frames.cpp
  void take(Worker& worker, wire::Ready& ready);
  void take(Worker& worker, wire::Done& done);
  void take(Worker& worker, wire::Saved& saved);
  void take(Worker& worker, wire::Restored& restored);
  void take(Worker& worker, wire::Halted& halted);
  void take(Worker& worker, wire::Announced& announced);
  void take(Worker& worker, wire::Held& held);
  void take(Worker& worker, wire::Tried& tried);
  void take(Worker& worker, wire::Warning& warning);
  void report_action(wire::Done& done);
  void check_replay(std::uint64_t position, wire::Done& done);
  void follow_on(const wire::Done& done);
  void note_held(const Worker& worker, std::string effect);
  // supervision.cpp
  void lose_worker(const wire::Exited& exit);
  void lose_starting_worker(const wire::Exited& exit);
  void report_crash(Tag tag, const wire::Exited& exit);
  void show_output();
  // closing.cpp
  bool is_only_a_check() const;
  void wind_down();
  void take_exit(const std::optional<std::string>& failure);

  std::optional<wire::Ready> ready_;
  const Context context_;
  Checkpoints checkpoints_{context_};
  Replay replay_{context_};
  CostMeter meter_{context_};
  BarrierRecord barrier_;
  CommitAnnouncer announcer_{context_};
  LogRelay log_{context_};
  ReportFilter filter_{context_};
  RestartBudget restarts_{context_, checkpoints_};
  PassChannel passes_{context_};
  WorkerPool pool_;
  /// Null if it has processes of its own.
  ProcessShare* share_ = nullptr;
  LoggedAction start_up_;
  /// It is kept between frames for its memory.
  wire::FromWorker frame_;
  std::set<std::string> warnings_;
  Wrapper wrapper_ = Wrapper::absent;
  Closing closing_ = Closing::no;
  std::optional<Exit> exit_;
  /// A guarded simulator is to save as soon as it is in a real state.
  bool wants_save_ = false;
  bool has_waited_ = false;
  bool is_being_copied_ = false;
  std::unique_ptr<Forking> forking_;
};

}  // namespace metasync::sync
