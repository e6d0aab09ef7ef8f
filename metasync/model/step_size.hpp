// The step of a time-stepped simulator, and the times at which its steps start.
#pragma once

#include <compare>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>

namespace metasync {

/// A fraction of nanoseconds in its lowest terms: zero for no step, and otherwise at least 1 ns.
/// Step k starts at the whole nanosecond nearest to k steps, a half rounding up. So two steps may
/// differ in length by 1 ns, and no time may be worked out by adding lengths.
///
/// Times are nanoseconds and not negative. A result beyond their range is the largest time.
struct StepSize {
  std::int64_t numerator = 0;
  std::int64_t denominator = 1;

  constexpr StepSize() = default;
  // NOLINTNEXTLINE(google-explicit-constructor,hicpp-explicit-conversions)
  constexpr StepSize(std::int64_t nanoseconds) : numerator(nanoseconds) {}

  constexpr bool is_whole() const { return denominator == 1; }
  /// The length of the first step. It serves for estimates, and never for the time of a step.
  constexpr std::int64_t rounded() const { return start(1); }
  constexpr double seconds() const {
    return static_cast<double>(numerator) / (static_cast<double>(denominator) * 1e9);
  }

  /// When the step with this number starts.
  constexpr std::int64_t start(std::int64_t number) const {
    Wide time = Wide{number} * numerator;
    if (!is_whole()) time = (time + denominator / 2) / denominator;
    constexpr std::int64_t largest = std::numeric_limits<std::int64_t>::max();
    return time > largest ? largest : static_cast<std::int64_t>(time);
  }
  /// The number of the step that starts at `time` or is then under way.
  constexpr std::int64_t number_at(std::int64_t time) const {
    if (is_whole()) return time / numerator;
    return static_cast<std::int64_t>(((Wide{time} + 1) * denominator - denominator / 2 - 1) /
                                     numerator);
  }
  /// The last start of a step that is no later than `time`.
  constexpr std::int64_t floor(std::int64_t time) const { return start(number_at(time)); }
  /// The first start of a step that is later than `time`.
  constexpr std::int64_t after(std::int64_t time) const {
    return time == std::numeric_limits<std::int64_t>::max() ? time : start(number_at(time) + 1);
  }
  /// The first start of a step that is no earlier than `time`.
  constexpr std::int64_t ceil(std::int64_t time) const { return time <= 0 ? 0 : after(time - 1); }

  friend constexpr bool operator==(const StepSize&, const StepSize&) = default;
  friend constexpr std::strong_ordering operator<=>(const StepSize& a, const StepSize& b) {
    return Wide{a.numerator} * b.denominator <=> Wide{b.numerator} * a.denominator;
  }

 private:
  __extension__ using Wide = __int128;
};

/// From a duration, a fraction such as "1/60 s" or a rate such as "60 Hz". Throws Error.
StepSize parse_step(std::string_view text);
/// An exact spelling that parse_step reads, such as "20ms" or "1/60 s".
std::string format_step(StepSize step);
/// One of so many equal parts of a step. Throws Error if that is shorter than 1 ns.
StepSize part_of(StepSize step, std::int64_t parts);

}  // namespace metasync
