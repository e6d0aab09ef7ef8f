// Finds the header of a table that has no time column, by the names that it is expected to hold.
#pragma once

#include <functional>

#include "metasync/model/csv.hpp"

namespace metasync::table_files {

struct HeaderLine {
  char separator = ',';
  /// It has no fields if the text has nothing but comments and empty rows.
  csv::Record names{};
  /// Where the rows start.
  csv::Cursor body{};
};

/// The first line with the most fields that are expected; with none, the first line. A line that
/// starts with # is taken only if no other has any. The separator is detected unless it is given.
HeaderLine find_header(std::string_view text,
                       const std::function<bool(const std::string&)>& is_expected,
                       std::optional<char> separator = {});

/// Whether the column holds remarks for people.
bool is_remarks_heading(const std::string& heading);
/// Whether the line is a sentence, and no row with cells missing.
bool is_remark(const csv::Record& record, std::size_t width);

}  // namespace metasync::table_files
