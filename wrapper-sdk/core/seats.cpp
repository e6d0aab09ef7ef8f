#include "wrapper-sdk/core/seats.hpp"

namespace metasync {

Seats::Seat& Seats::addressed() {
  if (addressed_ >= seats_.size()) throw wire::Malformed("a frame is for no seat");
  return seats_[addressed_];
}

void Seats::enqueue(std::uint32_t seat) {
  if (seat != current_ && !std::exchange(seats_[seat].is_queued, true)) queue_.push_back(seat);
}

void Seats::sort_frames() {
  while (stream_.next(frame_)) {
    if (!frame_.of_worker.empty()) {
      addressed().received.bytes() += frame_.of_worker;
      enqueue(addressed_);
    } else if (const auto* turn = std::get_if<wire::Turn>(&frame_.sharing)) {
      addressed_ = turn->seat;
      addressed().worker = turn->worker;
    } else if (std::holds_alternative<wire::Vacate>(frame_.sharing)) {
      addressed().received = {};
      addressed().is_vacated = true;
      enqueue(addressed_);
    } else if (std::holds_alternative<wire::Dissolve>(frame_.sharing)) {
      is_dissolved_ = true;
    } else if (const auto* share = std::get_if<wire::Share>(&frame_.sharing);
               share != nullptr && seats_.empty()) {
      seats_.resize(share->seats);
    } else {
      throw wire::Malformed("a frame is out of order");
    }
  }
}

void Seats::restart_stream() {
  stream_ = {};
  addressed_ = wire::Turn::nobody;
  received() = {};
}

void Seats::begin_turn() {
  current_ = queue_.front();
  queue_.pop_front();
  seats_[current_].is_queued = false;
}

void Seats::end_turn(bool has_more) {
  has_more = has_more || is_vacated() || received().has_frame();
  const std::uint32_t seat = std::exchange(current_, wire::Turn::nobody);
  if (has_more) enqueue(seat);
}

wire::Turn Seats::turn() const {
  if (current_ == wire::Turn::nobody) return {};
  return {current_, is_vacated() ? 0 : seats_[current_].worker};
}

}  // namespace metasync
