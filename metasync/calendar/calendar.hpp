// Time zones, and the calendar that ties a run's time to dates.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "metasync/calendar/spelling.hpp"  // IWYU pragma: export

namespace metasync::dates {

/// Nanoseconds since 1970-01-01 00:00 UTC, without leap seconds.
using Instant = std::int64_t;

/// The instant at which a clock in UTC shows this; the offset is not applied. Throws Error, worded
/// to follow the date's text, for a day that does not exist or lies outside 1678 to 2261.
Instant as_utc(const Civil& civil);
Civil in_utc(Instant instant);

class Zone {
 public:
  /// An IANA name such as Europe/Berlin, UTC, or an offset such as +01:00. Throws Error.
  explicit Zone(std::string_view name);
  static Zone fixed(std::int64_t offset);

  /// As the constructor takes it, and as pandas does.
  const std::string& name() const { return name_; }
  std::int64_t offset_at(Instant instant) const;
  /// The instants at which this zone's clocks show the date, in order: none if a clock change
  /// skips it, and two if one repeats it. The date's own offset overrides the zone.
  std::vector<Instant> instants_of(const Civil& civil) const;

 private:
  std::string name_;
  std::optional<std::int64_t> fixed_;
};

struct Calendar {
  /// The date of time zero.
  Instant start = 0;
  /// Without one, dates are those of a clock that never changes, and have no offset.
  std::optional<Zone> zone{};

  /// `start` is in ISO 8601, and `timezone` may be empty. Throws Error.
  static Calendar of(std::string_view start, std::string_view timezone);

  /// A time of the run in ISO 8601, such as "2024-03-31T03:00:00+02:00". Decimals of a second
  /// appear only where they are needed, and the offset only with a zone.
  std::string format(std::int64_t time) const;
  /// The time of the run at a date in ISO 8601. Throws Error, also for a date before the start.
  std::int64_t time_of(std::string_view date) const;
};

/// A time of the run, from a duration or a date. Throws Error.
std::int64_t parse_time(std::string_view text, const std::optional<Calendar>& calendar);

}  // namespace metasync::dates
