// Finds the header and the rows of a table of copies.
#include "metasync/spec/copy_table.hpp"

#include <span>

#include "metasync/spec/fields.hpp"
#include "metasync/table_files/numerals.hpp"

namespace metasync::spec {
namespace {

using csv::lowered;
using table_files::Heading;

/// `$rated_power` fits "Rated power (kW)", and `$p` fits "P[kW]".
bool fits_loosely(const std::string& name, const std::string& field, const Heading& heading) {
  const auto loose = [](std::string_view text) {
    std::string lower = lowered(text);
    std::ranges::replace(lower, ' ', '_');
    return lower;
  };
  const std::string wanted = loose(name);
  const std::string_view own = heading.name;
  return wanted == loose(field) || wanted == loose(own) ||
         (!heading.unit.empty() && wanted == loose(own.substr(0, own.find_first_of("(["))));
}

std::optional<char> mark_of(const Node* node, const Words& words, std::string_view marks,
                            std::string_view what) {
  if (node == nullptr) return std::nullopt;
  return marks[choice_of(*node, words, what)];
}

bool says_total(std::string_view cell) {
  if (cell.ends_with(':')) cell.remove_suffix(1);
  const std::string word = lowered(cell);
  return word == "total" || word == "totals" || word == "grand total" || word == "sum";
}

/// Where each field of the record at the front of the text begins.
std::vector<std::uint32_t> offsets_in(std::string_view text, char separator) {
  std::vector<std::uint32_t> offsets;
  bool in_quotes = false;
  bool awaited = true;
  for (std::uint32_t at = 0; at < text.size() && text[at] != '\n'; ++at) {
    const bool blank = text[at] == ' ' || (separator == ' ' && text[at] == '\t');
    if (awaited && blank) continue;
    if (std::exchange(awaited, false)) offsets.push_back(at);
    if (text[at] == '"') in_quotes = !in_quotes;
    awaited = !in_quotes && (separator == ' ' ? blank : text[at] == separator);
  }
  offsets.push_back(std::min(text.find('\n'), text.size()));
  return offsets;
}

}  // namespace

CopyTable::CopyTable(const Node& settings, const std::set<std::string>& used) {
  const Node& table = *settings.find("table");
  const Node* source = settings.find("source");
  file_ = {.file = source != nullptr ? text_of(*source) : "the table",
           .column = 1,
           .text = std::make_shared<const std::string>(text_of(table))};
  decimal_ = mark_of(settings.find("decimal"), {".", ","}, ".,", "decimal mark");
  if (const Node* marks = settings.find("missing")) {
    for (const Node& mark : list_of(*marks, "`missing`"))
      missing_.push_back(mark.kind == Node::Kind::null ? "null" : text_of(mark));
  }
  read_header(settings, used);
  if (const Node* names = settings.find("text")) {
    for (const Node& name : list_of(*names, "`text`"))
      columns_[listed_column(name)].holds_text = true;
  }
  read_rows();
  if (lines_.empty()) {
    table.refuse(cat(file_.file,
                     " has no rows\nit needs a header, such as name,bus, and a row for "
                     "each copy"));
  }
  if (const Node* units = settings.find("units")) {
    if (units->kind != Node::Kind::map) units->refuse("expected a map such as {power: W}");
    for (std::size_t i = 0; i < units->keys.size(); ++i) convert(units->keys[i], units->items[i]);
  }
}

void CopyTable::read_header(const Node& settings, const std::set<std::string>& used) {
  std::set<std::string> names = used;
  names.insert("name");
  header_ = table_files::find_header(
      *file_.text,
      [&](const std::string& field) {
        const Heading heading = table_files::heading_of(field);
        return std::ranges::any_of(
            names, [&](const std::string& name) { return fits_loosely(name, field, heading); });
      },
      mark_of(settings.find("separator"), {",", ";", "|", "tab", "space"}, ",;|\t ", "separator"));
  const csv::Record& line = header_.names;
  if (!line.fault.empty()) throw SpecError(at_line(line.line), line.fault);
  for (const std::string& field : std::span(line.fields).first(line.filled())) {
    if (header_.separator == ' ' && table_files::opens_bracket(field) && !columns_.empty()) {
      columns_.back().heading.unit = table_files::unit_in(field);
    } else {
      columns_.push_back({field, table_files::heading_of(field)});
    }
  }
  for (const std::string& name : names) {
    const std::vector<std::size_t> found = columns_called(name);
    if (found.size() > 1) {
      throw SpecError(at_line(line.line), cat("columns ", found[0] + 1, " and ", found[1] + 1,
                                              " are both called ", quote(name), "; rename one"));
    }
    if (found.empty()) continue;
    used_[name] = found[0];
    columns_[found[0]].used = true;
  }
}

std::vector<std::size_t> CopyTable::columns_called(const std::string& name) const {
  std::vector<std::size_t> exact;
  std::vector<std::size_t> loose;
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    const Column& column = columns_[i];
    if (name == column.field || name == column.heading.name) exact.push_back(i);
    if (fits_loosely(name, column.field, column.heading)) loose.push_back(i);
  }
  return exact.empty() ? loose : exact;
}

std::size_t CopyTable::listed_column(const Node& name) const {
  const std::vector<std::size_t> found = columns_called(text_of(name));
  if (found.size() == 1) return found[0];
  name.refuse(cat(file_.file, found.empty() ? " has no column " : " has several columns called ",
                  quote(name.text), "; it has ", join(headings(), ", ")));
}

