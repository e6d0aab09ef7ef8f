// Decides what kind of value a column of a table of copies holds, and spells its cells as the spec
// would.
#include "metasync/spec/adaptation.hpp"
#include "metasync/spec/copy_table.hpp"
#include "metasync/spec/fields.hpp"
#include "metasync/table_files/numerals.hpp"

namespace metasync::spec {
namespace {

using Kind = Cell::Kind;
using table_files::numeral;

constexpr std::string_view or_as_text = "list the column under `text`";
constexpr std::string_view where_settings_go =
    "\nthat goes beside the file's name, as in `copies: {file: houses.csv, text: [bus]}`";

bool is_failed_formula(const std::string& cell) {
  return cell.starts_with('#') && (cell.ends_with('!') || cell.ends_with('?') || cell == "#N/A");
}

/// Such as 007.
bool is_code(const std::string& cell) {
  return cell.size() > 1 && cell[0] == '0' &&
         cell.find_first_not_of("0123456789") == std::string::npos;
}

/// The spec's spelling of a number that has no digits; empty for any other cell.
std::string special_number(std::string_view cell) {
  const bool negative = table_files::take_sign(cell);
  const std::string word = csv::lowered(cell);
  if (word == "inf" || word == "infinity") return negative ? "-.inf" : ".inf";
  return word == "nan" ? ".nan" : "";
}

Kind kind_of(const std::string& cell) {
  if (cell.empty()) return Kind::empty;
  if (table_files::starts_like_number(cell))
    return (numeral(cell, '.') || numeral(cell, ',')) && !is_code(cell) ? Kind::number : Kind::text;
  if (!special_number(cell).empty()) return Kind::number;
  const std::string word = csv::lowered(cell);
  return word == "true" || word == "false" ? Kind::truth : Kind::text;
}

/// Such as "1.5 kW" or "12%". A duration is text that the spec itself would hold.
bool has_own_unit(const std::string& cell) {
  const std::size_t end = cell.find_first_not_of("0123456789.,+- ");
  if (end == std::string::npos || cell[end] == ':' || cell[end] == '_') return false;
  const std::string_view number = csv::trimmed(std::string_view(cell).substr(0, end));
  return (numeral(number, '.') || numeral(number, ',')) && !number.ends_with('.') &&
         !table_files::time_unit_named(cell.substr(end));
}

}  // namespace

/// A column settles its own mark if it can, since another may hold names such as 1.1.
std::optional<char> CopyTable::decimal_mark_for(std::size_t column) const {
  table_files::DecimalMark mark(decimal_);
  const std::vector<std::string>& cells = columns_[column].cells;
  for (const std::string& cell : cells) mark.learn(cell, 0);
  const auto has_mark = [](const std::string& cell) {
    return cell.find_first_of(".,") != std::string::npos;
  };
  if (mark.known() || std::ranges::none_of(cells, has_mark)) return mark.known();
  std::set<char> others;
  csv::Cursor at = header_.body;
  while (const auto record = csv::read_record(*file_.text, at, header_.separator, true)) {
    for (std::size_t i = 0; !record->comment && i < record->fields.size(); ++i) {
      table_files::DecimalMark own(std::nullopt);
      if (i < columns_.size() && !columns_[i].holds_text) own.learn(record->fields[i], 0);
      if (const auto found = own.known()) others.insert(*found);
    }
  }
  if (others.contains(',')) return others.size() == 1 ? std::optional(',') : std::nullopt;
  return others.empty() ? std::nullopt : std::optional('.');
}

void CopyTable::classify(std::size_t column) {
  Column& own = columns_[column];
  own.kind = Kind::text;
  if (own.holds_text) return;
  const auto fault = [&](Reading from, std::size_t row, std::string_view why) {
    if (own.fault && own.fault->first <= from) return;
    own.fault = {from, place(column, row).say(cat(describe(column, row), ' ', why))};
  };
  std::map<Kind, std::size_t> first_rows;
  bool would_be_respelt = false;
  for (std::size_t row = 0; row < rows(); ++row) {
    const std::string& cell = own.cells[row];
    const Kind kind = kind_of(cell);
    if (kind != Kind::empty) first_rows.emplace(kind, row);
    would_be_respelt |= kind == Kind::number && cell.find_first_of(", '") != std::string::npos;
    if (is_code(cell)) {
      fault(Reading::typed, row,
            cat("could be a number or a code\ndrop the leading 0, or ", or_as_text,
                where_settings_go));
    } else if (kind == Kind::text && has_own_unit(cell)) {
      fault(Reading::typed, row,
            cat("is not a number\nput a unit in the header, not in the cells, or ", or_as_text,
                where_settings_go));
    }
  }
  if (first_rows.size() > 1) {
    const std::size_t odd = first_rows.begin()->second;
    const std::size_t other = std::next(first_rows.begin())->second;
    fault(would_be_respelt ? Reading::spelt : Reading::typed, odd,
          cat("is not of the same kind as ", Value::string(own.cells[other]).brief(), " on line ",
              lines_[other],
              "\nstart a row that is no copy with #, list a mark for no value under "
              "`missing`, or ",
              or_as_text, where_settings_go));
  }
  if (first_rows.size() != 1 || first_rows.contains(Kind::text)) return;

  own.kind = first_rows.begin()->first;
  table_files::DecimalMark mark(decimal_);
  if (own.kind == Kind::number) {
    for (std::size_t row = 0; row < rows(); ++row) mark.learn(own.cells[row], lines_[row]);
    if (const auto found = decimal_mark_for(column))
      mark.learn(cat("0", *found, "5"), header_.names.line);
  }
  own.respelt.reserve(rows());
  for (std::size_t row = 0; row < rows(); ++row) {
    const std::string& cell = own.cells[row];
    std::string& respelt = own.respelt.emplace_back(own.kind == Kind::truth ? csv::lowered(cell)
                                                                            : special_number(cell));
    if (cell.empty() || !respelt.empty()) continue;
    try {
      respelt = mark.numeral_in(cell, lines_[row], header_.separator).value_or(cell);
    } catch (const Error& error) {
      fault(Reading::spelt, row, cat(error.what(), where_settings_go));
    }
  }
}

void CopyTable::convert(const Node& name, const Node& unit) {
  const std::size_t column = listed_column(name);
  Column& own = columns_[column];
  if (own.heading.unit.empty()) {
    name.refuse(cat("column ", quote(own.heading.name), " of ", file_.file,
                    " has no unit to convert from\nwrite its heading as in ",
                    quote(own.heading.name + " (kW)")));
  }
  const std::string& wanted = text_of(unit);
  Adapt conversion;
  try {
    conversion = unit_conversion(own.heading.unit, wanted);
  } catch (const Error& error) {
    unit.refuse(error.what());
  }
  own.heading.unit = wanted;
  for (std::size_t row = 0; conversion && own.used && row < rows(); ++row) {
    Cell old = cell(column, row, Reading::typed);
    if (old.kind == Kind::empty) continue;
    if (old.kind != Kind::number)
      throw SpecError(place(column, row), describe(column, row) + " is no number to convert");
    const Value number =
        value_of({.kind = Node::Kind::scalar, .plain = true, .text = std::move(old.text)});
    const std::string converted = conversion(number).json();
    const std::string special = special_number(converted);
    own.respelt[row] = special.empty() ? converted : special;
  }
}

Cell CopyTable::cell(std::size_t column, std::size_t row, Reading reading) {
  Column& own = columns_[column];
  const std::string& text = own.cells[row];
  if (text.empty()) return {};
  if (!own.holds_text && is_failed_formula(text)) {
    throw SpecError(place(column, row),
                    describe(column, row) + " is a formula that failed; give it a value");
  }
  if (reading == Reading::literal) return {Kind::text, text};
  if (!own.kind) classify(column);
  if (own.fault && own.fault->first <= reading) throw SpecError(own.fault->second);
  return {own.kind.value_or(Kind::text), own.respelt.empty() ? text : own.respelt[row],
          own.heading.unit};
}

}  // namespace metasync::spec
