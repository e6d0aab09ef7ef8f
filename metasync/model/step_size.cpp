#include "metasync/model/step_size.hpp"

#include <charconv>
#include <optional>
#include <utility>

#include "metasync/model/error.hpp"
#include "metasync/model/words.hpp"

namespace metasync {
namespace {

__extension__ using Wide = __int128;
constexpr std::int64_t second = 1'000'000'000;
constexpr std::int64_t largest = std::numeric_limits<std::int64_t>::max() - 1;
constexpr std::string_view examples = "write it as in 20ms, 1/60 s or 60 Hz";

/// In its lowest terms. Errors are worded to follow the step's text.
struct Fraction {
  std::int64_t above = 1;
  std::int64_t below = 1;

  Fraction inverse() const { return {below, above}; }
  Fraction operator*(Fraction other) const {
    Wide top = Wide{above} * other.above;
    Wide bottom = Wide{below} * other.below;
    Wide common = top;
    for (Wide rest = bottom; rest != 0;) common = std::exchange(rest, common % rest);
    top /= common;
    bottom /= common;
    if (top / bottom > largest) throw Error("is longer than the limit of 292 years");
    if (top > largest || bottom > largest) throw Error("has too many digits");
    return {static_cast<std::int64_t>(top), static_cast<std::int64_t>(bottom)};
  }
};

void skip_spaces(std::string_view& rest) {
  for (std::size_t size = 0; std::exchange(size, rest.size()) != rest.size();) {
    for (const std::string_view space : {" ", "\t", "\u00a0", "\u202f"}) {
      if (rest.starts_with(space)) rest.remove_prefix(space.size());
    }
  }
}

bool take(std::string_view& rest, char mark) {
  if (!rest.starts_with(mark)) return false;
  rest.remove_prefix(1);
  return true;
}

bool starts_with_digit(std::string_view text) {
  return !text.empty() && text[0] >= '0' && text[0] <= '9';
}

/// A positive decimal number and the spaces around it; nothing if there is none.
std::optional<Fraction> take_number(std::string_view& rest) {
  skip_spaces(rest);
  if (rest.starts_with('-')) throw Error("is negative");
  take(rest, '+');
  std::string digits;
  int exponent = 0;
  for (; starts_with_digit(rest); rest.remove_prefix(1)) digits += rest[0];
  if (take(rest, '.')) {
    for (; starts_with_digit(rest); rest.remove_prefix(1), --exponent) digits += rest[0];
  }
  if (digits.empty()) return std::nullopt;
  if (rest.starts_with(',')) throw Error("has a comma; write a decimal point, as in 59.94 Hz");
  if (take(rest, 'e') || take(rest, 'E')) {
    take(rest, '+');
    std::int8_t power = 0;
    const auto read = std::from_chars(rest.data(), rest.data() + rest.size(), power);
    if (read.ec != std::errc{}) throw Error("has a bad exponent");
    rest.remove_prefix(read.ptr - rest.data());
    exponent += power;
  }
  skip_spaces(rest);
  for (; digits.ends_with('0'); ++exponent) digits.pop_back();
  if (digits.empty()) throw Error("has a zero in it, so it is no length of time");
  Fraction number;
  if (std::from_chars(digits.data(), digits.data() + digits.size(), number.above).ec != std::errc{})
    throw Error("has too many digits");
  for (; exponent > 0; --exponent) number = number * Fraction{10, 1};
  for (; exponent < 0; ++exponent) number = number * Fraction{1, 10};
  return number;
}

Fraction length_of(std::string_view unit) {
  if (unit.empty()) throw Error(cat("has no unit; ", examples));
  try {
    if (unit[0] > '9' || (unit[0] & 0x80) != 0) return {parse_duration(cat("1 ", unit)), 1};
  } catch (const Error&) {  // NOLINT(bugprone-empty-catch): refused below, in the words of a step
  }
  throw Error(cat("has the unknown unit ", quote(unit), "; ", examples));
}

/// The nanoseconds of one cycle at a rate of 1 in this unit.
std::optional<Fraction> period_of(std::string_view unit) {
  constexpr std::pair<std::string_view, std::int64_t> rates[] = {
      {"mHz", 1000 * second}, {"Hz", second},     {"hz", second},
      {"HZ", second},         {"kHz", 1'000'000}, {"khz", 1'000'000},
      {"KHz", 1'000'000},     {"MHz", 1000},      {"GHz", 1}};
  for (const auto& [name, period] : rates) {
    if (unit == name) return Fraction{period, 1};
  }
  return std::nullopt;
}

Fraction fraction_in(std::string_view rest) {
  const std::optional<Fraction> first = take_number(rest);
  if (!first) throw Error(cat("must begin with a number; ", examples));
  Fraction number = *first;
  if (take(rest, '/')) {
    const std::optional<Fraction> divisor = take_number(rest);
    // As in 4/h.
    if (!divisor) return length_of(rest) * number.inverse();
    number = number * divisor->inverse();
  }
  if (const auto period = period_of(rest)) return *period * number.inverse();
  return number * length_of(rest);
}

StepSize step_of(Fraction fraction) {
  if (fraction.above < fraction.below) throw Error("is shorter than 1ns");
  StepSize step = fraction.above;
  step.denominator = fraction.below;
  return step;
}

bool is_fraction_or_rate(std::string_view text) {
  return text.find('/') != std::string_view::npos || text.ends_with('z') || text.ends_with('Z');
}

}  // namespace

StepSize parse_step(std::string_view text) {
  const std::string_view trimmed = text.substr(0, text.find_last_not_of(" \t") + 1);
  if (!is_fraction_or_rate(trimmed)) {
    try {
      return parse_duration(text);
    } catch (const Error& error) {
      if (!std::string_view(error.what()).ends_with("nanoseconds")) throw;
      throw Error(cat(error.what(), "\nwrite a fraction or a rate, as in 1/60 s or 60 Hz"));
    }
  }
  try {
    return step_of(fraction_in(trimmed));
  } catch (const Error& error) {
    throw Error(cat("the step ", quote(text), " ", error.what()));
  }
}

std::string format_step(StepSize step) {
  if (step.is_whole()) return format_duration(step.numerator);
  if (step.denominator > largest / second) return cat(step.numerator, '/', step.denominator, " ns");
  const Fraction seconds = Fraction{step.numerator, step.denominator} * Fraction{1, second};
  return cat(seconds.above, '/', seconds.below, " s");
}

StepSize part_of(StepSize step, std::int64_t parts) {
  try {
    return step_of(Fraction{step.numerator, step.denominator} * Fraction{1, parts});
  } catch (const Error& error) {
    throw Error(cat("the step ", format_step(step), " divided by ", parts, " ", error.what()));
  }
}

}  // namespace metasync
