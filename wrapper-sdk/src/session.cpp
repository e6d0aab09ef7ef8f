#include "metasync/session.hpp"

#include <iostream>

#include "wrapper-sdk/src/file_watch.hpp"
#include "wrapper-sdk/src/session_state.hpp"

namespace metasync {
namespace {

using Urgency = os::Channel::Urgency;

/// After an action this long, waking the daemon costs little in proportion.
constexpr Nanos worth_a_call = 50'000;
/// In a shared process, a simulator that has acted for this long lets the others have their turn.
constexpr Nanos longest_turn = 1'000'000;

wire::Begin await_begin(WorkerProcess& process) {
  wire::ToWorker frame;
  while (!process.received().next(frame)) process.wait();
  auto* begin = std::get_if<wire::Begin>(&frame);
  if (begin == nullptr) throw wire::Malformed("the first frame is not a start-up");
  return std::move(*begin);
}

std::shared_ptr<WorkerProcess> process_for_one() {
  auto process = std::make_shared<WorkerProcess>();
  if (!process->seats) return process;
  const wire::Unshared refusal{"its program keeps its own main loop"};
  process->keep_for_sending(refusal);
  process->send_kept(Urgency::now);
  while (true) process->wait();
}

}  // namespace

Session::State::State(std::shared_ptr<WorkerProcess> process)
    : process_(std::move(process)),
      worker(await_begin(*process_), os::now),
      setup(worker),
      action_(worker) {
  worker.take_printed = [this] { return process_->output.collect(); };
}

Action* Session::State::next() {
  WorkerProcess& process = *process_;
  if (why_unshared_) {
    process.output.collect();
    process.keep_for_sending(wire::Unshared{*why_unshared_});
    return end_turn(Pause::waits);
  }
  if (worker.acting() && !close_action()) return &action_;
  while (true) {
    if (!worker.acting()) {
      process.poll();
      if (process.seats && process.seats->is_vacated()) return end_turn(Pause::vacated);
      apply_frames();
      if (process.seats && turn_took_ > longest_turn && process.seats->has_queue())
        return end_turn(Pause::yields);
    }
    switch (worker.next()) {
      case Worker::Next::act:
        report();
        begin_action();
        return &action_;
      case Worker::Next::trial:
        report();
        if (process.try_in_copy(worker)) return &action_;
        break;
      case Worker::Next::snapshot:
        // The others must be at rest in a snapshot, since they go on from it too.
        if (process.seats && process.seats->has_queue()) {
          worker.forget_snapshot();
          return end_turn(Pause::yields);
        }
        process.snapshot(worker);
        break;
      case Worker::Next::fork:
        if (process.seats && process.seats->has_queue()) return end_turn(Pause::yields);
        process.fork_for_branch(worker);
        break;
      case Worker::Next::wait:
        if (process.seats) return end_turn(Pause::waits);
        send(Urgency::now);
        if (!process.received().has_frame()) process.wait();
        break;
      case Worker::Next::finish:
        process.unguard();
        if (process.seats) return end_turn(Pause::finished);
        process.output.begin(wire::Show::ending);
        return nullptr;
      case Worker::Next::abandon:
        process.abandon();
    }
  }
}

Action* Session::State::end_turn(Pause pause) {
  pause_ = pause;
  worker.release_reply();
  process_->keep_for_sending(worker.outbox);
  turn_took_ = 0;
  return nullptr;
}

void Session::State::apply_frames() {
  // It is kept between frames for its memory.
  static wire::ToWorker frame;
  WorkerProcess& process = *process_;
  while (!(process.seats && process.seats->is_vacated()) && process.received().next(frame)) {
    const bool saves = std::holds_alternative<wire::Save>(frame);
    const bool restores = std::holds_alternative<wire::Restore>(frame);
    if (saves || std::holds_alternative<wire::Announce>(frame)) process.unguard();
    worker.receive(frame);
    if (worker.terms().holds_output && !process.output.holds()) process.hold_output();
    // It would otherwise count as printed by the next simulator to act.
    if (process.seats && worker.hooks.save && (saves || restores)) process.pass_on_printed();
    // An answer goes out at once: a commit must not be announced twice if this process is killed.
    if (!worker.outbox.empty()) send(restores || process.seats ? Urgency::soon : Urgency::now);
  }
}

// False if the simulator is to do the action again at once.
bool Session::State::close_action() {
  WorkerProcess& process = *process_;
  if (process.trial.is_copy()) {
    if (const std::optional<Value> result = worker.trial_result()) process.trial.finish(*result);
    return false;
  }
  process.leave_barrier();
  if (worker.cursor().position == 0) {
    process.describe_to(worker);
    worker.reply();
    process.meter.restart();
  } else {
    const bool is_real = !worker.is_initializing();
    worker.reply();
    if (is_real && !worker.acting()) {
      worker.load = process.count_work(worker.last_took());
      turn_took_ += worker.last_took();
    }
  }
  return true;
}

void Session::State::begin_action() {
  process_->begin_output(worker.is_trying() ? 0 : worker.cursor().position);
  worker.is_guarded() ? process_->guard(worker) : process_->unguard();
}

void Session::State::report() {
  if (process_->seats && worker.outbox.empty()) return;
  send(!worker.is_awaited()                                       ? Urgency::whenever
       : worker.last_took() > worth_a_call || worker.is_guarded() ? Urgency::now
                                                                  : Urgency::soon);
}

Session::Session() : Session(std::make_unique<State>(process_for_one())) {}
Session::Session(std::unique_ptr<State> state) : state_(std::move(state)) {}
Session::~Session() = default;

Setup& Session::setup() { return state_->setup; }
void Session::offer(Hooks hooks) { state_->worker.hooks = file_watch::watched(std::move(hooks)); }

Action* Session::next() {
  if (const std::string why = file_watch::pause(); !why.empty()) fail(why);
  Action* action = state_->next();
  action != nullptr ? file_watch::resume() : file_watch::resume_for_good();
  return action;
}

void Session::fail(std::string_view why) { state_->worker.fail(file_watch::failure_or(why)); }
void Session::count_load_of(int pid) { state_->process().meter.watch(pid); }
void Session::exit_by(std::function<void()> exit) { state_->process().exit = std::move(exit); }

void Session::warn(const std::string& text) {
  state_->worker.warn(text);
  if (state_->worker.acting()) return;
  file_watch::unwatched([this] { state_->process().send(state_->worker.outbox, Urgency::now); });
}

void Session::require_own_process(const std::string& why) {
  const std::optional<Seats>& seats = state_->process().seats;
  if (!seats || seats->size() == 1) return;
  if (state_->worker.cursor().position > 0)
    throw Error("a process of its own can be asked for only at start-up");
  state_->leave_process(why);
  throw Error(why);
}

void Session::attempt(const std::function<void()>& call) {
  try {
    call();
  } catch (const std::exception& error) {
    fail(error.what());
  } catch (...) {
    fail("it threw something that is not a std::exception");
  }
}

int run_session(const std::function<void(Session&)>& start, const std::function<void(Action&)>& act,
                const std::function<void(Session&)>& finish) {
  try {
    Session session;
    session.attempt([&] { start(session); });
    while (Action* action = session.next()) session.attempt([&] { act(*action); });
    if (finish) finish(session);
    return 0;
  } catch (const Error& error) {
    std::cerr << error.what() << '\n';
    return 2;
  }
}

}  // namespace metasync
