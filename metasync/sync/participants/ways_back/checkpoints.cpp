#include "metasync/sync/participants/ways_back/checkpoints.hpp"

namespace metasync::sync {

const Checkpoint* Checkpoints::latest_state_by(std::uint64_t position) const {
  const auto after = std::ranges::upper_bound(states_, position, {}, &Checkpoint::position);
  return after == states_.begin() ? nullptr : &*std::prev(after);
}

const Checkpoint* Checkpoints::latest() const {
  const Checkpoint* state = latest_state();
  const Checkpoint* snapshot = latest_snapshot();
  if (state == nullptr || snapshot == nullptr) return state != nullptr ? state : snapshot;
  return terms_.guarded || snapshot->position() > state->position() ? snapshot : state;
}

std::uint64_t Checkpoints::last_taken_by(wire::WorkerId worker) const {
  const auto last =
      std::ranges::find(snapshots_.rbegin(), snapshots_.rend(), worker, &Checkpoint::origin);
  return last != snapshots_.rend() ? last->position() : 0;
}

void Checkpoints::add(Checkpoint checkpoint) {
  std::vector<Checkpoint>& list = checkpoint.state ? states_ : snapshots_;
  const bool is_guard = terms_.guarded && !checkpoint.state;
  if (is_guard && has_snapshot_at(checkpoint.position())) {
    // The wrapper has replaced one that the same worker took.
    if (list.back().origin != checkpoint.origin) free(list.back());
    list.pop_back();
  }
  if (!list.empty() && list.back().position() >= checkpoint.position()) return;
  ++taken_;
  if (terms_.guarded && checkpoint.state && !has_passed_trial_) {
    untried_ = std::move(checkpoint);
  } else {
    list.push_back(std::move(checkpoint));
  }
}

void Checkpoints::free(const Checkpoint& snapshot) const {
  context_.command(wire::Drop{snapshot.origin, snapshot.position()});
}

void Checkpoints::free_latest_snapshot() {
  free(snapshots_.back());
  snapshots_.pop_back();
}

void Checkpoints::free_after(std::uint64_t position) {
  while (!states_.empty() && states_.back().position() > position) states_.pop_back();
  while (!snapshots_.empty() && snapshots_.back().position() > position) free_latest_snapshot();
}

void Checkpoints::free_snapshots_before(std::uint64_t position) {
  auto kept = snapshots_.begin();
  for (; kept != snapshots_.end() && kept->position() < position; ++kept) free(*kept);
  snapshots_.erase(snapshots_.begin(), kept);
}

std::optional<std::uint64_t> Checkpoints::collect_fossils() {
  const std::uint64_t committed = context_.log().committed();
  while (states_.size() > 1 && states_[1].position() <= committed) states_.erase(states_.begin());
  if (!terms_.guarded) {
    while (snapshots_.size() > 1 && snapshots_[1].position() <= committed)
      free_snapshots_before(snapshots_[1].position());
    if (!snapshots_.empty()) return snapshots_.front().position();
  }
  return states_.empty() ? std::nullopt : std::optional(states_.front().position());
}

void Checkpoints::pass_trial() {
  has_passed_trial_ = true;
  if (untried_) states_.push_back(*std::exchange(untried_, {}));
}

void Checkpoints::fail_trial(const std::string& difference) {
  if (!terms_.guarded) {
    if (!states_.empty()) last_resort_ = states_.back();
    terms_.way = WayBack::replay;
    terms_.unvouched = true;
    terms_.why_it_waits =
        "it does not repeat an action after a restore; put all of its state in its save";
  }
  distrust_save(cat("did not repeat an action after a restore: ", difference,
                    "\nits save leaves something out, such as the state of a random generator"));
}

void Checkpoints::distrust_save(const std::string& why) {
  terms_.saves = terms_.tries_save = false;
  untried_.reset();
  states_.clear();
  context_.warn(cat(why, "\nits save is not used from here on, so ",
                    terms_.guarded ? "a restart replays it from the start"
                                   : "it is replayed from the start, and does not run ahead"));
}

void Checkpoints::give_up_saving(const std::string& why) {
  if (terms_.guarded) return distrust_save(why);
  if (context_.kernel.options().check_rollback || context_.plan.way_back == WayBack::fork)
    return context_.fail(why);
  if (terms_.saves || terms_.way == WayBack::fork)
    context_.warn(why + "\nfrom here on it rolls back by restart and replay");
  terms_.saves = false;
  if (terms_.way != WayBack::never) terms_.way = WayBack::replay;
}

bool Checkpoints::fall_back() {
  if (!last_resort_) return false;
  states_ = {*std::exchange(last_resort_, {})};
  context_.warn(
      "does not repeat itself in a new process either, so it goes on from its saved state");
  return true;
}

void Checkpoints::check_invariants() const {
  for (const auto* list : {&states_, &snapshots_}) {
    ensure(std::ranges::is_sorted(*list, {}, &Checkpoint::position), "checkpoints are in order");
    ensure(list->empty() || list->back().position() <= context_.tip(),
           "no checkpoint follows an undone action");
  }
}

}  // namespace metasync::sync
