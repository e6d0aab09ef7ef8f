// A simulator's part in a branch of the run: its process is copied, and the branch adopts the copy.
#include "metasync/sync/participants/workers/worker_participant.hpp"

namespace metasync::sync {

bool WorkerParticipant::come_to_rest() {
  // In a new branch, its process has yet to be adopted.
  if (forking_) return false;
  if (!std::exchange(is_being_copied_, true) || has_unsafe_actions()) stop_running_ahead();
  const ActiveWorker* worker = pool_.active();
  if (announcer_.size() > 0 || pool_.lags() || pass_in_hand()) return false;
  // A revocation that it has yet to confirm is no obstacle: that takes an action, as in the copy.
  if (worker != nullptr) {
    return pool_.in_last_state() && !worker->coming_from() && !worker->is_saving() &&
           !worker->is_halting();
  }
  return context_.is_finished() || context_.log().tip().halted;
}

bool WorkerParticipant::ask_to_fork(const wire::Fork& fork) {
  const std::optional<wire::WorkerId> worker = pool_.in_last_state();
  if (!worker) return false;
  forking_ = std::make_unique<Forking>(Forking{*worker, fork.ticket});
  if (ready_->more.knows_changes) {
    context_.send(*worker, fork);
  } else {
    forking_->obstacle = "its SDK or wrapper is from a release with no branches";
  }
  return true;
}

void WorkerParticipant::take(Worker& worker, wire::Forked& forked) {
  if (!forking_ || forking_->worker != worker.id) throw wire::Malformed("it forked unasked");
  forking_->obstacle = as_utf8(forked.obstacle);
}

std::optional<std::string> WorkerParticipant::fork_obstacle() const {
  return pool_.in_last_state() == forking_->worker ? forking_->obstacle
                                                   : "its process ended as it was copied";
}

std::optional<std::string> WorkerParticipant::refusal_to_restart(const std::string& why) const {
  const bool is_vouched_for = !terms().unvouched || context_.plan.adapter == "stdio";
  if (context_.plan.replay_after_crash || (is_vouched_for && restarts_.may_repeat()))
    return std::nullopt;
  return cat("simulator ", quote(context_.plan.name), " cannot be branched: ", why,
             "\nif it may be started again and repeat its actions, effects and all, give it ",
             restarts_.may_repeat() ? "`rollback: replay`" : "`replay_after_crash: true`");
}

bool WorkerParticipant::save_for_branch() {
  if (!terms().saves || terms().guarded || context_.tip() <= 1 || context_.is_finished())
    return true;
  const Checkpoint* state = checkpoints_.latest_state();
  if (state != nullptr && state->position() == context_.tip()) return true;
  if (ActiveWorker* worker = pool_.active(); worker != nullptr && worker->is_at_tip())
    worker->ask_to_save();
  return false;
}

void WorkerParticipant::finish_copying() {
  if (std::exchange(is_being_copied_, false)) forking_.reset();
  context_.kernel.note_change(context_.id);
}

void WorkerParticipant::become_branch(bool is_copied) {
  wrapper_ = Wrapper::absent;
  is_being_copied_ = false;
  checkpoints_.forget_snapshots();
  // A new process costs a start-up that the branch is there to avoid.
  pool_.forbid_spares();
  if (terms().way == WayBack::replay && !terms().why_it_waits) {
    RollbackTerms waiting = terms();
    waiting.why_it_waits = "in a branch, a replay would repeat the parent's past";
    checkpoints_.set_terms(std::move(waiting));
  }
  const std::optional<wire::WorkerId> kept = is_copied ? pool_.in_last_state() : std::nullopt;
  for (const Worker& worker : std::vector(pool_.workers())) {
    if (worker.id != kept) pool_.kill(worker.id);
  }
  if (!is_copied) forking_.reset();
}

void WorkerParticipant::adopt_copy() {
  if (is_being_copied_) return;
  if (const auto forking = std::move(forking_))
    context_.command(wire::Adopt{forking->worker, forking->ticket});
}

}  // namespace metasync::sync
