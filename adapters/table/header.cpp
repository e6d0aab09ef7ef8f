// The header is the first line that names a time column and has a row of its own width below it.
#include "adapters/table/header.hpp"

#include <algorithm>

#include "adapters/table/cells.hpp"
#include "metasync/text.hpp"

namespace metasync::table {
namespace {

using table_files::heading_of;
using table_files::opens_bracket;
using table_files::unit_in;

std::vector<Heading> headings_of(const std::vector<std::string>& fields, char separator) {
  std::vector<Heading> headings;
  for (const std::string& field : fields) {
    if (separator == ' ' && opens_bracket(field) && !headings.empty()) {
      headings.back().unit = unit_in(field);
    } else {
      headings.push_back(heading_of(field));
    }
  }
  while (!headings.empty() && headings.back().name.empty()) headings.pop_back();
  return headings;
}

/// Sets the header's key to the column that is called what the table is found by.
bool find_named_key(Header& header, const Options& options) {
  const auto choose = [&](const auto& fits) {
    const auto found = std::ranges::find_if(header.headings, fits);
    if (found == header.headings.end()) return false;
    header.key = static_cast<std::size_t>(found - header.headings.begin());
    return true;
  };
  const auto called = [](const std::string& name) {
    return [name](const Heading& heading) { return heading.name == name; };
  };
  if (!options.timed) return !options.columns.empty() && choose(called(options.columns.front()));
  if (header.headings.size() < 2) return false;
  if (!options.time_columns.empty()) return choose(called(options.time_columns.front()));
  if (choose([](const Heading& heading) { return lowered(heading.name) == "time"; })) return true;
  if (choose([](const Heading& heading) {
        return lowered(heading.name).starts_with("time_") &&
               time_unit_named(heading.name.substr(5));
      })) {
    Heading& time = header.headings[header.key];
    if (time.unit.empty()) time.unit = time.name.substr(5);
    return true;
  }
  return time_unit_named(header.headings.front().unit) || choose(called("t"));
}

/// `by_place` is a fit whose first column is taken for time, though nothing in the line says so.
enum class Fit : std::uint8_t { no, doubtful, by_place, yes, need_more };

/// Tries one line as the header, with one separator.
class Trial {
 public:
  Trial(std::string_view text, bool complete, const Options& options, Cursor at, char separator)
      : text_(text), complete_(complete), options_(options), at_(at) {
    header.separator = separator;
    header.line = at.line;
    header.body = at;
  }

  Fit run() {
    const auto names = read();
    if (!names) return Fit::need_more;
    if (names->blank() || !names->fault.empty()) return Fit::no;
    return options_.header.empty() ? as_header(*names) : as_first_row(*names);
  }

  Header header;

 private:
  std::optional<Record> read() { return read_record(text_, at_, header.separator, complete_); }

  std::optional<Record> row_below(const Record& names) {
    auto row = read();
    while (row && (row->blank() || (row->comment && !names.comment))) row = read();
    return row;
  }

  bool fits(const Record& row) const {
    const std::size_t width = header.headings.size();
    return !row.comment && row.fields.size() >= width && row.filled() <= width &&
           (!options_.timed || starts_like_number(row.fields[header.key]));
  }

  Fit as_first_row(const Record& row) {
    header.headings = headings_of(options_.header, ',');
    if (header.headings.empty()) return Fit::no;
    const bool named = find_named_key(header, options_);
    if (take_dates(row, named)) return Fit::yes;
    if (row.comment || std::ranges::none_of(row.fields, starts_like_number)) return Fit::no;
    if (fits(row) && starts_like_number(row.fields[header.key])) return Fit::yes;
    return starts_like_number(row.fields.front()) ? Fit::doubtful : Fit::no;
  }

  bool take_dates(const Record& row, bool named) {
    const DateColumns::Place key = named ? DateColumns::Place(header.key) : std::nullopt;
    if (!row.comment) header.dates = find_date_columns(header.headings, row, key, options_);
    if (header.dates) header.key = header.dates->all().front();
    return header.dates.has_value();
  }

  /// Leaves the trial as it was unless the rows below have dates.
  Fit as_dated_header(const Record& names, bool named) {
    if (!options_.dates) return Fit::no;
    Trial trial = *this;
    auto row = trial.row_below(names);
    if (row && trial.take_date_units(*row)) row = trial.row_below(names);
    if (!row || !trial.take_dates(*row, named) || !trial.header.dates) return Fit::no;
    const DateColumns& columns = *trial.header.dates;
    if (starts_like_number(names.fields[trial.header.key]) ||
        is_date_or_clock(names.fields[trial.header.key]))
      return Fit::no;
    header = trial.header;
    // Title lines such as "From,2024-01-01" have dates too, but few of them follow each other.
    for (int count = 0; row && count < 4; ++count, row = trial.row_below(names)) {
      const std::size_t width = header.headings.size();
      if (row->fields.size() < width || row->filled() > width || !columns.read(*row))
        return Fit::doubtful;
    }
    return Fit::yes;
  }

