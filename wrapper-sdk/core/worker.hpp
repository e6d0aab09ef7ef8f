// The wrapper core: turns the daemon's frames into actions, and replies into frames. It has no
// socket or process, and reads the time from the clock that it is given.
#pragma once

#include <deque>

#include "metasync/action.hpp"
#include "wrapper-sdk/core/array_lender.hpp"
#include "wrapper-sdk/core/drift_check.hpp"
#include "wrapper-sdk/core/local_conditions.hpp"
#include "wrapper-sdk/core/mirror.hpp"
#include "wrapper-sdk/core/save_trial.hpp"

namespace metasync {

/// The first field of a saved state. Format 1 ends before the trends, conditions and shared
/// objects, and format 2 before the inputs that changes hold.
constexpr std::uint32_t checkpoint_format = 3;

/// If it is set, it gives Setup::scratch() in place of the wrapper's folder.
inline std::function<std::string()> scratch_of_seat;

class Worker {
 public:
  enum class Next : std::uint8_t { wait, act, trial, snapshot, fork, finish, abandon };

  Worker(wire::Begin begin, std::function<Nanos()> clock);

  /// Applies one frame. Hooks run in here. Never call it while an action is open.
  void receive(wire::ToWorker& frame);
  /// On `act`, an action is open until reply(). On `snapshot`, call snapshot_taken() first. On
  /// `trial`, a copy of the process does the open action until it has a trial_result(), which goes
  /// to learn_from_trial() here.
  Next next();
  /// Closes start-up or the open action. After a trial in this process it stays open, to be done
  /// again.
  void reply();
  /// In the copy, in place of reply(). Nothing means that the action is to be done again.
  std::optional<Value> trial_result();
  /// Null if the copy died.
  void learn_from_trial(const Value& result);
  /// No copy could do the trial.
  void skip_trial(std::string_view why);
  void fail(std::string_view why);
  /// An empty error means success.
  void snapshot_taken(Nanos took, const std::string& error);
  /// After Next::fork: what is asked, the original's answer, and what the copy does instead.
  wire::Fork take_fork() { return *std::exchange(asked_fork_, nullptr); }
  void report_fork(const std::string& obstacle) { send(wire::Forked{obstacle}); }
  void forget_checkpoints() {
    snapshot_position_ = checkpoint_position_ = 0;
    work_since_checkpoint_ = forever;
  }
  /// In a shared process a snapshot holds the other simulators too, so it serves only once. This
  /// has next() ask for another.
  void forget_snapshot() { snapshot_position_ = 0; }
  /// Puts the last reply into the outbox, for a caller that will not call next() for a while.
  void release_reply() { send_reply(); }

  const wire::Terms& terms() const { return terms_; }
  /// Whether the open action must run behind the barrier.
  bool is_guarded() const {
    return terms_.guarded && !pass_ && permit_.speculative(cursor_, done_.tag);
  }
  /// Whether the open action may be done more than once.
  bool is_trying() const {
    return search_ || save_trial_.is_open() || (pass_ && !is_initializing());
  }
  bool is_trying_save() const { return save_trial_.is_open(); }
  /// Whether what is open is a call for first values, and no action.
  bool is_initializing() const { return pass_ && pass_->mode == wire::Pass::Mode::first_values; }
  /// Reports that the open action waits at the barrier.
  void report_held(const std::string& effect) { send(wire::Held{effect}); }
  /// Whether the frames that have come during the open action make it real.
  bool is_made_real_by(wire::FrameBuffer unread) const;
  /// Time at the barrier is no part of an action's length.
  void discount(Nanos waited) { waited_ += waited; }
  /// For the user; it follows the simulator's name.
  void warn(const std::string& text);

  /// Once an action is open: whether anybody could be waiting for the report of the one before.
  bool is_awaited() const;
  /// Whether half of a batch is done, so that a report now would get the next before it runs dry.
  bool is_halfway() const { return cursor_.position == halfway_; }
  bool acting() const { return open_; }
  Tag tag() const { return done_.tag; }
  Nanos step() const { return step_end_ - done_.tag.time; }
  Nanos last_took() const { return done_.took; }
  const Cursor& cursor() const { return cursor_; }

  /// The frames to send, which the caller takes away.
  std::string outbox;
  const wire::Begin begin;
  Pace pace;
  Description description;
  Hooks hooks;
  Inputs inputs;
  Outputs outputs;
  LocalConditions conditions;
  Mirror objects;
  /// Gives what the simulator has printed since the last call, if that is kept from the log.
  std::function<wire::Printed()> take_printed = [] { return wire::Printed(); };
  /// What the process can do, for Ready.
  wire::Ready::More abilities;
  /// The params that the simulator has not asked for.
  std::set<std::string, std::less<>> unasked_params;
  /// See Done::load.
  std::uint32_t load = 1000;

