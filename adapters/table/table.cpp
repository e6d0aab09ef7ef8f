// Turns the records below a header into rows of typed values.
#include "adapters/table/table.hpp"

#include <algorithm>
#include <set>

#include "adapters/table/cells.hpp"
#include "adapters/table/dated_rows.hpp"
#include "adapters/table/layouts.hpp"
#include "metasync/text.hpp"

namespace metasync::table {
namespace {

constexpr std::string_view or_as_text = ", or list the column in the parameter `text`";

std::string shown(std::string_view cell) {
  constexpr std::size_t longest = 60;
  if (!is_utf8(cell)) return "a cell";
  if (cell.size() <= longest) return quote(cell);
  std::string_view start = cell.substr(0, longest);
  while (!is_utf8(start)) start.remove_suffix(1);
  return quote(cat(start, "..."));
}

std::string type_of(const Value& value) {
  switch (value.kind()) {
    case Value::Kind::boolean:
      return "boolean";
    case Value::Kind::integer:
      return "integer";
    case Value::Kind::real:
      return "number";
    case Value::Kind::array:
      return "array";
    case Value::Kind::object:
      return "object";
    default:
      return "string";
  }
}

}  // namespace

Table read_table(std::string_view text, const Options& options) {
  Options implied = options;
  const std::string plain = in_plain_layout(std::string(text), implied);
  Reader reader(implied);
  reader.feed(plain);
  reader.finish();
  reader.find_header();
  // With the whole text at hand, a later row can settle what "1,250" means in an earlier one.
  for (Cursor at = reader.at_; !reader.mark_.known();) {
    const auto record = reader.next_record(at);
    if (!record) break;
    reader.learn_decimal_mark(*record);
  }
  Table table;
  if (reader.header_.dates && implied.dates) {
    table.rows = reader.dated_rows(*reader.header_.dates, *implied.dates);
  } else {
    while (auto row = reader.next()) table.rows.push_back(std::move(*row));
    reader.check_time_by_place(table.rows);
  }
  table.columns = reader.columns();
  return table;
}

Reader::Reader(Options options) : options_(std::move(options)), mark_(options_.decimal) {}

std::optional<Row> Reader::next() {
  if (!has_header_ && !find_header()) return std::nullopt;
  const auto record = next_record(at_);
  if (!record) {
    text_.erase(0, std::exchange(at_.offset, 0));
    return std::nullopt;
  }
  return row_of(*record);
}

std::vector<Row> Reader::dated_rows(const DateColumns& columns, const DateOptions& dating) {
  std::vector<Record> records;
  while (auto record = next_record(at_)) records.push_back(std::move(*record));
  const std::vector<PlacedRow> placed =
      place_rows(records, header_, columns, options_.source, dating);
  std::vector<Row> rows;
  rows.reserve(placed.size());
  for (const auto& [record, time] : placed) rows.emplace_back(row_of(records[record])).time = time;
  return rows;
}

void Reader::check_time_by_place(const std::vector<Row>& rows) const {
  if (!header_.by_place || rows.size() < 2 || rows[0].time == Time::zero() ||
      2 * static_cast<std::size_t>(std::ranges::count(rows, rows[0].time, &Row::time)) <=
          rows.size() ||
      names_a_time(header_.headings[header_.key].name)) {
    return;
  }
  fail(header_.line, cat("column ", shown(header_.headings[header_.key].name),
                         " has one value in most rows, so it does not seem to be the time; name "
                         "the time column with the parameter `time`"));
}

bool Reader::is_missing(const std::string& cell) const {
  return cell.empty() || std::ranges::any_of(options_.missing, [&](const std::string& mark) {
           if (cell == mark) return true;
           const auto number = real_of(mark);
           const auto plain = number ? numeral(cell, mark_.known().value_or('.')) : std::nullopt;
           return plain && real_of(*plain) == number;
         });
}

Row Reader::row_of(const Record& record) {
  learn_decimal_mark(record);

  Row row{.line = record.line, .values = {}};
  std::size_t field = header_.key;
  try {
    if (options_.timed && !header_.dates) row.time = time_in(record.fields[field], row.line);
    for (std::size_t i = 0; i < sources_.size(); ++i) {
      field = sources_[i].field;
      const std::string& cell = record.fields[field];
      if (!is_utf8(cell)) throw Error("is not UTF-8 text");
      Value value;
      if (!is_missing(cell)) {
        value = sources_[i].text ? Value::string(cell) : value_in(cell, row.line);
        check_type(i, value, row.line);
      }
      row.values.push_back(std::move(value));
    }
  } catch (const Error& error) {
    fail(row.line, cat(shown(record.fields[field]), " in column ",
                       shown(header_.headings[field].name), " ", error.what()));
  }
  return row;
}

bool Reader::find_header() {
  auto header = search_.resume(text_, complete_, options_);
  if (!header) return false;
  header_ = std::move(*header);
  has_header_ = true;
  at_ = header_.body;
  choose_columns();
  if (!options_.timed || header_.dates) return true;
  if (options_.time_columns.size() > 1) {
    fail(header_.line,
         "the columns in the parameter `time` give no date in the first row; list a "
         "date and a clock, or year, month, day, hour and minute in this order");
  }

  const Heading& time = header_.headings[header_.key];
  time_unit_ = time_unit_named(time.unit);
  if (time_unit_ && options_.time_unit && time_unit_ != options_.time_unit) {
    fail(header_.line, cat("the header gives time in ", quote(time.unit),
                           ", and the parameter `time_unit` in another unit; remove one"));
  }
  if (!time_unit_) time_unit_ = options_.time_unit;
  if (!time_unit_ && !time.unit.empty() && time.unit.find(':') == std::string::npos) {
    fail(header_.line, cat(shown(time.unit),
                           " is not a unit of time; use ns, us, ms, s, min, h or "
                           "d, or set the parameter `time_unit`"));
  }
  return true;
}

void Reader::choose_columns() {
  std::vector<std::string> names;
  names.reserve(header_.headings.size());
  for (const Heading& heading : header_.headings) names.push_back(heading.name);
  const auto place_of = [&](const std::string& name) {
    const auto found = std::ranges::find(names, name);
    if (found == names.end()) {
      fail(header_.line, cat("the table has no column ", quote(name), "; it has ",
                             join(names, ", "), suggestion(name, names)));
    }
    return static_cast<std::size_t>(found - names.begin());
  };

  std::vector<std::size_t> fields;
  fields.reserve(names.size());
  for (const std::string& name : options_.columns) fields.push_back(place_of(name));
  const auto times = header_.dates ? header_.dates->all() : std::vector{header_.key};
  for (std::size_t i = 0; options_.columns.empty() && i < names.size(); ++i) {
    // Data frames write their row numbers in a first column with no name.
    if (std::ranges::count(times, i) == 0 && !names[i].empty()) fields.push_back(i);
  }
  std::set<std::size_t> texts;
  for (const std::string& name : options_.text) texts.insert(place_of(name));
  for (const std::string& name : options_.time_columns) {
    if (options_.timed) place_of(name);
  }

  const std::multiset<std::string> counted(names.begin(), names.end());
  for (const std::size_t field : fields) {
    const Heading& heading = header_.headings[field];
    if (counted.count(heading.name) > 1) {
      fail(header_.line, cat("two columns are called ", shown(heading.name), "; rename one"));
    }
    columns_.push_back({heading.name, heading.unit, ""});
    sources_.push_back({.field = field, .text = texts.contains(field)});
  }
}

std::optional<Record> Reader::next_record(Cursor& at) const {
  while (auto record = read_record(text_, at, header_.separator, complete_)) {
    if (record->blank()) continue;
    if (record->comment) {
      const bool is_row = header_.key > 0 && record->fields.size() >= header_.headings.size() &&
                          starts_like_number(record->fields[header_.key]);
      if (!is_row) continue;
      fail(record->line,
           "this could be a comment or a row; delete it, or put its first field in quotes");
    }
    check_shape(*record);
    return record;
  }
  return std::nullopt;
}

void Reader::check_shape(const Record& record) const {
  if (!record.fault.empty()) fail(record.line, record.fault);
  const std::size_t width = header_.headings.size();
  const bool is_short = record.fields.size() < width;
  if (is_short || record.filled() > width) {
    const std::size_t count = is_short ? record.fields.size() : record.filled();
    fail(record.line,
         cat(shown(join(record.fields, std::string(1, header_.separator))), " has ", count,
             count == 1 ? " field" : " fields", ", but the header on line ", header_.line, " has ",
             width,
             is_short ? "; keep a separator for each empty cell, and start a note with #"
                      : "; name every column, and put quotes round a field that holds the "
                        "separator"));
  }
  for (std::size_t i = 1; options_.columns.empty() && i < width; ++i) {
    if (header_.headings[i].name.empty() && !record.fields[i].empty()) {
      fail(record.line, cat(shown(record.fields[i]), " is in column ", i + 1,
                            ", which has no name; give it one on line ", header_.line));
    }
  }
}

void Reader::learn_decimal_mark(const Record& record) {
  const auto learn = [&](std::string_view cell) { mark_.learn(cell, record.line); };
  if (options_.timed && !header_.dates) learn(record.fields[header_.key]);
  for (const Source& source : sources_) {
    const std::string& cell = record.fields[source.field];
    if (!source.text && std::ranges::count(options_.missing, cell) == 0) learn(cell);
  }
}

std::optional<std::string> Reader::numeral_in(std::string_view cell, std::size_t line) {
  return mark_.numeral_in(cell, line, header_.separator);
}

Time Reader::time_in(std::string_view cell, std::size_t line) {
  const auto not_a_time = [&] {
    return Error(cat(
        "is not a time; write the time since the start of the run, such as 90, 1.5min or 0:01:30",
        options_.dates && !last_time_ ? ", or a date such as 2024-03-31 14:30, or name the time "
                                        "column with the parameter `time`"
                                      : ""));
  };
  const auto scaled = [&](std::string_view number, Time unit) {
    const auto plain = numeral_in(trimmed(number), line);
    if (!plain) throw not_a_time();
    return time_of(*plain, unit);
  };

  Time time{};
  if (const std::optional<Time> spelt = spelt_duration(cell)) {
    time = *spelt;
  } else if (const std::size_t first = cell.find(':'); first != std::string_view::npos) {
    const std::size_t second = cell.find(':', first + 1);
    if (cell.find_first_not_of("0123456789:.,") != std::string_view::npos || first > 6) {
      throw not_a_time();
    }
    if (second == std::string_view::npos) {
      throw Error("could be hours and minutes, or minutes and seconds; write all three: 0:01:30");
    }
    std::string seconds(cell.substr(second + 1));
    std::ranges::replace(seconds, ',', '.');
    const auto plain = numeral(seconds, '.');
    const Time minutes =
        scaled(cell.substr(first + 1, second - first - 1), std::chrono::minutes(1));
    time = plain ? time_of(*plain, std::chrono::seconds(1)) : Time::max();
    if (minutes >= std::chrono::hours(1) || time >= std::chrono::minutes(1)) {
      throw not_a_time();
    }
    time += minutes + scaled(cell.substr(0, first), std::chrono::hours(1));
  } else {
    const std::size_t digits = cell.find_last_of("0123456789.,") + 1;
    const std::string_view word = trimmed(cell.substr(digits));
    const auto unit = word.empty() ? time_unit_ : time_unit_named(word);
    if (!unit && word.empty() && numeral_in(cell, line)) {
      if (options_.dates && lowered(header_.headings[header_.key].name).starts_with("dat")) {
        throw Error("is no date; if it is a spreadsheet's day number, format the column as dates");
      }
      // Spreadsheets number the days of the years 1990 to 2060 like this.
      if (const double number = real_of(cell).value_or(0);
          options_.dates && number > 32874 && number < 58441) {
        throw Error(
            "has no unit; if it is a spreadsheet's day number, format the column as dates, "
            "and otherwise set the parameter `time_unit`");
      }
      if (header_.by_place && !names_a_time(header_.headings[header_.key].name)) {
        throw Error(
            "has no unit, and may not be the time; name the time column with the parameter "
            "`time`, and give its unit with `time_unit` unless it holds dates");
      }
      throw Error(cat("has no unit; write the header as ",
                      shown(cat(header_.headings[header_.key].name, " (s)")),
                      ", or set the parameter `time_unit`"));
    }
    if (!unit) throw not_a_time();
    time = scaled(cell.substr(0, digits), *unit);
  }

  if (time < Time::zero()) throw Error("is before the start of the run; count time from 0");
  if (last_time_ && time < *last_time_) {
    throw Error(
        cat("comes after ", format_duration(last_time_->count()), "; sort the rows by time"));
  }
  last_time_ = time;
  return time;
}

Value Reader::value_in(const std::string& cell, std::size_t line) {
  const std::string_view bare = trimmed(cell);
  if (const auto plain = numeral_in(bare, line)) {
    const bool is_code = !options_.padded_numbers && plain->size() > 1 && plain->front() == '0' &&
                         plain->find_first_of(".e") == std::string::npos;
    if (is_code) throw Error(cat("could be a number or a code; drop the leading 0", or_as_text));
    return number_of(*plain);
  }
  if (starts_like_number(bare)) {
    if (options_.dates && is_date_or_clock(bare)) return Value::string(cell);
    throw Error(cat("is not a number; put a unit in the header, not in the cells", or_as_text));
  }
  if (const auto special = real_of(bare)) return Value::real(*special);
  const std::string word = lowered(bare);
  if (word == "true" || word == "false") return Value::boolean(word == "true");
  if (!bare.starts_with('[') && !bare.starts_with('{')) return Value::string(cell);
  try {
    return Value::parse(bare);
  } catch (const Error&) {
    throw Error(cat("is not valid JSON; correct it", or_as_text));
  }
}

void Reader::check_type(std::size_t column, const Value& value, std::size_t line) {
  std::string& known = columns_[column].type;
  const std::string type = type_of(value);
  if (known.empty()) {
    known = type;
    sources_[column].typed_at = line;
  } else if (known != type) {
    if (!value.is_number() || (known != "integer" && known != "number")) {
      throw Error(cat("is of type ", type, ", but the cell on line ", sources_[column].typed_at,
                      " is not; leave a cell empty where it has no value, or list its mark in the "
                      "parameter `missing`",
                      or_as_text));
    }
    known = "number";
  }
}

void Reader::fail(std::size_t line, std::string_view why) const {
  throw Error(cat(options_.source, ":", line, ": ", why));
}

}  // namespace metasync::table
