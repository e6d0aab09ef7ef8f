#include "metasync/sync/kernel/downstream.hpp"

namespace metasync::sync {
namespace {

/// A supplier with more edges downstream than this is simply always heard.
constexpr std::size_t most_edges = 16;

/// The latest tag that a delay takes to no later than `tag`.
Tag before_delay(Tag tag, Nanos delay) {
  if (tag.is_never() || delay == 0) return tag;
  return tag.time < delay ? Tag::before_start() : Tag::end_of(tag.time - delay);
}

class Search {
 public:
  explicit Search(const Kernel& kernel) : kernel_(kernel), bounds_(kernel.bounds()) {}

  Tag latest_unwanted(SimId id) {
    Tag latest = Tag::never();
    path_[depth_++] = id;
    for (const EdgeId out : kernel_.table().edges_out(id)) {
      if (++edges_seen_ > most_edges) return Tag::before_start();
      const Edge& edge = kernel_.table()[out];
      const SimId consumer = edge.consumer;
      if (bounds_.frontier(consumer).is_never() ||
          std::ranges::count(std::span(path_).first(depth_), consumer) > 0)
        continue;
      // The consumer needs its bound to pass its next action that reads and is not safe yet.
      const Tag reads_from{kernel_.process(consumer).log.settled_cursor().reads_from, 0};
      Tag needless = std::max(first_unsafe_action(consumer), reads_from);
      // And while it could be woken, others wait on its frontier, one microstep after its bound.
      if (edge.wakes) needless = std::min(needless, latest_unwanted(consumer).previous());
      // A relaxation gives some lookahead, but how much is not known in advance.
      const bool fixed = edge.relaxed.empty() && edge.lookahead != forever;
      latest = std::min(latest, before_delay(needless, fixed ? edge.lookahead : 0));
      if (latest <= bounds_.frontier(id)) return Tag::before_start();
    }
    --depth_;
    return latest;
  }

 private:
  /// As far as it is known. An event that a safe action goes on to name lowers the tag again.
  Tag first_unsafe_action(SimId id) const {
    const auto& [pace, log, queue] = kernel_.process(id);
    const Tag lbts = bounds_.lbts(id);
    const Tag own = log.settled_cursor().own;
    if (lbts.is_never()) return lbts;
    if (!pace.stepped())
      return std::min(own < lbts ? Tag::never() : own, queue.waking_after(lbts.previous()));
    return std::max(own, Tag::end_of(pace.ends_early ? lbts.time : pace.step.ceil(lbts.time)));
  }

  const Kernel& kernel_;
  const TimeBounds& bounds_;
  /// The participants through which the search has come.
  std::array<SimId, most_edges + 1> path_;
  std::size_t depth_ = 0;
  std::size_t edges_seen_ = 0;
};

}  // namespace

Tag downstream_next_event(const Kernel& kernel, SimId id) {
  if (kernel.table().edges_out(id).size() > most_edges) return Tag::before_start();
  const Tag latest = std::max(Search(kernel).latest_unwanted(id), Tag::before_start());
  // Steps are stamped at microstep 0, so a later one of the same time would only seem to spare
  // more.
  const bool rounds_down =
      kernel.process(id).pace.stepped() && latest.time >= 0 && !latest.is_never();
  return rounds_down ? Tag{latest.time, 0} : latest;
}

}  // namespace metasync::sync
