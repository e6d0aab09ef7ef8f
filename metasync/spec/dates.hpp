// The spec's `start` and `timezone`, and times that may be written as dates.
#pragma once

#include "metasync/calendar/calendar.hpp"  // IWYU pragma: export
#include "metasync/spec/node.hpp"

namespace metasync::spec {

/// Nothing if the spec has no `start`. Throws SpecError.
std::optional<dates::Calendar> calendar_of(const Node& root);
/// The same from the resolved text of a spec, which is what a record keeps.
std::optional<dates::Calendar> calendar_in(const std::string& resolved);

using dates::parse_time;

/// The variables that tell a simulator of `start` and `timezone`. Throws SpecError.
Environment date_variables(const Node& root);

}  // namespace metasync::spec
