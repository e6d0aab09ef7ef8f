// When a simulator acts. The daemon and the wrapper both follow these rules, so they agree on the
// next action without a message.
#pragma once

#include <algorithm>

#include "metasync/model/step_size.hpp"
#include "metasync/model/tag.hpp"

namespace metasync {

/// Which of its supplier's values a consumer's step gets.
enum class Read : std::uint8_t { start, end, mean, linear };

/// For a consumer that reads at the end of each `step`: the action that reads a delivery at this
/// tag. A step of zero, the start of the run and what lies after it leave the tag as it is.
constexpr Tag step_that_reads(Tag delivery, StepSize step, Nanos until) {
  if (step == 0 || delivery.time <= 0 || delivery.time > until) return delivery;
  return Tag::end_of(step.floor(delivery.time - 1));
}

struct Pace {
  /// Zero for an event-based simulator.
  StepSize step{};
  Nanos until = 0;
  /// A step may end early. The next one then goes on to the same multiple of `step`.
  bool ends_early = false;
  /// For what is built in: outputs have the action's own tag. Every cycle has a simulator too.
  bool instant = false;
  /// An event-based simulator acts no sooner within an instant than this, by when the suppliers
  /// that it reads at the end have finished with that instant.
  std::uint32_t first_microstep = 0;

  bool stepped() const { return step.numerator > 0; }

  /// The tag on the outputs of the action at `tag`. A step that ends early names that time as
  /// `next`.
  Tag stamp(Tag tag, Nanos next = forever) const {
    if (!stepped() || tag.is_never()) return instant ? tag : tag.next();
    if (ends_early) return {std::min({step.after(tag.time), until, next}), 0};
    // The sum spares every action of a whole step a division.
    return {
        std::min(step.is_whole() ? plus(tag.time, step.numerator) : step.after(tag.time), until),
        0};
  }
  /// The least that it can be, before the action is done.
  Tag earliest_stamp(Tag tag) const {
    return ends_early ? stamp(tag, plus(tag.time, 1)) : stamp(tag);
  }
};

/// Where a simulator stands between two actions.
struct Cursor {
  /// Start-up is position 0, so this counts start-up and the actions done.
  std::uint64_t position = 0;
  /// Every delivery up to here has been read.
  Tag heard = Tag::before_start();
  /// The next step or own event.
  Tag own = Tag::never();
  /// Actions before this time read nothing.
  Nanos reads_from = 0;
  /// It has stopped the run or failed, and acts no more.
  bool halted = false;

  /// The next action, given the earliest unread delivery on a waking input.
  Tag upcoming(const Pace& pace, Tag waking) const {
    if (halted) return Tag::never();
    if (pace.stepped()) return own.time < pace.until ? own : Tag::never();
    const Tag tag = std::min(own, std::max(waking, Tag{reads_from, 0}));
    return tag.time <= pace.until ? std::max(tag, Tag{tag.time, pace.first_microstep})
                                  : Tag::never();
  }

  /// The latest delivery that the action at `tag` may read.
  Tag reach(Tag tag) const { return tag.time < reads_from ? heard : tag; }

  /// Moves past the action at `tag`, whose reply named `next` (or `forever`) and `promised` to
  /// read nothing before that time.
  void pass(const Pace& pace, Tag tag, Nanos next, Nanos promised) {
    const bool start = position++ == 0;
    if (!start) heard = reach(tag);
    reads_from = std::max(reads_from, promised);
    if (pace.stepped()) {
      own = Tag::end_of(start ? 0 : pace.stamp(tag, next).time);
    } else if (next == forever) {
      own = Tag::never();
    } else {
      own = !start && next == tag.time ? tag.next() : Tag{next, 0};
    }
  }

  friend bool operator==(const Cursor&, const Cursor&) = default;
};

}  // namespace metasync
