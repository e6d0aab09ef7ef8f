// How a shared process begins and ends, and how one of its members runs ahead of a snapshot.
#include "metasync/sync/participants/sharing/shared_process.hpp"

namespace metasync::sync {
namespace {

/// An action that is not real may hold the others up for this long, or for this many times the
/// longest turn so far. Ending it costs every member a restart.
constexpr Nanos least_patience = 2'000'000'000;
constexpr Nanos patience_in_turns = 20;

}  // namespace

void SharedProcess::begin_process() {
  id_ = ++wrapper_.last_process;
  addressed_ = {};
}

void SharedProcess::end_process(std::uint64_t kept_snapshot) {
  if (id_ != 0) tell_wrapper(wire::Kill{std::exchange(id_, 0), kept_snapshot});
  received_ = {};
  has_frames_ = false;
  turn_ = {};
  share_.turn.reset();
}

std::vector<SharedProcess::Member> SharedProcess::occupants() const {
  std::vector<Member> members;
  for (const Seat& seat : seats_) {
    if (seat.worker != 0) members.push_back(seat.member);
  }
  return members;
}

void SharedProcess::restart_stream() {
  received_ = {};
  addressed_ = turn_ = {};
  share_.turn.reset();
  share_.nominee.reset();
}

void SharedProcess::forget() {
  id_ = 0;
  end_process(0);
  for (Seat& seat : seats_) seat.worker = 0;
  deferred_.clear();
  deferred_addressed_ = {};
  if (wrapper_.host != nullptr) wrapper_.host->demand -= std::exchange(demand_, 0);
}

void SharedProcess::evict_all() {
  deferred_.clear();
  deferred_addressed_ = {};
  if (share_.ahead) seat_ahead().member.participant->free_snapshots();
  std::vector<std::pair<WorkerParticipant*, wire::WorkerId>> evicted;
  for (Seat& seat : seats_) {
    if (seat.worker != 0)
      evicted.emplace_back(seat.member.participant, std::exchange(seat.worker, 0));
  }
  for (const auto& [participant, worker] : evicted) {
    // Any failure after the last action has been put down to one of them.
    wrapper_.kernel.ending() ? participant->exited({worker, "exited with status 0"})
                             : participant->evict(loss_);
  }
}

SharedProcess::Seat& SharedProcess::seat_ahead() {
  return *std::ranges::lower_bound(seats_, *share_.ahead, {},
                                   [](const Seat& seat) { return seat.member.id; });
}

SharedProcess::Seat* SharedProcess::blamed_seat() {
  if (Seat* seat = speaker()) return seat;
  if (share_.ahead && seat_ahead().worker != 0) return &seat_ahead();
  const auto first = std::ranges::find_if(seats_, &Seat::worker);
  return first != seats_.end() ? &*first : nullptr;
}

void SharedProcess::exited(const wire::Exited& exit) {
  Seat* blamed = blamed_seat();
  if (blamed == nullptr) return end_process(0);
  WorkerParticipant& participant = *blamed->member.participant;
  wire::Exited own = exit;
  own.worker = blamed->worker;
  // An SDK from before shared processes leaves like this, once it has read the first frame.
  if (!has_answered_ && exit.started && !exit.killed && !wrapper_.kernel.ending())
    wrapper_.kernel.warn(blamed->member.id,
                         "has `processes`, for which a program must be linked with this release");
  // After the last action, a participant expects the wrapper to have logged all.
  if (wrapper_.kernel.ending() && !exit.more.text.empty())
    on(static_cast<std::uint32_t>(blamed - seats_.data()), wire::Print{0, exit.more});
  const bool has_snapshot = share_.ahead == blamed->member.id && participant.has_snapshot();
  if (!has_snapshot) {
    end_process(0);
    blamed->worker = 0;
    if (share_.ahead) seat_ahead().member.participant->free_snapshots();
  }
  loss_ =
      cat("lost the process that it shared with ", quote(name_of(*blamed)), ", which ", exit.how);
  participant.exited(own);
  if (has_snapshot && !wrapper_.kernel.ending()) return;
  if (has_snapshot) end_process(0);
  if (id_ == 0) evict_all();
}

bool SharedProcess::goes_on_from_snapshot() {
  return id_ == 0 && share_.ahead && seat_ahead().member.participant->has_snapshot();
}

bool SharedProcess::review_ahead() {
  WorkerParticipant& participant = *seat_ahead().member.participant;
  if (!goes_on_from_snapshot() && !participant.needs_snapshot()) {
    participant.free_snapshots();
    share_.ahead.reset();
    if (id_ != 0) release_deferred();
    return false;
  }
  if (deferred_.empty() || !participant.has_unsafe_actions()) return false;
  participant.stop_running_ahead();
  return true;
}

bool SharedProcess::review() {
  if (wrapper_.host == nullptr) return false;
  const double demand = std::min(share_.thread.demand, 1.0);
  wrapper_.host->demand += demand - std::exchange(demand_, demand);
  if (share_.ahead && review_ahead()) return true;
  if (id_ == 0) {
    if (goes_on_from_snapshot() || std::ranges::none_of(seats_, &Seat::worker)) return false;
    evict_all();
    return true;
  }
  if (share_.ahead || share_.nominee || !share_.candidate || share_.thread.acting > 0 ||
      !share_.speculates)
    return false;
  share_.nominee = std::exchange(share_.candidate, std::nullopt)->second;
  origins_.clear();
  wrapper_.kernel.note_change(*share_.nominee);
  return true;
}

void SharedProcess::supervise() {
  const Nanos now = wrapper_.kernel.now();
  if (id_ == 0 && wrapper_.kernel.ending()) evict_all();
  if (wrapper_.is_suspended) turn_since_ = now;
  if (!share_.turn || turn_.worker == 0 ||
      now - turn_since_ < std::max(least_patience, patience_in_turns * longest_turn_))
    return;
  const Seat* seat = speaker();
  const WorkerParticipant* participant = seat != nullptr ? seat->member.participant : nullptr;
  const auto waits_to_start = [](const Seat& one) {
    return one.worker != 0 && one.member.participant->activity().kind == Activity::Kind::starting;
  };
  const bool holds_others_up =
      participant == nullptr || participant->is_in_doomed_action() ||
      (participant->is_in_unsafe_action() && share_.ahead != share_.turn &&
       (share_.thread.acting > 1 || share_.ahead || std::ranges::any_of(seats_, waits_to_start)));
  if (!holds_others_up) return;
  const SimId id = *share_.turn;
  share_.speculates = false;
  loss_ = cat("lost the process that it shared with ", quote(name_of(seats_[turn_.seat])));
  wrapper_.kernel.warn(id,
                       "held up its process with an action that was not known to be real; the "
                       "simulators there are restarted, and no longer run ahead");
  for (const Seat& one : seats_) {
    if (one.worker != 0 && !wrapper_.kernel.ending()) one.member.participant->stop_running_ahead();
  }
  end_process(0);
  evict_all();
}

void SharedProcess::dismiss() {
  const auto is_exiting = [](const Seat& seat) {
    return seat.worker != 0 && seat.member.participant->is_exiting();
  };
  if (std::ranges::none_of(seats_, is_exiting)) return;
  if (id_ == 0) return exited({0, loss_});
  share_.ahead.reset();
  release_deferred();
  wire::append_sharing(wrapper_.outlet.stream(wrapper_.id, id_), wire::Dissolve{});
  is_dissolved_ = true;
}

}  // namespace metasync::sync
