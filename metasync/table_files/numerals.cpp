#include "metasync/table_files/numerals.hpp"

#include <algorithm>
#include <array>

#include "metasync/model/error.hpp"
#include "metasync/model/words.hpp"

namespace metasync::table_files {
namespace {

/// The digits before the decimal mark, without the marks between their groups of three.
std::string take_whole(std::string_view& text, char mark) {
  std::string whole(take_digits(text));
  if (whole.empty() || whole.size() > 3 || whole.front() == '0') return whole;
  const std::array<std::string_view, 5> groupers{mark == '.' ? "," : ".", " ", "'", "\xC2\xA0",
                                                 "\xE2\x80\xAF"};
  const auto* grouper =
      std::ranges::find_if(groupers, [&](std::string_view one) { return text.starts_with(one); });
  if (grouper == groupers.end()) return whole;
  for (std::string_view rest = text; take(rest, *grouper); text = rest) {
    const std::string_view group = take_digits(rest);
    if (group.size() != 3) break;
    whole += group;
  }
  return whole;
}

}  // namespace

bool take(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

std::string_view take_digits(std::string_view& text) {
  const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
  text.remove_prefix(digits.size());
  return digits;
}

bool take_sign(std::string_view& text) {
  if (take(text, "-") || take(text, "\xE2\x88\x92")) return true;
  take(text, "+");
  return false;
}

std::optional<std::string> numeral(std::string_view cell, char mark) {
  std::string out = take_sign(cell) ? "-" : "";
  const std::string whole = take_whole(cell, mark);
  const bool pointed = take(cell, std::string_view(&mark, 1));
  const std::string_view fraction = pointed ? take_digits(cell) : "";
  if (whole.empty() && fraction.empty()) return std::nullopt;
  out += whole;
  if (pointed) out += cat(".", fraction);
  if (cell.empty()) return out;

  // Fortran writes D in double precision, and drops the letter when the exponent has three digits.
  const bool lettered =
      take(cell, "e") || take(cell, "E") || (pointed && (take(cell, "d") || take(cell, "D")));
  if (!lettered && !(pointed && cell.size() == 4 && (cell[0] == '-' || cell[0] == '+'))) {
    return std::nullopt;
  }
  out += take_sign(cell) ? "e-" : "e";
  const std::string_view exponent = take_digits(cell);
  if (exponent.empty() || !cell.empty()) return std::nullopt;
  return cat(out, exponent);
}

bool starts_like_number(std::string_view cell) {
  take_sign(cell);
  if (!take(cell, ".")) take(cell, ",");
  return !take_digits(cell).empty();
}

void DecimalMark::learn(std::string_view cell, std::size_t line) {
  if (mark_ || cell.find_first_of(".,") == std::string_view::npos) return;
  const auto by_point = numeral(cell, '.');
  const auto by_comma = numeral(cell, ',');
  if (by_point.has_value() == by_comma.has_value()) return;
  const char mark = by_point ? '.' : ',';
  if (cell.find(mark) == std::string_view::npos) return;
  mark_ = mark;
  line_ = line;
}

std::optional<std::string> DecimalMark::numeral_in(std::string_view cell, std::size_t line,
                                                   char separator) {
  if (cell.find_first_of(".,") == std::string_view::npos) return numeral(cell, '.');
  const auto by_point = numeral(cell, '.');
  const auto by_comma = numeral(cell, ',');
  if (!by_point && !by_comma) return std::nullopt;
  const bool two_ways = by_point && by_comma;
  const char own = cell.find('.') != std::string_view::npos ? '.' : ',';

  // Semicolons come from the countries that write 1.250 for 1250. Elsewhere a point is a point.
  if (!mark_ && two_ways && own == '.' && separator != ';') {
    mark_ = '.';
    line_ = line;
  }
  if (two_ways && !given_ && mark_ != own) {
    throw Error(cat("could be ", *by_point, " or ", *by_comma, R"(; set `decimal: "."` for the )",
                    R"(first, or `decimal: ","` for the second)"));
  }
  if (!mark_) return by_point ? by_point : by_comma;
  if (auto read = *mark_ == '.' ? by_point : by_comma) return read;
  throw Error(cat("does not fit the decimal ", *mark_ == '.' ? "point" : "comma",
                  given_ ? " that the parameter `decimal` sets" : cat(" on line ", line_),
                  "; use one decimal mark throughout, or list the column in the parameter `text`"));
}

}  // namespace metasync::table_files
