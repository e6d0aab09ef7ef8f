// The frames and commands between the members of a shared process and its wrapper.
#include "metasync/sync/participants/sharing/shared_process.hpp"

#include "metasync/model/prefetch.hpp"

namespace metasync::sync {

SharedProcess::SharedProcess(WrapperContext& wrapper, const std::vector<Member>& members)
    : wrapper_(wrapper), share_{.seats = members.size()} {
  seats_.reserve(members.size());
  for (const Member& member : members) {
    seats_.push_back({member});
    member.participant->move_to(share_);
  }
}

void SharedProcess::tell_wrapper(const wire::ToWrapper& message) const {
  wrapper_.outlet.command(wrapper_.id, message);
}

std::string& SharedProcess::stream(std::uint32_t seat, wire::WorkerId worker) {
  share_.nominee.reset();
  const bool defers = id_ == 0 || (share_.ahead && *share_.ahead != seats_[seat].member.id);
  std::string& out = defers ? deferred_ : wrapper_.outlet.stream(wrapper_.id, id_);
  const wire::Turn turn{seat, worker};
  if (std::exchange(defers ? deferred_addressed_ : addressed_, turn) != turn)
    wire::append_sharing(out, turn);
  return out;
}

void SharedProcess::release_deferred() {
  if (deferred_.empty()) return;
  wrapper_.outlet.stream(wrapper_.id, id_) += std::exchange(deferred_, {});
  addressed_ = std::exchange(deferred_addressed_, {});
}

void SharedProcess::command(std::uint32_t seat, const wire::ToWrapper& message) {
  std::visit([&](const auto& order) { on(seat, order); }, message);
}

void SharedProcess::on(std::uint32_t seat, const wire::Spawn& spawn) {
  ensure(seats_[seat].worker == 0, "a seat has one worker at most");
  const bool is_lost = id_ == 0 && !goes_on_from_snapshot();
  // That may start the process too, for another member.
  if (is_lost) evict_all();
  if (is_lost && id_ == 0) {
    begin_process();
    has_answered_ = false;
    tell_wrapper(wire::Spawn{id_, spawn.more});
    wire::append_sharing(wrapper_.outlet.stream(wrapper_.id, id_),
                         wire::Share{static_cast<std::uint32_t>(seats_.size())});
  }
  seats_[seat].worker = spawn.worker;
}

void SharedProcess::on(std::uint32_t seat, const wire::Clone& clone) {
  ensure(id_ == 0 && share_.ahead == seats_[seat].member.id,
         "a shared process goes back only for the member that is ahead");
  begin_process();
  tell_wrapper(
      wire::Clone{id_, origins_.at({seat, clone.origin}), snapshot_number(seat, clone.position)});
  seats_[seat].worker = clone.worker;
  take(wire::Turn{seat, clone.worker});
}

void SharedProcess::on(std::uint32_t seat, const wire::Kill& kill) {
  Seat& own = seats_[seat];
  if (own.worker != kill.worker) return;
  const SimulatorPlan& plan = wrapper_.kernel.plan().simulators[own.member.id];
  const bool is_overdue =
      speaker() == &own &&
      wrapper_.kernel.now() - turn_since_ >= std::min(plan.action_timeout, plan.start_timeout);
  const bool ends_process = share_.ahead == own.member.id || is_overdue || is_dissolved_;
  if (id_ != 0 && ends_process) {
    loss_ = cat("lost the process that it shared with ", quote(plan.name));
    end_process(snapshot_number(seat, kill.keep));
  }
  if (id_ != 0 || share_.ahead != own.member.id)
    wire::append_sharing(stream(seat, kill.worker), wire::Vacate{});
  own.worker = 0;
}

void SharedProcess::on(std::uint32_t seat, const wire::Drop& drop) {
  const auto origin = origins_.find({seat, drop.origin});
  tell_wrapper(wire::Drop{origin != origins_.end() ? origin->second : id_,
                          snapshot_number(seat, drop.position)});
}

void SharedProcess::on(std::uint32_t seat, const wire::Print& print) {
  // The wrapper needs the process only to leave out what it has shown already.
  tell_wrapper(
      wire::Print{id_ != 0 ? id_ : wrapper_.last_process, print.printed, {name_of(seats_[seat])}});
}

void SharedProcess::on(std::uint32_t seat, const wire::Show& show) {
  if (show.position == wire::Show::ending) {
    if (seat == 0) tell_wrapper(wire::Show{id_, show.position});
  } else if (speaker() == &seats_[seat]) {
    tell_wrapper(wire::Show{id_, snapshot_number(seat, show.position), {name_of(seats_[seat])}});
  }
}

SharedProcess::Seat* SharedProcess::speaker() {
  const bool counts =
      turn_.seat < seats_.size() && turn_.worker != 0 && seats_[turn_.seat].worker == turn_.worker;
  return counts ? &seats_[turn_.seat] : nullptr;
}

void SharedProcess::hand_on_frames() {
  if (const Seat* seat = std::exchange(has_frames_, false) ? speaker() : nullptr)
    seat->member.participant->receive(seat->worker);
}

std::vector<SharedProcess::Member> SharedProcess::receive() {
  std::vector<Member> leaving;
  try {
    // A frame may end the process.
    for (const wire::WorkerId id = id_; id_ == id && received_.next(frame_);) {
      if (!frame_.of_worker.empty()) {
        const Seat* seat = speaker();
        std::string* inlet =
            seat != nullptr ? seat->member.participant->inlet(seat->worker) : nullptr;
        if (inlet == nullptr) continue;
        *inlet += frame_.of_worker;
        has_frames_ = true;
        if (frame_.kind() == wire::kind_of<wire::FromWorker, wire::Saved>() &&
            share_.ahead == seat->member.id)
          origins_[{turn_.seat, turn_.worker}] = id_;
        continue;
      }
      hand_on_frames();
      if (id_ != id) break;
      if (const auto* turn = std::get_if<wire::Turn>(&frame_.sharing)) {
        take(*turn);
      } else if (const auto* said = std::get_if<wire::Said>(&frame_.sharing)) {
        if (turn_.seat < seats_.size()) on(turn_.seat, wire::Print{0, said->printed});
      } else if (const auto* unshared = std::get_if<wire::Unshared>(&frame_.sharing)) {
        take(*unshared, leaving);
      } else {
        throw wire::Malformed("a frame is out of order");
      }
    }
    hand_on_frames();
  } catch (const wire::Malformed& error) {
    exited({id_, cat("broke the protocol (", error.what(), ")")});
  }
  return leaving;
}

void SharedProcess::take(const wire::Turn& turn) {
  if (seats_.size() >= seats_beyond_cache && turn.seat < seats_.size() - 1)
    prefetch(*seats_[turn.seat + 1].member.participant);
  const Nanos now = wrapper_.kernel.now();
  if (share_.turn) longest_turn_ = std::max(longest_turn_, now - turn_since_);
  turn_ = turn;
  turn_since_ = now;
  has_answered_ = true;
  share_.turn =
      turn.seat < seats_.size() ? std::optional(seats_[turn.seat].member.id) : std::nullopt;
}

void SharedProcess::take(const wire::Unshared& unshared, std::vector<Member>& leaving) {
  const std::string why = as_utf8(unshared.why);
  const Plan& plan = wrapper_.kernel.plan();
  if (!has_answered_) {
    const SimulatorPlan& first = plan.simulators[seats_[0].member.id];
    throw SpecError(
        first.place,
        cat("simulator ", quote(first.copy_of.empty() ? first.name : first.copy_of),
            " cannot have `processes`, since ", why,
            "\nleave the key out, or write it as a class for `serve` in C++ or Python"));
  }
  const Seat* seat = speaker();
  if (seat == nullptr) return;
  if (plan.simulators[seat->member.id].must_share)
    wrapper_.kernel.warn(seat->member.id, "gets a process of its own after all: " + why);
  leaving.push_back(seat->member);
  seat->member.participant->give_up_start();
}

}  // namespace metasync::sync
