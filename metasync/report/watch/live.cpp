#include "metasync/report/watch/live.hpp"

#include <ctime>

#include "metasync/daemon/remote_control.hpp"
#include "metasync/report/json.hpp"

namespace metasync::report {
namespace {

/// A part rests this many times as long as it took to make.
constexpr Nanos rest_factor = 100;
/// While the run goes on, parts have this fraction of their detail.
constexpr std::size_t thrift = 10;

Nanos processor_time() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return time.tv_sec * 1'000'000'000 + time.tv_nsec;
}

}  // namespace

std::string Live::pulse(bool each_copy) {
  const bool ended = ended_;
  const auto answer =
      ended ? std::nullopt
            : daemon::ask_daemon(record_, each_copy ? "status of each copy" : "status");
  // The daemon answers only once it has made the record's tables.
  if (answer || ended) begun_ = true;
  paused_ = answer && answer->starts_with("paused");
  return page_json(Value::object({{"outcome", begun_ ? outcome(record::Reader(record_)) : Value()},
                                  {"activity", text(answer.value_or(""))},
                                  {"paused", Value::boolean(paused_)},
                                  {"ended", Value::boolean(ended)}}));
}

std::string Live::part(Part part, std::uint64_t edition) {
  const std::lock_guard lock(mutex_);
  Kept& kept = kept_.at(static_cast<std::size_t>(part));
  if (begun_ && !kept.is_final && (ended_ || paused_ || os::now() >= kept.rest_until))
    renew(part, kept);
  return kept.edition == edition ? "" : kept.json;
}

void Live::renew(Part part, Kept& kept) {
  const bool ended = ended_;
  // It is open no longer than it must be, since a reader keeps SQLite from emptying its log.
  const record::Reader record(record_);
  const Nanos wall = record.integer("wall_ns");
  if (!ended && wall == kept.made_at) return;
  if (!parts_) parts_.emplace(record, default_points);
  // Resting would only put this off, so it does not count.
  parts_->catch_up(record, part);
  const Nanos began = processor_time();
  const Value data = parts_->make(record, part, ended ? 1 : thrift);
  kept.json = page_json(Value::object({{"edition", count(++kept.edition)}, {"data", data}}));
  kept.made_at = wall;
  kept.is_final = ended;
  kept.rest_until = os::now() + (processor_time() - began) * rest_factor;
  // The results must know of every item that is plotted.
  Kept& results = kept_.at(static_cast<std::size_t>(Part::results));
  if (part == Part::plots) results.rest_until = 0;
}

void Live::steer(const std::string& request) {
  if (ended_ || !daemon::ask_daemon(record_, request)) throw Error("the run is not going on");
  news_.notify_all();
}

void Live::end() {
  const std::lock_guard lock(news_mutex_);
  ended_ = true;
  news_.notify_all();
}

void Live::await_news(std::chrono::milliseconds longest) {
  std::unique_lock lock(news_mutex_);
  if (!ended_) news_.wait_for(lock, longest);
}

}  // namespace metasync::report
