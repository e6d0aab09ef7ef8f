// What the live page is told, and how often, so that watching takes little from the run.
#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>

#include "metasync/report/parts.hpp"

namespace metasync::report {

/// Any thread may call it. Its answers are JSON.
class Live {
 public:
  explicit Live(std::string record) : record_(std::move(record)) {}

  /// The outcome so far, what the daemon says of its simulators, and whether the run is over.
  std::string pulse(bool each_copy);
  /// Empty if it is no newer than the page's `edition` of it.
  std::string part(Part part, std::uint64_t edition);
  /// Passes "pause" or "continue" on to the daemon. Throws Error if none is there.
  void steer(const std::string& request);
  /// The record is complete.
  void end();
  /// Returns early when the run is steered or ends.
  void await_news(std::chrono::milliseconds longest);

 private:
  struct Kept {
    std::string json{};
    std::uint64_t edition = 0;
    /// The record's wall time when it was made.
    Nanos made_at = -1;
    bool is_final = false;
    Nanos rest_until = 0;
  };

  void renew(Part part, Kept& kept);

  const std::string record_;
  std::atomic<bool> begun_ = false;
  std::atomic<bool> paused_ = false;
  std::atomic<bool> ended_ = false;
  std::mutex news_mutex_;
  std::condition_variable news_;
  /// LocalConditions the rest.
  std::mutex mutex_;
  std::optional<Parts> parts_;
  std::array<Kept, part_names.size()> kept_;
};

}  // namespace metasync::report
