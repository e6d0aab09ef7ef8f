#include "metasync/sync/participants/workers/worker_pool.hpp"

namespace metasync::sync {
namespace {

using State = Worker::State;
using Origin = ActiveWorker::Origin;

/// Each may hold as much memory as the simulator needs.
constexpr std::size_t most_workers = 4;
/// Shorter actions are over before a spare could take their place.
constexpr double worth_a_spare = 1e6;
/// A doomed action gets this long even if start-up is quicker, since a busy host delays its report.
constexpr Nanos least_patience = 50'000'000;

}  // namespace

Worker* WorkerPool::find(wire::WorkerId id) {
  const auto worker = std::ranges::find(workers_, id, &Worker::id);
  return worker != workers_.end() ? &*worker : nullptr;
}

Worker* WorkerPool::first_in(State state) {
  const auto worker = std::ranges::find(workers_, state, &Worker::state);
  return worker != workers_.end() ? &*worker : nullptr;
}

bool WorkerPool::abandons_actions() const {
  return checkpoints_.terms().way != WayBack::save ||
         (may_have_spares_ && !context_.plan.process && !context_.ready->wants_commits &&
          meter_.action() >= worth_a_spare);
}

std::optional<wire::WorkerId> WorkerPool::in_last_state() const {
  if (epoch_ == 0 && context_.tip() <= 1 && !workers_.empty() && workers_[0].state == State::fresh)
    return workers_[0].id;
  if (active_ && active_->is_at_tip() && !active_->in_hand() && context_.log().is_settled())
    return active_->id();
  return std::nullopt;
}

void WorkerPool::spawn() {
  workers_.push_back({.id = ++last_id_, .since = context_.now()});
  const bool is_repeat = context_.has_started() && context_.ready->more.can_hold_output;
  holds_output_ |= is_repeat || context_.plan.process;
  context_.command(wire::Spawn{last_id_, {is_repeat}});
  context_.send(last_id_, begin_);
}

void WorkerPool::clone(const Checkpoint& snapshot) {
  workers_.push_back({.id = ++last_id_, .since = context_.now()});
  context_.command(wire::Clone{last_id_, snapshot.origin, snapshot.position()});
  activate(workers_.back(), &snapshot, Origin::snapshot);
}

// True if a guarded worker that was released at the tip is to go on there.
bool WorkerPool::engage_released() {
  const auto released =
      std::ranges::find_if(workers_, [](const Worker& one) { return one.stopped_at.has_value(); });
  if (released == workers_.end()) return false;
  const Checkpoint in_place{*released->stopped_at, nullptr};
  if (checkpoints_.has_snapshot_at(context_.tip()) || in_place.position() != context_.tip()) {
    kill(released->id);
    return false;
  }
  if (released->state == State::idle) activate(*released, &in_place, Origin::restore);
  return true;
}

void WorkerPool::engage() {
  if (active_ || announcer_.is_waiting() || engage_released()) return;
  if (!checkpoints_.can_restore()) {
    while (const Worker* used = first_in(State::idle)) kill(used->id);
    while (const Worker* used = first_in(State::draining)) kill(used->id);
  }
  const Checkpoint* from = checkpoints_.latest();
  if (from != nullptr && !from->state) return clone(*from);
  for (const State state : {State::idle, State::fresh}) {
    if (Worker* worker = first_in(state)) return activate(*worker, from, Origin::restore);
  }
  if (first_in(State::starting) != nullptr) return;
  // In a shared process a spare would wait behind the action that it is to replace.
  const bool wants_spare = !context_.plan.process && abandons_actions();
  if (workers_.empty() || (wants_spare && workers_.size() < most_workers)) spawn();
}

void WorkerPool::activate(Worker& worker, const Checkpoint* from, Origin origin) {
  if (from == nullptr && worker.departure && checkpoints_.fall_back()) from = checkpoints_.latest();
  const Cursor& at = from != nullptr ? from->cursor : start_;
  warn_of_repeats(worker, at.position);
  if (from == nullptr && worker.departure) context_.fail(*worker.departure);
  owes_ending_ |= context_.log().settled() > 1;
  worker.stopped_at.reset();
  worker.state = State::active;
  active_.emplace(context_, meter_, worker.id, at, origin, grants_sent_);
  context_.send(worker.id,
                wire::Restore{++epoch_, from != nullptr && from->state ? *from->state : ""});
  active_->grants().send_role();
}

void WorkerPool::warn_of_repeats(const Worker& worker, std::uint64_t from) const {
  const RollbackTerms& terms = checkpoints_.terms();
  const std::uint64_t settled = context_.log().settled();
  const bool is_vouched_for = !terms.unvouched && terms.way != WayBack::never;
  const bool is_new = worker.state == State::fresh && settled > 1;
  const std::uint64_t again = settled - std::min(from, settled);
  if (is_vouched_for || context_.kernel.options().check_rollback || (!is_new && again == 0)) return;
  const std::string actions = cat(again, again == 1 ? " action" : " actions");
  context_.warn(cat("repeats ",
                    !is_new      ? actions
                    : again == 0 ? "its start-up"
                                 : "its start-up and " + actions,
                    "; any file or message that those write is written again"));
}

void WorkerPool::note_restored() {
  active_->note_restored();
  if (released_at_) meter_.times().restore.add(context_.now() - *released_at_);
}

void WorkerPool::deactivate() {
  active_->set_action(std::nullopt);
  grants_sent_ = active_->grants().sent();
  active_.reset();
  released_at_ = context_.now();
}

void WorkerPool::release() {
  Worker& worker = *find(active_->id());
  owes_ending_ = true;
  const bool awaits_snapshot = checkpoints_.awaits_snapshot();
  // One stays until a snapshot can take its place, so that no real action is done twice.
  // One that is announcing commits must finish that first, or they would be announced twice.
  const bool stays = awaits_snapshot
                         ? active_->is_at_tip() && !checkpoints_.has_snapshot_at(context_.tip())
                         : checkpoints_.can_restore() || announcer_.is_waiting();
  if (!stays) return kill(worker.id);
  if (awaits_snapshot) worker.stopped_at = active_->at();
  const bool is_quiet = !awaits_snapshot && active_->is_quiet() && !announcer_.is_waiting();
  worker.state = is_quiet ? State::idle : State::draining;
  worker.since = context_.now();
  if (!is_quiet && !active_->is_halting()) context_.send(worker.id, wire::Halt{});
  deactivate();
  context_.kernel.note_change(context_.id);
}

void WorkerPool::kill(wire::WorkerId id) {
  context_.command(wire::Kill{id, checkpoints_.last_taken_by(id)});
  context_.arrays.note_killed(id);
  if (active_ && active_->id() == id) deactivate();
  std::erase_if(workers_, [&](const Worker& worker) { return worker.id == id; });
  context_.kernel.note_change(context_.id);
}

void WorkerPool::kill_all() {
  while (!workers_.empty()) kill(workers_.back().id);
}

void WorkerPool::supervise() {
  // Waiting as long as a new process would take costs at most twice the better choice.
  const auto patience =
      std::max(least_patience, static_cast<Nanos>(meter_.times().start_up.value_or(0)));
  for (const Worker& worker : workers_) {
    const Nanos age = context_.now() - worker.since;
    if (worker.state == State::draining && !worker.stopped_at && !announcer_.is_waiting() &&
        age > patience && !context_.plan.process)
      return kill(worker.id);
    if (worker.state == State::starting && age > context_.plan.start_timeout) {
      return context_.fail(cat("did not start within its start_timeout of ",
                               format_duration(context_.plan.start_timeout)));
    }
  }
}

void WorkerPool::restart_clocks() {
  if (active_) active_->restart_clock();
  for (Worker& worker : workers_) worker.since = context_.now();
}

void WorkerPool::check_invariants() const {
  ensure(std::ranges::count(workers_, State::active, &Worker::state) == (active_ ? 1 : 0),
         "one worker at most is active");
  ensure(!active_ || active_->at().position <= context_.tip(),
         "no worker stands after an undone action");
}

}  // namespace metasync::sync
