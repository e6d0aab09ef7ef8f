#include "metasync/table_files/heading.hpp"

#include <algorithm>
#include <array>

#include "metasync/model/csv.hpp"
#include "metasync/model/error.hpp"
#include "metasync/model/words.hpp"
#include "metasync/table_files/numerals.hpp"

namespace metasync::table_files {
namespace {

using csv::lowered;
using csv::trimmed;

/// Tells the unit in "P[kW]" and "P(kW)" from the index in "x[2]" and the argument in "v(out)".
bool is_attached_unit(std::string_view name, std::string_view text, char bracket) {
  if (name == "der" || text.find_first_not_of("0123456789,: ") == std::string_view::npos)
    return false;
  if (bracket == '[') return text != "i" && text != "j" && text != "k" && text != "n";
  if (text.find_first_of("/%^") != std::string_view::npos || text.starts_with("°")) return true;
  constexpr auto units = std::to_array<std::string_view>(
      {"W",    "Wh",   "Wp",  "VA",  "var", "VAr", "V",  "A",  "Ah", "J",
       "N",    "Nm",   "Pa",  "bar", "K",   "Hz",  "m",  "m2", "m3", "g",
       "degC", "degF", "deg", "rad", "rpm", "ppm", "pu", "dB", "dBm"});
  const bool prefixed = text.find_first_of("umchkMG") == 0;
  return std::ranges::any_of(units, [&](std::string_view unit) {
    return text == unit || (prefixed && text.substr(1) == unit);
  });
}

}  // namespace

bool opens_bracket(std::string_view text) { return text.starts_with('(') || text.starts_with('['); }

std::string unit_in(std::string_view text) {
  if (text.size() > 1 && opens_bracket(text) && (text.ends_with(')') || text.ends_with(']'))) {
    text = trimmed(text.substr(1, text.size() - 2));
  }
  return text == "-" ? "" : std::string(text);
}

Heading heading_of(std::string field) {
  std::ranges::replace(field, '\n', ' ');
  for (const auto& [wide, plain] : {std::pair("\uFF08", "("), std::pair("\uFF09", ")")}) {
    if (const std::size_t at = field.rfind(wide); at != std::string::npos)
      field.replace(at, 3, plain);
  }
  const std::string_view text = trimmed(field);
  if (!text.ends_with(')') && !text.ends_with(']')) return {std::string(text), ""};
  const char close = text.back();
  const char open = close == ')' ? '(' : '[';
  std::size_t start = text.size();
  int depth = 0;
  do {
    --start;
    depth += static_cast<int>(text[start] == close) - static_cast<int>(text[start] == open);
  } while (depth > 0 && start > 0);
  const std::string_view name = trimmed(text.substr(0, start));
  const std::string unit = unit_in(text.substr(start));
  const bool is_time = time_unit_named(unit) && (name.size() > 1 || name == "t");
  if (name.empty()) return {std::string(text), ""};
  if (name.size() == start && !is_time)
    return {std::string(text), is_attached_unit(name, unit, open) ? unit : ""};
  return {std::string(name), unit};
}

std::optional<std::chrono::nanoseconds> time_unit_named(std::string_view word) {
  if (word.empty() || starts_like_number(word)) return std::nullopt;
  try {
    return std::chrono::nanoseconds(parse_duration(cat("1 ", lowered(word))));
  } catch (const Error&) {
    return std::nullopt;
  }
}

}  // namespace metasync::table_files
