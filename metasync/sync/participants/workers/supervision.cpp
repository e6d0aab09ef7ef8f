// Watches a simulator's wrapper and workers: their coming and going, crashes and time limits.
#include "metasync/sync/participants/workers/worker_participant.hpp"

namespace metasync::sync {

using State = Worker::State;

void WorkerParticipant::attach(Host& host) {
  wrapper_ = Wrapper::attached;
  meter_.attach(share_ != nullptr ? share_->thread : host);
  if (!context_.has_started()) pool_.spawn();
  adopt_copy();
  context_.kernel.note_change(context_.id);
}

void WorkerParticipant::declare() {
  context_.kernel.journal().describe(context_.id, *ready_, terms().way, terms().why_it_waits);
  context_.kernel.declare(context_.id, {items_from(ready_->inputs), items_from(ready_->outputs),
                                        ready_->inputs_closed, ready_->outputs_closed,
                                        ready_->writes_only_declared, ready_->more.knows_changes});
}

void WorkerParticipant::detach(const std::string& how) {
  if (exit_) take_exit(how);
  if (context_.kernel.ending()) return;
  const Tag tag = !ready_ ? Tag::before_start() : in_hand() ? in_hand()->tag : Tag::never();
  wrapper_ = Wrapper::absent;
  if (!is_being_copied_) forking_.reset();
  announcer_.resend();
  checkpoints_.forget_snapshots();
  pool_.kill_all();
  pool_.set_owes_ending(!is_done());
  if (!is_done()) restarts_.spend(tag, how);
}

void WorkerParticipant::exited(const wire::Exited& exit) {
  if (wrapper_ == Wrapper::suspended) wrapper_ = Wrapper::attached;
  if (exit_ && exit_->worker == exit.worker)
    take_exit(exit.succeeded() ? std::nullopt : std::optional(exit.how));
  if (!context_.kernel.ending()) lose_worker(exit);
}

void WorkerParticipant::lose_worker(const wire::Exited& exit) {
  const Worker* worker = pool_.find(exit.worker);
  if (worker == nullptr) return;
  const State state = worker->state;
  if (const auto pass = pass_in_hand(); pass && passes_.under_way()->worker == exit.worker) {
    passes_.lose();
    announcer_.resend();
    pool_.kill(exit.worker);
    log_.print({exit.worker, exit.more});
    const bool has_started = context_.has_started();
    if (restarts_.spend(has_started ? pass->tag : Tag::before_start(), exit.how) && !has_started)
      pool_.spawn();
    return;
  }
  if (state == State::starting) return lose_starting_worker(exit);
  const bool was_announcing =
      announcer_.is_waiting() && (state == State::active || state == State::draining);
  if (was_announcing) announcer_.resend();
  if (state != State::active) {
    // A spare is not missed, unless it was the only one with the simulator's state.
    const bool is_missed = !context_.has_started() || worker->stopped_at;
    pool_.kill(exit.worker);
    if (is_missed && restarts_.spend(Tag::never(), exit.how) && !context_.has_started())
      pool_.spawn();
    return;
  }

  const std::optional<ActionInHand> action = in_hand();
  const std::optional<ActiveWorker::Origin> coming_from = pool_.active()->coming_from();
  const bool was_at_tip = pool_.active()->is_at_tip();
  // Then the snapshot itself is gone, which is no fault of the simulator's actions.
  const bool lost_snapshot =
      coming_from == ActiveWorker::Origin::snapshot && checkpoints_.latest_snapshot() != nullptr;
  if (lost_snapshot) checkpoints_.free_latest_snapshot();
  pool_.kill(exit.worker);
  if (lost_snapshot) return;
  const bool is_needed = !is_done() || restarts_.may_repeat();
  pool_.set_owes_ending(is_needed);
  if (!is_needed) return;
  if (action && was_at_tip && !was_announcing) return report_crash(action->tag, exit);
  log_.print({exit.worker, exit.more});
  restarts_.spend(action           ? action->tag
                  : was_announcing ? announcer_.first()
                  : coming_from    ? Tag::before_start()
                                   : Tag::never(),
                  exit.how);
}

void WorkerParticipant::lose_starting_worker(const wire::Exited& exit) {
  pool_.kill(exit.worker);
  if (ready_ && !pool_.workers().empty()) return pool_.forbid_spares();
  log_.print({exit.worker, exit.more});
  if (!exit.started) return context_.fail(exit.how);
  // A program that ends by itself before its first reply will do so again.
  if (!ready_ && !exit.killed) return context_.fail(exit.how + " at start-up");
  if (restarts_.spend(Tag::before_start(), exit.how) && !context_.has_started()) pool_.spawn();
}

// The input may have been speculative, so the crash counts only if the action proves real.
void WorkerParticipant::report_crash(Tag tag, const wire::Exited& exit) {
  LoggedAction& action = context_.kernel.draft(context_.id) = {};
  action.tag = tag;
  action.stamp = context_.pace().earliest_stamp(tag);
  action.fail(exit.how);
  action.crashed = true;
  action.printed = std::make_shared<wire::Print>(exit.worker, exit.more);
  context_.kernel.report(context_.id);
}

void WorkerParticipant::set_suspended(bool stopped) {
  const Wrapper now = stopped ? Wrapper::suspended : Wrapper::attached;
  // Time in a debugger does not count against the limits.
  if (is_attached() && std::exchange(wrapper_, now) != now) pool_.restart_clocks();
}

// Sends to the log what a slow, real action has printed so far.
void WorkerParticipant::show_output() {
  if (!pool_.holds_output()) return;
  if (exit_) return log_.show({exit_->worker, wire::Show::ending}, 0, false);
  const std::optional<ActionInHand> action = in_hand();
  const ActionLog& log = context_.log();
  if (!action || !pool_.active()->is_at_tip() || log.committed() != context_.tip() ||
      !context_.is_safe(log.tip(), action->tag) ||
      context_.pace().earliest_stamp(action->tag) >
          context_.kernel.bounds().commit_horizon(context_.id))
    return;
  const bool is_last_chance =
      context_.kernel.ending() || context_.now() - action->since > context_.plan.action_timeout;
  log_.show({pool_.active()->id(), context_.tip()}, action->since, is_last_chance);
}

void WorkerParticipant::supervise() {
  if (exit_) {
    /// After a check there is only tidying up to do.
    constexpr Nanos check_timeout = 10'000'000'000;
    const Nanos limit = is_only_a_check() ? check_timeout : context_.plan.finish_timeout;
    show_output();
    if (context_.now() - exit_->since > limit)
      cut_exit_short(cat("took longer than its finish_timeout of ", format_duration(limit)));
  }
  if (context_.kernel.ending()) return;
  if (share_ != nullptr && share_->is_queued(context_.id)) return pool_.restart_clocks();
  show_output();
  if (wrapper_ == Wrapper::suspended) return;
  pool_.supervise();
  constexpr const char* too_long = "took longer than its action_timeout of ";
  if (const auto pass = pass_in_hand();
      pass && context_.now() - pass->since > context_.plan.action_timeout)
    return lose_worker(
        {passes_.under_way()->worker, too_long + format_duration(context_.plan.action_timeout)});
  const std::optional<ActionInHand> action = in_hand();
  if (!action || context_.now() - action->since <= context_.plan.action_timeout) return;
  const ActiveWorker& worker = *pool_.active();
  const wire::Permit& permit = worker.grants().permit();
  // Beyond its ceiling, a worker may not have begun the action that it is taken to be in.
  if (action->tag >= permit.ceiling ||
      (worker.is_held() && permit.speculative(worker.at(), action->tag)))
    return;
  lose_worker({worker.id(), too_long + format_duration(context_.plan.action_timeout)});
}

bool WorkerParticipant::may_be_suspended(Nanos since) const {
  return wrapper_ == Wrapper::suspended || (in_hand() && in_hand()->since < since) ||
         std::ranges::any_of(pool_.workers(), [&](const Worker& worker) {
           return worker.state == State::starting && worker.since < since;
         });
}

Activity WorkerParticipant::activity() const {
  using Kind = Activity::Kind;
  Activity activity{.kind = Kind::idle,
                    .since = meter_.idle_since(),
                    .suspended = wrapper_ == Wrapper::suspended};
  const ActiveWorker* worker = pool_.active();
  const std::optional<ActionInHand> action = in_hand();
  if (exit_) {
    activity.kind = Kind::finishing;
    activity.since = exit_->since;
  } else if (context_.is_finished()) {
    activity.kind = Kind::done;
  } else if (!is_attached()) {
    activity.kind = Kind::absent;
  } else if (worker == nullptr && !context_.log().tip().halted) {
    if (context_.has_started() || !ready_) activity.kind = Kind::starting;
    if (!pool_.workers().empty()) activity.since = pool_.workers().back().since;
  } else if (const std::optional<ActionInHand> pass = pass_in_hand()) {
    activity = {Kind::acting, pass->tag, pass->since};
  } else if (action && (!worker->is_held() || context_.is_safe(worker->at(), action->tag))) {
    activity.kind = worker->is_at_tip() ? Kind::acting : Kind::replaying;
    activity.tag = action->tag;
    activity.since = action->since;
  }
  return activity;
}

std::optional<std::string> WorkerParticipant::hindrance() const {
  if (!has_waited_) return std::nullopt;
  if (terms().why_it_waits) return "could not run ahead: " + *terms().why_it_waits;
  const std::optional<std::string> held = barrier_.hindrance();
  if (!held) return std::nullopt;
  return cat(*held, "; move effects to its commit callback, or if they may happen again, set ",
             ready_->can_save ? "`rollback: save`" : "`rollback: fork` or `replay`");
}

}  // namespace metasync::sync