  void next_event(Nanos time);
  void read_nothing_before(Nanos time);
  void end_early(Nanos elapsed);
  void stop();
  void finish() { done_.more.finished = true; }
  void note(Value value);

 private:
  void on(wire::Begin& frame);
  void on(wire::Grant& grant);
  void on(wire::Restore& restore);
  void on(wire::Halt& halt);
  void on(wire::Save& save);
  void on(wire::Announce& announce);
  void on(wire::Finish& finish);
  void on(wire::Terms& terms) { next_terms_ = terms; }
  void on(wire::Abandon& /*abandon*/) { end_ = Next::abandon; }
  void on(wire::Role& role);
  void on(wire::Interpolate& rule) { inputs.interpolate(rule); }
  void on(wire::Pass& pass);
  void on(wire::Fork& fork) { asked_fork_ = std::make_shared<wire::Fork>(std::move(fork)); }

  template <class Message>
  void send(const Message& message) {
    send_reply();
    wire::append_frame<wire::FromWorker>(outbox, message);
  }
  void send_reply();
  wire::Ready introduce();
  Tag upcoming();
  void reset_reply(Tag tag);
  /// Moves the arrivals that the open action reads into the inputs.
  void take_arrivals(std::deque<wire::Arrival>& arrivals, Tag reach);
  void open(Tag tag);
  void save(bool asked);
  void collect();
  /// Makes an exception the action's failure. True if there was one.
  bool failing(const std::function<void()>& work);
  Tag stamp() const;
  void ask_until(Nanos end);
  void begin_search();
  bool tries_again();
  Value crossing_trial() const;
  void learn_of_crossing(const Value& trial);
  bool copies_for_trials() const {
    return pass_ ? pass_->mode == wire::Pass::Mode::copy : terms_.guarded || !hooks.save;
  }
  bool is_checkpoint_due(Tag tag) const;
  void begin_save_trial();
  std::optional<std::string> step_save_trial();
  void end_save_trial(const std::string& difference);
  /// Takes back the open action, which stays open. False if the restore failed.
  bool go_back_to(const Value& state);

  // worker_passes.cpp
  void open_pass();
  /// The open pass's updates as an object, or else the cause of its failure as a string.
  Value pass_result();
  void close_pass(const Value& result);

  /// What a pass changes, as it was before.
  struct OpenPass {
    std::uint64_t number = 0;
    wire::Pass::Mode mode = wire::Pass::Mode::restore;
    Inputs inputs;
    LocalConditions conditions;
    std::optional<Value> state{};
  };

  std::function<Nanos()> clock_;
  std::optional<wire::Pass> asked_pass_;
  std::optional<OpenPass> pass_;
  std::shared_ptr<const wire::Fork> asked_fork_;
  /// As start-up left them, once first values have changed them.
  std::optional<Outputs> first_outputs_;
  bool stateless_ = false;
  Cursor cursor_;
  wire::Permit permit_;
  wire::Terms terms_;
  wire::Terms next_terms_;
  std::deque<wire::Arrival> unread_;
  /// No arrival before this index of `unread_` wakes the simulator.
  std::size_t first_waking_ = 0;
  std::uint64_t halfway_ = 0;
  Nanos checkpoint_after_ = forever;
  WayBack checkpoint_by_ = WayBack::never;
  Nanos work_since_checkpoint_ = forever;
  std::uint64_t checkpoint_position_ = 0;
  /// Zero if a hook has run since, so that the snapshot lacks what it did.
  std::uint64_t snapshot_position_ = 0;
  Tag unwanted_through_ = Tag::before_start();
  /// Whether the last action wrote an update that reaches a consumer.
  bool delivered_ = true;
  DriftCheck drift_;
  Nanos step_end_ = 0;
  std::optional<CrossingSearch> search_;
  Value before_step_;
  wire::Done done_;
  ArrayLender lender_;
  bool open_ = true;
  bool reply_held_ = false;
  std::optional<Next> end_;
  SaveTrial save_trial_;
  /// A state has been saved that no trial has followed.
  bool save_untried_ = false;
  Nanos waited_ = 0;
  /// No snapshot could be taken here, so the next action waits until it is real.
  std::uint64_t refused_position_ = 0;
  /// Its save has failed a trial, so it does no more until the daemon replaces it.
  bool doomed_ = false;
  /// A restore has failed.
  bool unusable_ = false;
};

}  // namespace metasync
