#include "wrapper-sdk/core/seats.hpp"

#include <bit>

namespace metasync {
namespace {

constexpr std::size_t word_bits = 64;

constexpr std::uint64_t bit_of(std::size_t seat) { return std::uint64_t{1} << seat % word_bits; }

}  // namespace

Seats::Seat& Seats::addressed() {
  if (addressed_ >= seats_.size()) throw wire::Malformed("a frame is for no seat");
  return seats_[addressed_];
}

void Seats::enqueue(std::uint32_t seat) {
  std::uint64_t& word = queued_[seat / word_bits];
  if (seat == current_ || (word & bit_of(seat)) != 0) return;
  word |= bit_of(seat);
  ++queued_count_;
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
      queued_.resize(share->seats / word_bits + 1);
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
  std::size_t word = next_ / word_bits;
  std::uint64_t waiting = queued_[word] & ~(bit_of(next_) - 1);
  while (waiting == 0) {
    word = word + 1 < queued_.size() ? word + 1 : 0;
    waiting = queued_[word];
  }
  current_ = word * word_bits + std::countr_zero(waiting);
  queued_[word] &= ~bit_of(current_);
  --queued_count_;
  next_ = current_ + 1;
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
