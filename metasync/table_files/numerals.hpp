// Reads numbers as people, spreadsheets and programs spell them in a table's cells.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace metasync::table_files {

// These three remove from the front of the text what they have read.
bool take(std::string_view& text, std::string_view prefix);
std::string_view take_digits(std::string_view& text);
/// True for a minus, be it the hyphen or the typographer's.
bool take_sign(std::string_view& text);

/// The cell respelt as C writes numbers, such as "-1234.5e3"; nothing if it is no number when
/// `mark` is the decimal mark. Takes digits in groups of three, and Fortran's exponents.
std::optional<std::string> numeral(std::string_view cell, char mark);

/// Whether the cell begins as a number does.
bool starts_like_number(std::string_view cell);

/// A table's decimal mark: the one that the user gave, or the first that a cell leaves no doubt of.
class DecimalMark {
 public:
  explicit DecimalMark(std::optional<char> given) : mark_(given), given_(given.has_value()) {}

  std::optional<char> known() const { return mark_; }
  void learn(std::string_view cell, std::size_t line);
  /// As `numeral`. Throws Error, to follow the cell in a sentence, if the cell could be read in two
  /// ways or has the other mark.
  std::optional<std::string> numeral_in(std::string_view cell, std::size_t line, char separator);

 private:
  std::optional<char> mark_;
  bool given_;
  std::size_t line_ = 0;
};

}  // namespace metasync::table_files
