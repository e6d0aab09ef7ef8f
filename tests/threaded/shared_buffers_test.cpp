#include "metasync/os/shared_buffers.hpp"

#include <gtest/gtest.h>
#include <pthread.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <set>

#include "metasync/model/array.hpp"
#include "metasync/model/block.hpp"
#include "metasync/os/descriptor.hpp"
#include "metasync/protocol/references.hpp"

namespace metasync {
namespace {

/// Each test has buffers of a size of its own.
class SharedBuffers : public ::testing::Test {
 protected:
  SharedBuffers() { EXPECT_NE(os::offer_shared_buffers(), ""); }

  Value filled(char byte) const {
    return fill_array(Element::uint8, {size_},
                      [&](std::span<char> out) { std::ranges::fill(out, byte); });
  }
  bool holds(const Value& array, char byte) const {
    return std::cmp_equal(std::ranges::count(array.bytes().substr(7), byte), size_);
  }
  static std::uint64_t buffer_of(const Value& array) {
    return BufferPool::of_process->refer_to(*array.block(), false).value().buffer;
  }
  /// Whether the buffer is handed out before the pool grows. Each call asks for more than the last.
  bool is_reused(std::uint64_t buffer) {
    std::vector<Value> arrays(++asked_);
    for (Value& array : arrays) array = filled('x');
    return std::ranges::count(arrays, buffer, buffer_of) > 0;
  }

 private:
  static inline std::size_t tests_ = 0;
  std::size_t asked_ = 2;
  std::size_t size_ = large_array_bytes << tests_++ % 8;
};

/// A forked process that runs `work` whenever it is asked, and says what that gives.
class Child {
 public:
  explicit Child(const std::function<std::string()>& work) {
    auto [ours, theirs] = os::socket_pair(SOCK_SEQPACKET);
    pid_ = fork();
    if (pid_ == 0) {
      ours = {};
      while (os::receive_parcel(theirs.get(), true)) os::send_parcel(theirs.get(), work());
      _exit(0);
    }
    socket_ = std::move(ours);
  }
  ~Child() {
    kill(pid_, SIGKILL);
    waitpid(pid_, nullptr, 0);
  }
  std::string ask() {
    os::send_parcel(socket_.get(), "?");
    return os::receive_parcel(socket_.get(), true).value().text;
  }

 private:
  pid_t pid_;
  os::Fd socket_;
};

TEST_F(SharedBuffers, AreReusedOnceNoValueHoldsThem) {
  Value first = filled('a');
  const std::uint64_t buffer = buffer_of(first);
  Value copy = std::exchange(first, {});
  EXPECT_FALSE(is_reused(buffer));
  EXPECT_TRUE(holds(copy, 'a'));
  copy = {};
  EXPECT_TRUE(is_reused(buffer));
  EXPECT_TRUE(holds(filled(0), 0));
}

TEST_F(SharedBuffers, AreKeptForAForkedProcessUntilItIsKilled) {
  Value array = filled('a');
  const std::uint64_t buffer = buffer_of(array);
  {
    Child snapshot([&] { return holds(array, 'a') ? "whole" : "overwritten"; });
    array = {};
    EXPECT_FALSE(is_reused(buffer));
    EXPECT_EQ(snapshot.ask(), "whole");
  }
  EXPECT_TRUE(is_reused(buffer));
}

TEST_F(SharedBuffers, OutliveAKilledLenderUntilTheDaemonHasReadItsFrames) {
  const auto last_words = [&] {
    return Child([&] {
             Value reference = filled('a');
             static const Value kept = wire::refer(reference, true);
             return std::string(reference.bytes());
           })
        .ask();
  };
  const auto buffer_in = [](const std::string& reference) {
    return layout::load<BufferPool::Reference>(&reference[1]).buffer;
  };
  const std::string read = last_words();
  EXPECT_FALSE(is_reused(buffer_in(read)));
  EXPECT_TRUE(holds(wire::resolve(read), 'a'));
  EXPECT_TRUE(is_reused(buffer_in(read)));

  const std::string dropped = last_words();
  constexpr int most_readings = 100;
  int readings = 0;
  for (; !is_reused(buffer_in(dropped)) && readings < most_readings; ++readings) {
    os::note_all_frames_read();
    usleep(50'000);
  }
  EXPECT_GE(readings, 3);
  EXPECT_LT(readings, most_readings);
  EXPECT_THROW(wire::resolve(dropped), Error);
}

TEST_F(SharedBuffers, AreNotUsedUpByProcessesThatDieHoldingThem) {
  std::set<std::string> buffers;
  for (int round = 0; round < 20; ++round) {
    buffers.insert(Child([&] {
                     static const Value held = filled('a');
                     return std::to_string(buffer_of(held));
                   }).ask());
  }
  EXPECT_EQ(buffers.size(), 1);
}

TEST(AFork, IsNotTakenForOneOfThePoolsOwnSystemCalls) {
  static bool is_excused = true;
  // A death test's process is new, so this handler is older than the pool's and runs after it.
  ::testing::GTEST_FLAG(death_test_style) = "threadsafe";
  const auto fork_once = [] {
    pthread_atfork([] { is_excused = os::is_using_shared_buffers(); }, nullptr, nullptr);
    os::offer_shared_buffers();
    const pid_t child = fork();
    _exit(child > 0 && is_excused ? 1 : 0);
  };
  EXPECT_EXIT(fork_once(), ::testing::ExitedWithCode(0), "");
}

TEST_F(SharedBuffers, CannotBeWrittenOnceTheArrayIsMade) {
  const Value array = filled('a');
  EXPECT_DEATH(*const_cast<volatile char*>(&array.bytes().back()) = 'b', "");
  const auto write_late = [] {
    for (int step = 0; step < 16; ++step) {
      volatile char* kept = nullptr;
      const Value sent = fill_array(Element::uint8, {large_array_bytes},
                                    [&](std::span<char> out) { kept = out.data(); });
      *kept = 'b';
    }
  };
  EXPECT_DEATH(write_late(), "");
}

}  // namespace
}  // namespace metasync