void CopyTable::read_rows() {
  const std::string_view text = *file_.text;
  bool first = true;
  for (csv::Cursor at = header_.body; !columns_.empty();) {
    const std::string_view rest = text.substr(std::min(at.offset, text.size()));
    std::optional<csv::Record> record = csv::read_record(text, at, header_.separator, true);
    if (!record) break;
    if (record->blank() || is_note(*record)) continue;
    if (std::exchange(first, false) && take_units(*record, at)) continue;
    check_row(*record);
    if (lines_.size() == max_simulators) {
      throw SpecError(at_line(record->line),
                      cat("this row passes the limit of ", max_simulators, " simulators"));
    }
    add_row(*record, rest);
  }
}

/// Only brackets, or the lack of a name, tell a row of units from a copy whose cells are all text.
bool CopyTable::take_units(const csv::Record& record, csv::Cursor below) {
  const auto is_unit = [](const std::string& cell) {
    return cell.empty() || cell == "-" ||
           (table_files::opens_bracket(cell) && table_files::unit_in(cell) != cell &&
            cell.find_first_of(",\"") == std::string::npos &&
            (cell.size() == 3 || !table_files::numeral(table_files::unit_in(cell), '.')));
  };
  const auto has_name = [&](const csv::Record& row) {
    const std::optional<std::size_t> name = column("name");
    return name && *name < row.fields.size() && !row.fields[*name].empty();
  };
  const auto next = csv::read_record(*file_.text, below, header_.separator, true);
  const bool nameless = !has_name(record) && next && !next->comment && has_name(*next) &&
                        std::ranges::none_of(record.fields, table_files::starts_like_number) &&
                        std::ranges::any_of(next->fields, table_files::starts_like_number);
  if (record.filled() > columns_.size() ||
      !(nameless || std::ranges::all_of(record.fields, is_unit)))
    return false;
  for (std::size_t i = 0; i < record.filled(); ++i) {
    if (std::string unit = table_files::unit_in(record.fields[i]); !unit.empty())
      columns_[i].heading.unit = std::move(unit);
  }
  return true;
}

bool CopyTable::is_note(const csv::Record& record) const {
  const std::string& first = record.fields[0];
  if (!record.comment) {
    // A name may have several words too, and its row must not vanish for a lack of cells.
    return table_files::is_remark(record, columns_.size()) &&
           (first.ends_with('.') || first.find(':') != std::string::npos);
  }
  if (record.fields.size() >= columns_.size() && !first.empty() &&
      first.find_first_not_of("0123456789") == std::string::npos) {
    throw SpecError(at_line(record.line),
                    "this could be a comment or a row\nput its first cell in quotes, or start a "
                    "comment with ##");
  }
  return true;
}

void CopyTable::check_row(const csv::Record& record) const {
  const auto refuse = [&](const std::string& why) { return SpecError(at_line(record.line), why); };
  if (!record.fault.empty()) throw refuse(record.fault);
  const std::size_t width = columns_.size();
  if (record.filled() > width || record.fields.size() < width) {
    const std::size_t count = record.filled() > width ? record.filled() : record.fields.size();
    throw refuse(cat("this row has ", count, count == 1 ? " cell" : " cells",
                     ", and the header on line ", header_.names.line, " has ", width,
                     "\nkeep a separator for each empty cell, put a cell that holds one in double "
                     "quotes, and start a note with #"));
  }
  const std::string& first = record.fields[0];
  const auto name = used_.find("name");
  const auto is_heading = [&](const auto& used) {
    return record.fields[used.second] == columns_[used.second].field;
  };
  std::string_view looks;
  if (says_total(first) || (name != used_.end() && says_total(record.fields[name->second]))) {
    looks = "totals";
  } else if (!used_.empty() && std::ranges::all_of(used_, is_heading)) {
    looks = "a second header";
  } else if (width > 1 && record.filled() == 1 &&
             (first.find(':') != std::string::npos || std::ranges::count(first, ' ') > 1)) {
    looks = "a note";
  }
  if (!looks.empty()) {
    throw refuse(cat("this row looks like ", looks,
                     "\nstart it with # if it is no copy, and otherwise rename the copy"));
  }
}

void CopyTable::add_row(csv::Record& record, std::string_view text) {
  lines_.push_back(record.line);
  const std::vector<std::uint32_t> offsets = offsets_in(text, header_.separator);
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    if (!columns_[i].used) continue;
    std::string& cell = record.fields[i];
    if (std::ranges::count(missing_, cell) > 0) cell.clear();
    columns_[i].cells.push_back(std::move(cell));
    columns_[i].offsets.push_back(offsets[std::min(i, offsets.size() - 1)]);
  }
}

std::vector<std::string> CopyTable::headings() const {
  std::vector<std::string> names;
  for (const Column& column : columns_) {
    if (!column.heading.name.empty()) names.push_back(column.heading.name);
  }
  return names;
}

std::optional<std::size_t> CopyTable::column(const std::string& name) const {
  const auto found = used_.find(name);
  return found != used_.end() ? std::optional(found->second) : std::nullopt;
}

bool CopyTable::is_empty(std::size_t column) const {
  return std::ranges::all_of(columns_[column].cells, &std::string::empty);
}

Place CopyTable::at_line(std::size_t line) const {
  return {file_.file, static_cast<int>(line), 1, file_.text};
}

Place CopyTable::place(std::size_t column, std::size_t row) const {
  Place place = at_line(lines_[row]);
  place.column += static_cast<int>(columns_[column].offsets[row]);
  return place;
}

std::string CopyTable::describe(std::size_t column, std::size_t row) const {
  const std::string& cell = columns_[column].cells[row];
  return cat(cell.empty() ? "the empty cell" : Value::string(cell).brief(), " in column ",
             quote(columns_[column].heading.name));
}

}  // namespace metasync::spec
