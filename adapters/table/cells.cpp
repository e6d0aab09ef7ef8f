// Reads the numbers and times in a table's cells.
#include "adapters/table/cells.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <limits>

#include "adapters/table/records.hpp"
#include "metasync/text.hpp"

namespace metasync::table {

using table_files::take;
using table_files::take_digits;
using table_files::take_sign;

Value number_of(const std::string& numeral) {
  if (numeral.find_first_of(".e") == std::string::npos) {
    const std::size_t first = numeral.find_first_not_of("-0");
    if (first == std::string::npos) return Value::integer(std::int64_t{0});
    return Value::integer(cat(numeral.front() == '-' ? "-" : "", numeral.substr(first)));
  }
  const double real = std::strtod(numeral.c_str(), nullptr);
  if (std::isinf(real)) throw Error("is too large for a number; write Infinity if that is meant");
  return Value::real(real);
}

std::optional<double> real_of(std::string_view cell) {
  if (const auto plain = numeral(cell, '.')) return std::strtod(plain->c_str(), nullptr);
  const double sign = take_sign(cell) ? -1 : 1;
  const std::string word = lowered(cell);
  if (word == "nan") return std::numeric_limits<double>::quiet_NaN();
  if (word == "inf" || word == "infinity") return sign * std::numeric_limits<double>::infinity();
  return std::nullopt;
}

Time time_of(std::string_view numeral, Time unit) {
  __extension__ using Wide = __int128;
  constexpr Wide largest = std::numeric_limits<std::int64_t>::max();
  // Digits beyond these lie far below a nanosecond of any time that fits.
  constexpr std::size_t kept_digits = 23;
  constexpr long long exponent_bound = 1'000'000'000;

  const bool negative = take(numeral, "-");
  std::string digits(take_digits(numeral));
  const std::string_view fraction = take(numeral, ".") ? take_digits(numeral) : "";
  long long exponent = 0;
  if (take(numeral, "e")) exponent = std::strtoll(std::string(numeral).c_str(), nullptr, 10);
  exponent = std::clamp(exponent, -exponent_bound, exponent_bound) - std::ssize(fraction);
  digits += fraction;
  digits.erase(0, digits.find_first_not_of('0'));
  if (digits.size() > kept_digits) {
    exponent += static_cast<long long>(digits.size() - kept_digits);
    digits.resize(kept_digits);
  }

  Wide count = 0;
  for (const char digit : digits) count = count * 10 + (digit - '0');
  count *= unit.count();
  for (; exponent > 0 && count != 0 && count <= largest; --exponent) count *= 10;
  for (; exponent < -1 && count != 0; ++exponent) count /= 10;
  if (exponent == -1) count = (count + 5) / 10;
  if (count > largest) throw Error("is beyond 292 years; count time from the start of the run");
  return Time(static_cast<std::int64_t>(negative ? -count : count));
}

std::optional<Time> spelt_duration(std::string_view cell) {
  Time total{};
  bool any = false;
  const auto part = [&](std::string_view suffix, Time unit) {
    const std::string_view count = cell.substr(0, cell.find_first_not_of("0123456789."));
    std::string_view rest = cell.substr(count.size());
    if (!numeral(count, '.') || !take(rest, suffix)) return false;
    const Time time = time_of(count, unit);
    if (time > Time::max() - total) throw Error("is beyond 292 years");
    total += time;
    cell = rest;
    any = true;
    return true;
  };
  constexpr std::chrono::hours hour(1);
  constexpr std::chrono::minutes minute(1);
  constexpr std::chrono::seconds second(1);
  if (take(cell, "P")) {
    part("D", 24 * hour);
    if (take(cell, "T")) {
      part("H", hour);
      part("M", minute);
      part("S", second);
    }
  } else if (part(" day", 24 * hour)) {
    take(cell, "s");
    take(cell, ",");
    if (take(cell, " ") && !(part(":", hour) && part(":", minute) && part("", second)))
      return std::nullopt;
  }
  return any && cell.empty() ? std::optional(total) : std::nullopt;
}

std::string decimal_of(Time time, Time unit) {
  if (time < Time::zero()) return cat("-", decimal_of(-time, unit));
  std::string fraction = std::to_string((time % unit + unit).count()).substr(1);
  fraction.erase(fraction.find_last_not_of('0') + 1);
  return cat(time / unit, fraction.empty() ? "" : ".", fraction);
}

Value between(Time from, const Value& earlier, Time to, const Value& later, Time time) {
  if (time == from || earlier == later || !earlier.is_number() || !later.is_number()) {
    return earlier;
  }
  const auto since = [&](Time end) {
    return static_cast<long double>(end.count()) - static_cast<long double>(from.count());
  };
  const auto share = static_cast<double>(since(time) / since(to));
  return Value::real(std::lerp(earlier.as_real(), later.as_real(), share));
}

}  // namespace metasync::table
