#include "metasync/cli/dated_messages.hpp"

#include "metasync/model/dated_times.hpp"

namespace metasync::cli {

void date_messages_by(const std::optional<dates::Calendar>& calendar) {
  if (!calendar) return date_times_by({});
  date_times_by([calendar = *calendar](Nanos time) { return calendar.format(time); });
}

void date_messages_by(const record::Tables& record) {
  std::optional<dates::Calendar> calendar;
  try {
    if (!record.text("start_ns").empty()) {
      const std::string zone = record.text("timezone");
      calendar = {record.integer("start_ns"),
                  zone.empty() ? std::nullopt : std::optional(dates::Zone(zone))};
    }
  } catch (const Error&) {  // NOLINT(bugprone-empty-catch): a zone that this host lacks
  }
  date_messages_by(calendar);
}

}  // namespace metasync::cli
