// The end of a run: each simulator is brought to its last real state, told that the run is over,
// and waited for.
#include "metasync/sync/participants/workers/worker_participant.hpp"

namespace metasync::sync {

bool WorkerParticipant::is_only_a_check() const {
  return context_.kernel.options().describe_only || context_.kernel.options().check_rollback;
}

// After an early end, one that somebody vouches for is not waited for, unless it has snapshots.
void WorkerParticipant::close(bool interrupted) {
  if (!interrupted && (closing_ != Closing::no || !(terms().strict || terms().unvouched))) return;
  closing_ = interrupted ? Closing::interrupted : Closing::stopped;
  context_.kernel.note_change(context_.id);
}

// Undoes what is not settled, and halts the worker.
void WorkerParticipant::wind_down() {
  context_.kernel.undo_unsettled(context_.id);
  if (in_hand() && pool_.active()->is_at_tip() &&
      !context_.is_safe(context_.log().tip(), in_hand()->tag))
    pool_.release();
  // A replay from the start would take as long as the run has.
  const bool replays = pool_.active() == nullptr || !pool_.active()->is_at_tip();
  if (terms().way == WayBack::replay && replays && closing_ == Closing::interrupted)
    pool_.set_owes_ending(false);
  if (in_hand()) pool_.active()->ask_to_halt();
}

bool WorkerParticipant::is_at_rest() const {
  // In a new branch, the process that is to be told of the end has yet to be adopted.
  if (forking_ && !is_being_copied_) return false;
  if (closing_ == Closing::no)
    return announcer_.size() == 0 && (!pool_.lags() || !context_.kernel.bounds().stop().is_never());
  if (!is_attached()) return closing_ == Closing::interrupted || announcer_.size() == 0;
  const ActiveWorker* worker = pool_.active();
  const bool is_busy =
      worker != nullptr && (worker->is_halting() || (worker->in_hand() && worker->is_at_tip()));
  return announcer_.size() == 0 && !pool_.lags() && !is_busy && context_.log().is_settled();
}

void WorkerParticipant::dismiss() {
  show_output();
  const Ending::Kind kind = context_.kernel.ending()->kind;
  if (kind != Ending::Kind::finished &&
      (kind != Ending::Kind::interrupted || !context_.has_started()))
    return;
  if (terms().guarded) checkpoints_.free_snapshots_before(context_.tip() + 1);
  const SimulatorPlan& plan = context_.plan;
  // What a user's program does after its last action must not happen for a mere check.
  const bool abandons = is_only_a_check() && !plan.is_shipped();
  const bool can_be_told = !abandons || (plan.adapter.empty() && ready_->more.knows_terms);
  if (const auto last = pool_.in_last_state(); last && can_be_told)
    exit_ = Exit{*last, context_.now()};
  for (const Worker& worker : pool_.workers()) {
    if (!exit_ || worker.id != exit_->worker) {
      context_.command(wire::Kill{worker.id, 0});
    } else if (abandons) {
      context_.send(worker.id, wire::Abandon{});
    } else {
      context_.send(worker.id, wire::Finish{});
    }
  }
  if (!exit_ && !is_only_a_check() && !plan.is_shipped())
    context_.warn(
        "had no process in its last state, so its code after the last action did not run");
}

void WorkerParticipant::cut_exit_short(const std::string& why) {
  context_.command(wire::Kill{exit_->worker, 0});
  take_exit(why);
}

void WorkerParticipant::take_exit(const std::optional<std::string>& failure) {
  exit_.reset();
  if (!failure || is_only_a_check()) return;
  const std::string what = *failure + " after its last action";
  if (context_.kernel.ending()->kind != Ending::Kind::finished) return context_.warn(what);
  context_.kernel.end(
      {Ending::Kind::failed, cat("simulator ", quote(context_.plan.name), " ", what), context_.id});
}

}  // namespace metasync::sync
