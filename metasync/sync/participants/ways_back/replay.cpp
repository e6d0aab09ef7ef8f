#include "metasync/sync/participants/ways_back/replay.hpp"

namespace metasync::sync {
namespace {

std::optional<std::string> difference(const DependencyTable& table, const LoggedAction& first,
                                      const LoggedAction& again) {
  if (again.failed())
    return cat("it now fails: ",
               again.note.kind() == Value::Kind::string ? again.note.as_string() : "");
  // Of several, the first by name is told, since items are numbered as they happen to appear.
  std::optional<std::string> least;
  const auto compare = [&](const LoggedAction& one, const LoggedAction& other, bool one_is_first) {
    for (const UpdatePtr& write : one.writes) {
      const auto twin = std::ranges::lower_bound(other.writes, write->item, {}, &Update::item);
      const bool paired = twin != other.writes.end() && (*twin)->item == write->item;
      if (paired && (*twin)->value == write->value) continue;
      const std::string mine = write->value.brief();
      const std::string theirs = paired ? (*twin)->value.brief() : "no update";
      const std::string text =
          cat("output ", quote(table[write->item].name), " was ", one_is_first ? mine : theirs,
              " and is now ", one_is_first ? theirs : mine);
      if (!least || text < *least) least = text;
    }
  };
  compare(first, again, true);
  compare(again, first, false);
  if (least) return least;
  const auto named = [](Nanos time) { return time == forever ? "none" : format_time(time); };
  if (first.next != again.next)
    return cat(first.stamp.time > first.tag.time ? "the early end of its step was "
                                                 : "its next event was ",
               named(first.next), " and is now ", named(again.next));
  if (first.reads_from != again.reads_from)
    return "the time before which it reads nothing has changed";
  if (first.finished != again.finished) return "it finishes in only one of the two";
  if (first.outcome != again.outcome) return "it stops the run in only one of the two";
  return std::nullopt;
}

}  // namespace

const LoggedAction& Replay::action_at(std::uint64_t position) {
  if (position >= context_.log().first_kept()) return context_.log()[position];
  if (recalled_.empty() || position < recalled_.front().before.position ||
      position > recalled_.back().before.position) {
    recalled_ = context_.kernel.journal().recall(context_.id, position);
    for (LoggedAction& action : recalled_) {
      std::ranges::sort(action.writes, {}, &Update::item);
      for (Delivery& read : action.reads) {
        const auto& adapt = context_.kernel.table()[read.link].rules.adapt;
        if (adapt && !read.trend) read.value = adapt(read.value);
      }
    }
  }
  return recalled_[position - recalled_.front().before.position];
}

Tag Replay::next_action(std::uint64_t position) {
  if (position == context_.tip()) {
    recalled_.clear();
    return context_.kernel.process(context_.id).next_action();
  }
  const LoggedAction& action = action_at(position);
  return action.failed() ? Tag::never() : action.tag;
}

std::optional<std::string> Replay::departure(const LoggedAction& first, const LoggedAction& again,
                                             bool restored) const {
  const std::optional<std::string> what = difference(context_.kernel.table(), first, again);
  if (!what) return std::nullopt;
  return cat(
      "did not repeat itself ",
      first.before.position == 0 ? "at start-up" : "at " + format_tag(first.tag), ": ", *what,
      restored ? "\nits saved state may be incomplete; `metasync check --rollback` tests that"
               : "\ngiven the same inputs it must write the same outputs",
      "\nseed its random numbers, or mark it `rollback: never`");
}

}  // namespace metasync::sync
