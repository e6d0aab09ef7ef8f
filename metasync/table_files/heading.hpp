// The name and the unit at the head of a table's column.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

namespace metasync::table_files {

struct Heading {
  std::string name;
  std::string unit;
};

/// Splits "flow (m3/s)" and "flow [m3/s]". A bracket that touches the name stays part of it, except
/// in the likes of "time(s)", but may give the unit too.
Heading heading_of(std::string field);

bool opens_bracket(std::string_view text);
/// The text without the brackets around it; empty for "-".
std::string unit_in(std::string_view text);

/// The length of a unit such as "min"; nothing for any other word.
std::optional<std::chrono::nanoseconds> time_unit_named(std::string_view word);

}  // namespace metasync::table_files