  /// Below the name of a date stands its format, its zone or nothing.
  bool take_date_units(const Record& row) {
    const auto time = std::ranges::find_if(header.headings, names_a_time, &Heading::name);
    const auto place = static_cast<std::size_t>(time - header.headings.begin());
    if (time == header.headings.end() || place >= row.fields.size() ||
        row.filled() > header.headings.size())
      return false;
    const std::string unit = unit_in(row.fields[place]);
    const bool fitting = unit.empty() || unit == "TS" || dates::offset_of(unit) ||
                         lowered(unit).find("yy") != std::string::npos;
    if (!fitting ||
        std::ranges::any_of(row.fields, [](const auto& cell) { return real_of(cell).has_value(); }))
      return false;
    set_units(row);
    return true;
  }

  Fit as_header(const Record& names) {
    header.headings = headings_of(names.fields, header.separator);
    header.body = at_;
    const bool named = find_named_key(header, options_);
    const bool by_place = options_.timed && options_.time_columns.empty() &&
                          header.headings.size() > 1 &&
                          std::ranges::none_of(names.fields, starts_like_number);
    if (const Fit dated = as_dated_header(names, named); dated != Fit::no) return dated;
    if (!named && !by_place) return Fit::no;
    header.by_place = !named;

    auto row = row_below(names);
    if (row && take_units(*row)) row = row_below(names);
    if (!row && !complete_) return Fit::need_more;
    const bool has_unit = options_.time_unit || time_unit_named(header.headings[header.key].unit);
    if (row && fits(*row)) {
      if (named) return Fit::yes;
      return has_unit ? Fit::by_place : Fit::doubtful;
    }
    return named ? Fit::doubtful : Fit::no;
  }

  /// A row with a unit where the time should be gives the units of all columns.
  bool take_units(const Record& row) {
    if (!options_.timed || row.fields.size() <= header.key ||
        row.filled() > header.headings.size() ||
        !time_unit_named(unit_in(row.fields[header.key]))) {
      return false;
    }
    set_units(row);
    return true;
  }

  void set_units(const Record& row) {
    for (std::size_t i = 0; i < row.filled(); ++i) {
      if (std::string unit = unit_in(row.fields[i]); !unit.empty())
        header.headings[i].unit = std::move(unit);
    }
    header.body = at_;
  }

  std::string_view text_;
  bool complete_;
  const Options& options_;
  Cursor at_;
};

/// Whether a line that passes for a header with dates is rather a row of the header above it.
bool is_faulty_row(const Header& line, const Header& above) {
  if (!line.dates || line.separator != above.separator ||
      line.headings.size() != above.headings.size())
    return false;
  const bool has_numbers = std::ranges::any_of(line.headings, starts_like_number, &Heading::name);
  return names_a_time(above.headings[line.key].name) &&
         !names_a_time(line.headings[line.key].name) && (above.dates || has_numbers);
}

[[noreturn]] void no_header(std::string_view text, const Options& options) {
  if (text.find_first_not_of(" \t\r\n") == std::string_view::npos) {
    throw Error(cat(options.source, ": the table is empty"));
  }
  std::string wanted = "a time column, such as \"time (s)\", beside others";
  if (!options.time_columns.empty())
    wanted = cat("the time column ", quote(options.time_columns.front()));
  if (!options.timed && !options.columns.empty()) wanted = quote(options.columns.front());
  throw Error(cat(options.source, ": no line names ", wanted,
                  "; add a header to the table, or give one with the parameter `header`",
                  options.timed ? ", or name the time column with the parameter `time`" : ""));
}

}  // namespace

std::optional<Header> HeaderSearch::resume(std::string_view text, bool complete,
                                           const Options& options) {
  // Rarest in running text first: a table with semicolons may well hold commas and spaces.
  const std::string separators = options.separator ? std::string(1, *options.separator) : "\t;,| ";
  while (at_.offset < text.size()) {
    const std::size_t line_end = text.find('\n', at_.offset);
    if (line_end == std::string_view::npos && !complete) return std::nullopt;
    for (const char separator : separators) {
      Trial trial(text, complete, options, at_, separator);
      const Fit fit = trial.run();
      if (fit == Fit::yes && doubtful_ && is_faulty_row(trial.header, *doubtful_)) return doubtful_;
      if (fit == Fit::yes) return trial.header;
      if (fit == Fit::by_place) {
        // Below a line that looked like the header, this is rather a row with a faulty time.
        return doubtful_ && !doubtful_->dates && doubtful_->separator == separator ? doubtful_
                                                                                   : trial.header;
      }
      if (fit == Fit::need_more) return std::nullopt;
      const bool better = !doubtful_ || (doubtful_->separator == ' ' && separator != ' ');
      const bool first_with_dates = doubtful_ && !doubtful_->dates && trial.header.dates &&
                                    separator != ' ' && doubtful_->by_place;
      if (fit == Fit::doubtful && (better || first_with_dates)) doubtful_ = trial.header;
    }
    // Without a header in the table, a line of numbers cannot be passed over as a title.
    if (doubtful_ && !options.header.empty()) return doubtful_;
    at_ = {std::min(line_end, text.size() - 1) + 1, at_.line + 1};
  }
  if (!complete) return std::nullopt;
  if (!doubtful_) no_header(text, options);
  return doubtful_;
}

}  // namespace metasync::table
