// Logical time: a count of nanoseconds and a microstep.
#pragma once

#include <compare>
#include <cstdint>
#include <limits>
#include <string>

#include "metasync/model/words.hpp"

namespace metasync {

/// Nanoseconds, simulated or on the wall clock.
using Nanos = std::int64_t;
constexpr Nanos forever = std::numeric_limits<Nanos>::max();

/// The sum of a time and a duration, which stops at `forever`.
constexpr Nanos plus(Nanos time, Nanos duration) {
  return time > forever - duration ? forever : time + duration;
}

struct Tag {
  static constexpr std::uint32_t last_microstep = std::numeric_limits<std::uint32_t>::max();

  Nanos time = 0;
  std::uint32_t microstep = 0;

  /// After every microstep of an instant. A step at `time` is ordered here.
  static constexpr Tag end_of(Nanos time) { return {time, last_microstep}; }
  static constexpr Tag before_start() { return end_of(-1); }
  static constexpr Tag never() { return end_of(forever); }

  constexpr bool is_never() const { return time == forever; }
  /// The microstep as a simulator and the record see it: zero in a step.
  constexpr std::uint32_t shown_microstep() const {
    return microstep == last_microstep ? 0 : microstep;
  }
  constexpr Tag next() const {
    if (is_never()) return never();
    return microstep == last_microstep ? Tag{time + 1, 0} : Tag{time, microstep + 1};
  }
  constexpr Tag previous() const {
    if (is_never()) return never();
    return microstep == 0 ? end_of(time - 1) : Tag{time, microstep - 1};
  }
  constexpr Tag delayed(Nanos delay) const {
    if (delay == 0) return *this;
    return plus(time, delay) == forever ? never() : Tag{time + delay, 0};
  }

  friend constexpr auto operator<=>(const Tag&, const Tag&) = default;
};

/// A time of the run for a message, with its date if the run has dates. See dated_times.hpp.
std::string format_time(Nanos time);
std::string format_tag(Tag tag);

}  // namespace metasync
