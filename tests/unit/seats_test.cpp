// Whose turn it is in a process that holds several simulators.
#include "wrapper-sdk/core/seats.hpp"

#include <gtest/gtest.h>

namespace metasync {
namespace {

TEST(Seats, TakeTurnsByNumberAndGoRound) {
  Seats seats;
  wire::append_sharing(seats.bytes(), wire::Share{128});
  const auto address = [&](std::initializer_list<std::uint32_t> numbers) {
    for (const std::uint32_t seat : numbers) {
      wire::append_sharing(seats.bytes(), wire::Turn{seat, 1});
      wire::append_frame<wire::ToWorker>(seats.bytes(), wire::Halt{});
    }
    seats.sort_frames();
  };
  std::vector<std::uint32_t> turns;
  const auto take_turn = [&] {
    seats.begin_turn();
    turns.push_back(seats.current());
    seats.received() = {};
    seats.end_turn(false);
  };
  address({127, 70, 3, 70});
  take_turn();
  take_turn();
  address({3, 69, 71});
  while (seats.has_queue()) take_turn();
  EXPECT_EQ(turns, (std::vector<std::uint32_t>{3, 70, 71, 127, 3, 69}));
}

}  // namespace
}  // namespace metasync
