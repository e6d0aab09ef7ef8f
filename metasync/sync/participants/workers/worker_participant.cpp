#include "metasync/sync/participants/workers/worker_participant.hpp"

#include "metasync/sync/participants/workers/wire_format.hpp"

namespace metasync::sync {

WorkerParticipant::WorkerParticipant(Kernel& kernel, Outlet& outlet, SimId id, wire::Begin begin)
    : context_{kernel, outlet, id, kernel.plan().simulators[id], ready_},
      pool_(context_, checkpoints_, meter_, announcer_, std::move(begin)) {}

Traits WorkerParticipant::traits() const {
  Pace pace = context_.kernel.plan().pace_of(context_.id);
  pace.ends_early |= pace.stepped() && ready_->more.ends_steps_early;
  return {.pace = pace, .can_stop = ready_->can_stop, .strict = terms().strict};
}

LoggedAction WorkerParticipant::start_up(std::optional<LoggedAction> recorded) {
  const bool takes_trial_steps =
      context_.kernel.plan().pace_of(context_.id).ends_early && !ready_->more.locates;
  if (takes_trial_steps && terms().unvouched && !terms().guarded)
    context_.warn("takes trial steps, whose effects may not be hidden: " +
                  terms().why_it_waits.value_or(""));
  meter_.start();
  try {
    start_up_ = start_up_with(ready_->start, passes_.updates_at(Tag::before_start()));
  } catch (const wire::Malformed& error) {
    context_.fail(cat("broke the protocol at start-up (", error.what(), ")"));
  }
  if (recorded) {
    const auto& parts = context_.kernel.options().past->checkpoint.simulators;
    const std::optional<std::string> how = replay_.departure(*recorded, start_up_, false);
    for (const Worker& worker : pool_.workers()) pool_.find(worker.id)->departure = how;
    if (how && (parts.empty() || !parts[context_.id].state)) context_.fail(*how);
    if (!parts.empty()) announcer_.skip_before(parts[context_.id].announced);
    start_up_ = std::move(*recorded);
  }
  Cursor cursor;
  start_up_.move_past(cursor, context_.pace());
  pool_.set_start(cursor);
  return start_up_;
}

void WorkerParticipant::retrace(const LoggedAction& action) {
  const auto& parts = context_.kernel.options().past->checkpoint.simulators;
  if (parts.empty() || !terms().saves) return;
  const GlobalCheckpoint::Part& part = parts[context_.id];
  if (!part.state || part.position != context_.tip() + 1) return;
  Cursor cursor = context_.log().tip();
  action.move_past(cursor, context_.pace());
  checkpoints_.inherit({cursor, part.state});
}

void WorkerParticipant::resume() {
  if (context_.log().settled() <= 1) return;
  pool_.set_owes_ending(restarts_.may_repeat());
  if (restarts_.may_repeat() || context_.is_finished()) return;
  context_.fail(
      cat("has `rollback: never`, and resuming would repeat some of its actions\n"
          "allow that with `--set simulators.",
          context_.plan.name, ".replay_after_crash=true`"));
}

void WorkerParticipant::revoke(Tag tag, LinkId cause) {
  ActiveWorker* worker = pool_.active();
  if (worker == nullptr || tag > worker->grants().permit().horizon || tag <= worker->at().heard)
    return;
  const std::optional<ActionInHand>& action = worker->in_hand();
  if (action && tag <= worker->at().reach(action->tag)) return abandon_action(action->tag, cause);
  worker->grants().revoke(tag, cause, action.has_value());
  context_.kernel.note_change(context_.id);
}

void WorkerParticipant::abandon_action(Tag tag, LinkId cause) {
  context_.kernel.note_abandoned(context_.id, tag, cause);
  meter_.note_rollback();
  pool_.release();
}

void WorkerParticipant::restore() {
  meter_.note_rollback();
  checkpoints_.free_after(context_.tip());
  const ActiveWorker* worker = pool_.active();
  if (worker != nullptr &&
      (worker->at().position > context_.tip() || (worker->is_at_tip() && worker->in_hand())))
    pool_.release();
}

bool WorkerParticipant::recover(const LoggedAction& failed) {
  if (failed.printed) log_.print(*failed.printed);
  return failed.crashed && restarts_.spend(failed.tag, std::string(failed.note.as_string()));
}

void WorkerParticipant::commit(const LoggedAction& action) {
  if (action.printed) log_.print(*action.printed);
  announcer_.add(action);
}

bool WorkerParticipant::checkpoint(std::uint64_t position) {
  if (!terms().saves) return true;
  // A request that followed the one to fork would not reach the copy.
  if (is_being_copied_ || forking_) return false;
  const auto reaches = [&](const Checkpoint* state) {
    return state != nullptr && state->position() >= position;
  };
  if (reaches(checkpoints_.latest_state_by(context_.log().committed()))) return true;
  ActiveWorker* worker = pool_.active();
  if (terms().guarded) {
    // One that is ahead saves once it is next in a real state, for a later round.
    wants_save_ |= (worker == nullptr || !worker->is_saving()) && !reaches(checkpoints_.untried());
    context_.kernel.note_change(context_.id);
    return checkpoints_.latest_snapshot() != nullptr || checkpoints_.untried() != nullptr;
  }
  if (!reaches(checkpoints_.latest_state()) && worker != nullptr && !worker->at().halted &&
      worker->at().position >= position)
    worker->ask_to_save();
  return false;
}

GlobalCheckpoint::Part WorkerParticipant::saved_part(std::uint64_t committed) const {
  GlobalCheckpoint::Part part{.committed = committed, .announced = committed - announcer_.size()};
  if (const Checkpoint* state = checkpoints_.latest_state_by(committed)) {
    part.position = state->position();
    part.state = state->state;
  }
  return part;
}

double WorkerParticipant::save_cost() const {
  if (!terms().saves) return 0;
  const Mean& time = terms().guarded ? meter_.times().guarded_save : meter_.times().checkpoint;
  return time.value_or(0) * static_cast<double>(share_ != nullptr ? share_->seats : 1);
}

std::optional<ActionInHand> WorkerParticipant::in_hand() const {
  return pool_.active() != nullptr ? pool_.active()->in_hand() : std::nullopt;
}

bool WorkerParticipant::has_grant_for(Tag action) const {
  return pool_.active()->grants().permit().allows(context_.log().tip(), action);
}

Costs WorkerParticipant::costs() const {
  Costs costs = meter_.costs(terms());
  costs.held_share = barrier_.held_share(context_.tip());
  if (terms().way != WayBack::save) return costs;
  // Waiting for a doomed action is in the measured cost; a new spare's start-up is not typical.
  if (pool_.abandons_actions()) costs.restore = std::min(costs.restore, costs.action / 4);
  costs.lacks_checkpoint = checkpoints_.latest() == nullptr && context_.log().settled() > 1;
  return costs;
}

Tag WorkerParticipant::unwanted_through() const {
  return in_hand() ? pool_.active()->grants().unwanted_through() : Tag::before_start();
}

void WorkerParticipant::count(Statistics& statistics) const {
  meter_.count(statistics);
  statistics.restarts = restarts_.restarts();
  statistics.checkpoints = checkpoints_.taken();
}

void WorkerParticipant::check_invariants() const {
  pool_.check_invariants();
  checkpoints_.check_invariants();
}

}  // namespace metasync::sync
