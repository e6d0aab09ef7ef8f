#include "metasync/calendar/calendar.hpp"

#include <cctz/time_zone.h>

#include <cstdlib>

#include "metasync/model/error.hpp"
#include "metasync/model/words.hpp"

namespace metasync::dates {
namespace {

constexpr cctz::civil_second epoch(1970, 1, 1);

std::int64_t whole_seconds(Instant instant) {
  return instant / second - (instant % second < 0 ? 1 : 0);
}

cctz::time_point<cctz::seconds> point_of(std::int64_t seconds) {
  return cctz::time_point<cctz::seconds>(cctz::seconds(seconds));
}

/// cctz keeps the zones that it has read.
cctz::time_zone rules_of(const std::string& name) {
  cctz::time_zone rules;
  // cctz would also take a path, or this machine's own zone, which differs from host to host.
  const bool is_name =
      !name.empty() && name[0] >= 'A' && name[0] <= 'Z' && name.find('.') == std::string::npos;
  if (!is_name || !cctz::load_time_zone(name, &rules)) {
    throw Error(cat("unknown time zone ", quote(name),
                    "\nwrite an IANA name such as Europe/Berlin, or UTC, or an offset such as "
                    "\"+01:00\"; the names come from the package tzdata"));
  }
  return rules;
}

std::string offset_text(std::int64_t offset) {
  const auto two = [](std::int64_t number) { return cat(100 + number).substr(1); };
  const std::int64_t size = std::abs(offset);
  return cat(offset < 0 ? '-' : '+', two(size / hour), ':', two(size % hour / minute),
             size % minute != 0 ? ':' + two(size % minute / second) : "");
}

Civil iso_date(std::string_view text) {
  const std::optional<Spelling> spelling = spelling_of(text);
  if (!spelling || spelling->order != Order::year_first || spelling->short_year())
    throw Error("is not in ISO 8601; write it as 2024-03-31 or 2024-03-31T14:30");
  return spelling->civil(Order::year_first);
}

Instant only_instant(const Civil& civil, const std::optional<Zone>& zone) {
  if (!zone && civil.offset)
    throw Error("has an offset from UTC, but `start` has none; add `timezone` to the spec");
  if (!zone) return as_utc(civil);
  const std::vector<Instant> instants = zone->instants_of(civil);
  if (instants.empty())
    throw Error(cat("does not exist in ", zone->name(), ", where the clocks skip it"));
  if (instants.size() > 1) {
    throw Error(cat("comes twice in ", zone->name(), "; add ",
                    offset_text(zone->offset_at(instants[0])), " for the first or ",
                    offset_text(zone->offset_at(instants[1])), " for the second"));
  }
  return instants[0];
}

}  // namespace

Instant as_utc(const Civil& civil) {
  if (civil.year < 1678 || civil.year > 2261) throw Error("is outside the years 1678 to 2261");
  const cctz::civil_second midnight(civil.year, civil.month, civil.day);
  if (midnight.month() != civil.month || midnight.day() != civil.day)
    throw Error(
        cat("does not exist: ", civil.year, " has no day ", civil.day, " in month ", civil.month));
  return (midnight - epoch) * second + civil.clock;
}

Civil in_utc(Instant instant) {
  const cctz::civil_second date = epoch + whole_seconds(instant);
  return {static_cast<int>(date.year()), date.month(), date.day(), (instant % day + day) % day};
}

Zone::Zone(std::string_view name) : name_(name), fixed_(offset_of(name)) {
  if (fixed_) {
    name_ = *fixed_ == 0 ? "UTC" : offset_text(*fixed_);
  } else {
    rules_of(name_);
  }
}

Zone Zone::fixed(std::int64_t offset) { return Zone(offset_text(offset)); }

std::int64_t Zone::offset_at(Instant instant) const {
  if (fixed_) return *fixed_;
  return rules_of(name_).lookup(point_of(whole_seconds(instant))).offset * second;
}

std::vector<Instant> Zone::instants_of(const Civil& civil) const {
  const Instant shown = as_utc(civil);
  if (const auto offset = civil.offset ? civil.offset : fixed_) return {shown - *offset};
  const std::int64_t seconds = whole_seconds(shown);
  const auto found = rules_of(name_).lookup(epoch + seconds);
  const auto instant = [&](auto point) {
    return shown + (point.time_since_epoch().count() - seconds) * second;
  };
  if (found.kind == cctz::time_zone::civil_lookup::SKIPPED) return {};
  if (found.kind == cctz::time_zone::civil_lookup::UNIQUE) return {instant(found.pre)};
  return {instant(found.pre), instant(found.post)};
}

Calendar Calendar::of(std::string_view start, std::string_view timezone) {
  Calendar calendar;
  if (!timezone.empty()) calendar.zone = Zone(timezone);
  try {
    const Civil civil = iso_date(start);
    if (!calendar.zone && civil.offset) calendar.zone = Zone::fixed(*civil.offset);
    calendar.start = only_instant(civil, calendar.zone);
  } catch (const Error& error) {
    throw Error(cat("the date ", quote(start), " ", error.what()));
  }
  return calendar;
}

std::string Calendar::format(std::int64_t time) const {
  // Seconds and their fractions are added apart, since the sum may lie beyond an Instant.
  const auto fraction_of = [](std::int64_t count) { return (count % second + second) % second; };
  const std::int64_t nanos = fraction_of(start) + fraction_of(time);
  const std::int64_t seconds = whole_seconds(start) + whole_seconds(time) + nanos / second;
  const std::int64_t offset =
      zone ? zone->offset_at(std::min(seconds, INT64_MAX / second) * second) : 0;
  std::string fraction = cat(second + nanos % second).substr(1);
  fraction.erase(fraction.find_last_not_of('0') + 1);
  return cat(
      cctz::format("%Y-%m-%dT%H:%M:%S", point_of(seconds + offset / second), cctz::utc_time_zone()),
      fraction.empty() ? "" : ".", fraction, zone ? offset_text(offset) : "");
}

std::int64_t Calendar::time_of(std::string_view date) const {
  try {
    const Instant instant = only_instant(iso_date(date), zone);
    if (instant < start) throw Error(cat("is before the start, ", format(0)));
    std::int64_t time = 0;
    if (__builtin_sub_overflow(instant, start, &time))
      throw Error("is more than 292 years after the start");
    return time;
  } catch (const Error& error) {
    throw Error(cat("the date ", quote(date), " ", error.what()));
  }
}

std::int64_t parse_time(std::string_view text, const std::optional<Calendar>& calendar) {
  const bool is_number = text.find_first_not_of("0123456789") == std::string_view::npos;
  if (is_number || !spelling_of(text)) return parse_duration(text);
  if (!calendar) {
    throw Error(cat(quote(text), " is a date, but the spec has no `start`\n",
                    "add the date of time zero, as in `start: 2024-01-01`"));
  }
  return calendar->time_of(text);
}

}  // namespace metasync::dates
