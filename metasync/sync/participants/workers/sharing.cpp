// A simulator's part in a process that it shares with others.
#include "metasync/sync/participants/workers/worker_participant.hpp"

namespace metasync::sync {

void WorkerParticipant::move_to(ProcessShare& share) {
  share_ = &share;
  meter_.attach(share.thread);
}

void WorkerParticipant::give_up_start() { pool_.kill_all(); }

void WorkerParticipant::start_again() {
  context_.has_started() ? context_.kernel.note_change(context_.id) : pool_.spawn();
}

void WorkerParticipant::evict(const std::string& how) {
  announcer_.resend();
  passes_.lose();
  checkpoints_.forget_snapshots();
  pool_.kill_all();
  const bool is_needed = !context_.has_started() || !is_done() || restarts_.may_repeat();
  pool_.set_owes_ending(is_needed && context_.has_started());
  if (is_needed && restarts_.spend_for_neighbour(how) && is_attached()) start_again();
}

void WorkerParticipant::detach_with_neighbour(const std::string& how) {
  wrapper_ = Wrapper::absent;
  if (!is_being_copied_) forking_.reset();
  if (exit_) take_exit(std::nullopt);
  if (!context_.kernel.ending()) evict(how);
}

bool WorkerParticipant::is_in_unsafe_action() const {
  const std::optional<ActionInHand> action = in_hand();
  return action && pool_.active()->is_at_tip() &&
         (!context_.log().is_settled() || !context_.is_safe(context_.log().tip(), action->tag));
}

bool WorkerParticipant::is_in_doomed_action() const {
  return !pool_.workers().empty() && pool_.workers()[0].state == Worker::State::draining;
}

bool WorkerParticipant::needs_snapshot() const {
  const ActiveWorker* worker = pool_.active();
  return has_unsafe_actions() ||
         (worker != nullptr ? worker->coming_from() == ActiveWorker::Origin::snapshot
                            : !pool_.workers().empty() && pool_.workers()[0].stopped_at);
}

void WorkerParticipant::stop_running_ahead() {
  context_.kernel.undo_unsettled(context_.id);
  if (is_in_unsafe_action()) pool_.release();
}

}  // namespace metasync::sync
