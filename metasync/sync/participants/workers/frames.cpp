// Takes in the frames that workers send. One that breaks the protocol throws wire::Malformed.
#include "metasync/sync/participants/workers/wire_format.hpp"
#include "metasync/sync/participants/workers/worker_participant.hpp"

namespace metasync::sync {

using State = Worker::State;

std::string* WorkerParticipant::inlet(wire::WorkerId id) {
  Worker* worker = pool_.find(id);
  const bool counts = !context_.kernel.ending() || (exit_ && exit_->worker == id);
  return worker != nullptr && counts ? &worker->received.bytes() : nullptr;
}

void WorkerParticipant::receive(wire::WorkerId id) {
  context_.kernel.note_change(context_.id);
  const bool is_exiting = exit_ && exit_->worker == id;
  try {
    // A frame may end its worker, or the run.
    for (Worker* worker = nullptr; (worker = pool_.find(id)) != nullptr &&
                                   (is_exiting || !context_.kernel.ending()) &&
                                   worker->received.next(frame_);) {
      if (!is_exiting || std::holds_alternative<wire::Warning>(frame_))
        std::visit([&](auto& frame) { take(*worker, frame); }, frame_);
    }
  } catch (const wire::Malformed& error) {
    const std::string how = cat("broke the protocol (", error.what(), ")");
    is_exiting ? take_exit(how) : lose_worker({id, how});
  }
}

void WorkerParticipant::take(Worker& worker, wire::Ready& ready) {
  if (worker.state != State::starting || worker.start_up) throw wire::Malformed("it started twice");
  worker.state = State::fresh;
  context_.arrays.meet(ready);
  ready.start.more = ready.more.start;
  meter_.times().start_up.add(context_.now() - worker.since);
  if (ready.start.outcome > wire::Outcome::stopped) {
    if (ready.start.note.kind() != Value::Kind::string)
      throw wire::Malformed("a failure has no cause");
    if (!ready_ || pool_.workers().size() == 1) {
      log_.print({worker.id, ready.more.start.printed});
      return context_.fail(cat("failed at start-up: ", ready.start.note.as_string()));
    }
    pool_.forbid_spares();
    return pool_.kill(worker.id);
  }
  if (const std::optional<wire::Pass>& first_inputs = passes_.first_inputs()) {
    worker.state = State::starting;
    worker.start_up = ready.start;
    return context_.send(worker.id, *first_inputs);
  }
  if (context_.has_started()) {
    worker.departure = replay_.departure(start_up_, read_start_up(context_, ready.start), false);
    return;
  }
  try {
    for (const Value* items : {&ready.inputs, &ready.outputs, &ready.params}) items_from(*items);
  } catch (const Error& error) {
    throw wire::Malformed(error.what());
  }
  checkpoints_.set_terms(
      choose_terms(context_.plan, ready, context_.kernel.options().check_rollback));
  ready_ = ready;
  // A process of its own prints its start-up straight to the log.
  if (share_ != nullptr) log_.print({worker.id, ready.more.start.printed});
}

void WorkerParticipant::take(Worker& from, wire::Done& done) {
  context_.arrays.acknowledge(from.id, done.seen);
  if (from.state == State::draining) meter_.note_busy(plausible(done.took));
  if (from.state != State::active) return;
  ActiveWorker& worker = *pool_.active();
  /// Keeps sums of times from overflowing.
  constexpr Nanos latest = forever / 4;
  const std::uint64_t position = worker.at().position;
  const Tag expected = replay_.next_action(position);
  if (done.epoch != pool_.epoch() || done.tag != expected || expected.is_never() ||
      worker.at().reach(expected) > worker.grants().permit().horizon || done.began < 0 ||
      done.began > latest)
    throw wire::Malformed("it reported an action that was not granted");
  meter_.note_report(done, worker.granted_at(), share_ != nullptr ? share_->seats : 1);
  if (context_.pace().stamp(done.tag) < worker.grants().unwanted_through())
    filter_.note_spared_report();
  position < context_.tip() ? check_replay(position, done) : report_action(done);
  if (pool_.active() != nullptr && !context_.kernel.ending()) follow_on(done);
}

void WorkerParticipant::report_action(wire::Done& done) {
  ActiveWorker& worker = *pool_.active();
  LoggedAction& action = context_.kernel.draft(context_.id);
  read_reply(context_, done, worker.numbering(), action);
  if (!done.more.printed.text.empty())
    action.printed = std::make_shared<wire::Print>(worker.id(), std::move(done.more.printed));
  action.speculative = worker.grants().permit().speculative(worker.at(), action.tag);
  action.began = meter_.on_daemon_clock(done.began);
  if (context_.plan.loop) compare_with_last_pass(action);
  meter_.note_action(action);
  checkpoints_.drop_last_resort();
  worker.pass(done);
  context_.kernel.report(context_.id);
}

void WorkerParticipant::check_replay(std::uint64_t position, wire::Done& done) {
  LoggedAction again;
  read_reply(context_, done, pool_.active()->numbering(), again);
  pool_.active()->pass(done);
  meter_.note_replay(again.took);
  if (const auto how =
          replay_.departure(replay_.action_at(position), again, checkpoints_.can_restore()))
    checkpoints_.fall_back() ? pool_.release() : context_.fail(*how);
}

// Works out which action the worker has gone on to, by the grants that it had seen.
void WorkerParticipant::follow_on(const wire::Done& done) {
  ActiveWorker& worker = *pool_.active();
  const Tag upcoming = replay_.next_action(worker.at().position);
  for (const GrantChannel::Revocation& revocation : worker.grants().unseen_revocations()) {
    if (!worker.at().halted && worker.at().reach(upcoming) >= revocation.tag)
      return abandon_action(revocation.tag, revocation.cause);
  }
  if (done.more.drifted && worker.grants().note_drift(done.seen, worker.at().position))
    context_.kernel.phases().end_by(context_.pace().stamp(done.tag, done.next).time);
  wire::Permit permit = worker.grants().permit_in_force();
  // Until it has halted, the worker may not have seen that its limit was lowered.
  if (worker.is_halting()) permit.limit = std::numeric_limits<std::uint64_t>::max();
  worker.set_action(permit.allows(worker.at(), upcoming) ? std::optional(upcoming) : std::nullopt);
}

void WorkerParticipant::note_held(const Worker& worker, std::string effect) {
  barrier_.note_held(context_.tip(), std::move(effect));
  if (worker.state == State::active) pool_.active()->note_held();
}

void WorkerParticipant::take(Worker& worker, wire::Held& held) {
  if (!terms().guarded) throw wire::Malformed("it has no barrier to wait at");
  note_held(worker, "it " + as_utf8(held.effect));
}

void WorkerParticipant::take(Worker& worker, wire::Saved& saved) {
  const bool is_guard = terms().guarded && !saved.asked;
  if (worker.state != State::active && (saved.asked || !worker.stopped_at)) return;
  const Cursor at = worker.stopped_at ? *worker.stopped_at : pool_.active()->at();
  const WayBack way = terms().way;
  if (is_guard) barrier_.note_try(context_.tip());
  if (saved.asked) pool_.active()->note_saved();
  if (!saved.error.empty()) {
    if (is_guard) return note_held(worker, as_utf8(saved.error));
    const bool is_snapshot = way == WayBack::fork && !terms().guarded;
    return checkpoints_.give_up_saving(
        cat(is_snapshot ? "cannot be snapshotted: " : "failed to save: ", saved.error));
  }
  if (saved.state.empty() && (way != WayBack::fork || saved.asked)) {
    if (way == WayBack::replay) return;
    throw wire::Malformed("a saved state is empty");
  }
  (terms().guarded && saved.asked ? meter_.times().guarded_save : meter_.times().checkpoint)
      .add(plausible(saved.took));
  if (at.halted || at.position > context_.tip()) return;
  checkpoints_.add(
      {at,
       saved.state.empty() ? nullptr : std::make_shared<const std::string>(std::move(saved.state)),
       worker.id});
  // The others have gone on since, because its action has turned out to be real.
  if (share_ != nullptr && share_->ahead != context_.id) free_snapshots();
}

void WorkerParticipant::take(Worker& /*worker*/, wire::Tried& tried) {
  if (!terms().tries_save) return;
  if (tried.difference.empty()) return checkpoints_.pass_trial();
  if (!terms().guarded) {
    // The trial has changed the worker's own state.
    context_.kernel.undo_unsettled(context_.id);
    pool_.kill_all();
    pool_.set_owes_ending(true);
  }
  checkpoints_.fail_trial(as_utf8(tried.difference));
}

void WorkerParticipant::take(Worker& worker, wire::Restored& restored) {
  if (restored.error.empty()) {
    if (worker.state == State::active) pool_.note_restored();
    return;
  }
  checkpoints_.give_up_saving("failed to restore: " + restored.error);
  checkpoints_.forget_states();
  announcer_.resend();
  pool_.kill(worker.id);
}

void WorkerParticipant::take(Worker& worker, wire::Halted& /*halted*/) {
  if (worker.state == State::active && pool_.active()->is_halting())
    return pool_.active()->note_halted();
  if (worker.state != State::draining) throw wire::Malformed("it halted unasked");
  worker.state = State::idle;
}

void WorkerParticipant::take(Worker& worker, wire::Announced& announced) {
  announcer_.take_answer(announced);
  log_.print({worker.id, announced.more});
}

void WorkerParticipant::take(Worker& /*worker*/, wire::Warning& warning) {
  if (warnings_.insert(warning.text).second) context_.warn(as_utf8(warning.text));
}

}  // namespace metasync::sync
