#include "metasync/model/dated_times.hpp"

#include <optional>
#include <utility>

namespace metasync {
namespace {

std::optional<std::function<std::string(Nanos)>>& dates() {
  static std::optional<std::function<std::string(Nanos)>> function;
  return function;
}

std::string date_at(Nanos time) {
  const auto& date_of = dates();
  return date_of && *date_of && time >= 0 && time != forever ? (*date_of)(time) : "";
}

}  // namespace

void date_times_by(std::function<std::string(Nanos)> date_of) {
  if (!dates()) dates() = std::move(date_of);
}

std::string date_remark(Nanos time) {
  const std::string date = date_at(time);
  return date.empty() ? "" : cat(" (", date, ")");
}

std::string format_time(Nanos time) { return format_duration(time) + date_remark(time); }

std::string format_tag(Tag tag) {
  if (tag.is_never()) return "the end";
  if (tag.shown_microstep() == 0) return format_time(tag.time);
  const std::string date = date_at(tag.time);
  return cat(format_duration(tag.time), " (", date, date.empty() ? "" : ", ", "microstep ",
             tag.microstep, ")");
}

}  // namespace metasync
