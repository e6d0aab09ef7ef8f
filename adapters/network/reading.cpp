#include "reading.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <metasync/dates.hpp>
#include <metasync/text.hpp>

#include "metasync/calendar/calendar.hpp"

namespace network {

using metasync::cat;
using metasync::Error;
using metasync::quote;
using Kind = Value::Kind;

void Setting::refuse(std::string_view advice) const {
  throw Error(cat(place_, " is ", given() ? value_.brief() : "missing", "; ", advice));
}

void Setting::allow_keys(const Words& keys) const {
  const std::string known = metasync::join(keys, ", ");
  if (value_.kind() != Kind::object) refuse(cat("write a map with some of the keys ", known));
  for (const auto& [key, member] : value_.members()) {
    if (std::ranges::find(keys, key) != keys.end()) continue;
    throw Error(cat(place_, " has the unknown key ", quote(key), "; it takes ", known,
                    metasync::suggestion(key, keys)));
  }
}

Setting Setting::operator[](std::string_view key) const {
  return {value_.kind() == Kind::object ? value_[key] : Value(), cat(place_, ".", key)};
}

std::vector<std::pair<std::string, Setting>> Setting::members() const {
  std::vector<std::pair<std::string, Setting>> members;
  if (!given()) return members;
  if (value_.kind() != Kind::object) refuse("write a map from names to their settings");
  for (const auto& [key, member] : value_.members()) {
    members.emplace_back(Setting(Value::string(key), cat("a name in ", place_)).name(),
                         Setting(member, cat(place_, ".", key)));
  }
  return members;
}

std::vector<Setting> Setting::one_or_many() const {
  if (value_.kind() != Kind::array) return {*this};
  std::vector<Setting> elements;
  for (const Value& element : value_.elements()) {
    elements.emplace_back(element, cat("an entry of ", place_));
  }
  return elements;
}

std::string Setting::name() const {
  if (value_.kind() != Kind::string) refuse("write a name, in quotes if it looks like a number");
  const std::string_view text = value_.as_string();
  if (text.empty() || metasync::has_star(text)) refuse("a name must not be empty or hold a *");
  return std::string(text);
}

std::size_t Setting::choice(const Words& choices, std::string_view what) const {
  const std::string word = value_.kind() == Kind::string ? std::string(value_.as_string()) : "";
  const auto found = std::ranges::find(choices, word);
  if (found != choices.end()) return found - choices.begin();
  constexpr std::size_t most_listed = 12;
  const std::string list =
      choices.size() <= most_listed ? cat(": ", metasync::join(choices, ", ")) : "";
  refuse(cat("write one of ", what, list, metasync::suggestion(word, choices)));
}

double Setting::number(double least, double most) const {
  if (value_.is_number() && value_.as_real() >= least && value_.as_real() <= most) {
    return value_.as_real();
  }
  refuse(cat("write a number from ", std::llround(least), " to ", std::llround(most)));
}

int Setting::integer(int least, int most) const {
  const double number = value_.is_number() ? value_.as_real() : NAN;
  if (number >= least && number <= most && number == std::floor(number)) {
    return static_cast<int>(number);
  }
  refuse(cat("write a whole number from ", least, " to ", most));
}

bool Setting::truth() const {
  if (value_.kind() == Kind::boolean) return value_.as_bool();
  if (!value_.is_number() || std::isnan(value_.as_real())) refuse("write true, false or a number");
  return value_.as_real() > 0;
}

Time Setting::duration() const {
  // Sums of such times stay far below the end of ns-3's clock.
  constexpr Time longest = std::chrono::years(50);
  Time time{};
  try {
    const bool is_text = value_.kind() == Kind::string;
    time = Time(metasync::parse_duration(is_text ? value_.as_string() : value_.json()));
  } catch (const Error& error) {
    throw Error(cat(place_, ": ", error.what()));
  }
  if (time < Time::zero() || time > longest) refuse("write a duration from 0s to 50 years");
  return time;
}

Time Setting::time() const {
  if (value_.kind() != Kind::string) return duration();
  Setting elapsed = *this;
  try {
    using namespace metasync;
    std::optional<dates::Calendar> calendar;
    if (!start_date().empty()) calendar = dates::Calendar::of(start_date(), timezone_name());
    elapsed.value_ =
        Value::string(format_duration(dates::parse_time(value_.as_string(), calendar)));
  } catch (const Error& error) {
    throw Error(cat(place_, ": ", error.what()));
  }
  return elapsed.duration();
}

double Setting::bits_per_second() const {
  const std::string_view text = value_.kind() == Kind::string ? value_.as_string() : "";
  double number = 0;
  const char* end = text.data() + text.size();
  std::string_view unit(std::from_chars(text.data(), end, number).ptr, end);
  while (unit.starts_with(' ')) unit.remove_prefix(1);
  for (const std::string_view prefix : {"", "k", "M", "G"}) {
    const bool matches = unit == cat(prefix, "bps") || unit == cat(prefix, "bit/s");
    if (matches && number >= 1 && number <= 1e12) return number;
    number *= 1000;
  }
  refuse("write a rate from 1bps to 1000Gbps, in bps, kbps, Mbps or Gbps, as in 10Mbps");
}

}  // namespace network
