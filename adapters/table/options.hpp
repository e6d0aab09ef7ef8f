// What is known about a table before it is read.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "metasync/action.hpp"
#include "metasync/calendar/calendar.hpp"
#include "metasync/table_files/heading.hpp"

namespace metasync::table {

enum class TimeFormat : std::uint8_t {
  detected,
  elapsed,
  unix_time,
  year_first,
  day_first,
  month_first
};

/// How a table's dates are read, and laid onto the run.
struct DateOptions {
  TimeFormat format = TimeFormat::detected;
  /// The table's own zone, which comes before one in its header and before the run's.
  std::optional<dates::Zone> zone{};
  /// The table's clock never changes, but its offset from UTC is not known.
  bool standard_time = false;
  /// Added to each date, where a row is stamped at the end of the time that it describes.
  Time shift{};
  /// The rows stand for any year. Left out, only a table without years does.
  std::optional<bool> typical_year{};
  /// Most rows may share their date with another, as messages do.
  bool repeats = false;

  std::optional<dates::Calendar> calendar{};
  std::optional<dates::Zone> run_zone{};
  Time until{};
};

/// What the user says about a table. Whatever is left out is detected.
struct Options {
  /// The name that errors start with.
  std::string source = "table";
  /// A space stands for any run of blanks.
  std::optional<char> separator{};
  std::optional<char> decimal{};
  /// False for a table with no time column. It is then found by the first of `columns`.
  bool timed = true;
  /// Several only where a date is spread over them.
  std::vector<std::string> time_columns{};
  std::optional<Time> time_unit{};
  /// The header of a table that has none.
  std::vector<std::string> header{};
  /// The columns to read, in this order; empty for all.
  std::vector<std::string> columns{};
  /// Columns that hold text, whatever it looks like.
  std::vector<std::string> text{};
  /// Cells that count as empty.
  std::vector<std::string> missing{};
  /// 007 is a number, and no code.
  bool padded_numbers = false;
  /// Only `read_table` takes dates, since a late row can settle what an early one means.
  std::optional<DateOptions> dates{};
};

using table_files::Heading;

}  // namespace metasync::table
