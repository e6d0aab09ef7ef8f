#include "metasync/spec/dates.hpp"

#include "metasync/spec/fields.hpp"

namespace metasync::spec {
namespace {

std::string zone_name_of(const Node& root) {
  const Node* node = root.find("timezone");
  if (node == nullptr) return {};
  const std::string& name = text_of(*node);
  try {
    return dates::Zone(name).name();
  } catch (const Error& error) {
    node->refuse(error.what());
  }
}

}  // namespace

std::optional<dates::Calendar> calendar_of(const Node& root) {
  const std::string zone = zone_name_of(root);
  const Node* start = root.find("start");
  if (start == nullptr) return std::nullopt;
  const std::string& date = text_of(*start);
  try {
    return dates::Calendar::of(date, zone);
  } catch (const Error& error) {
    start->refuse(error.what());
  }
}

std::optional<dates::Calendar> calendar_in(const std::string& resolved) {
  return calendar_of(parse_yaml(resolved, "the recorded spec"));
}

Environment date_variables(const Node& root) {
  Environment variables;
  std::string zone = zone_name_of(root);
  if (const auto calendar = calendar_of(root)) {
    variables["METASYNC_START"] = calendar->format(0);
    if (calendar->zone) zone = calendar->zone->name();
  }
  if (!zone.empty()) variables["METASYNC_TIMEZONE"] = zone;
  return variables;
}

}  // namespace metasync::spec
