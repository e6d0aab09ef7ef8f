// The table under a simulator's `copies`: its rows, and what their cells stand for.
#pragma once

#include <map>
#include <set>

#include "metasync/spec/node.hpp"
#include "metasync/table_files/header_line.hpp"
#include "metasync/table_files/heading.hpp"

namespace metasync::spec {

/// Replaces the `file` of each `copies` with its text, so that the tree alone gives the plan.
void embed_tables(Node& root, const std::string& spec_path);
/// Whether `embed_tables` would open a file.
bool names_table_files(const Node& root);

struct Cell {
  enum class Kind : std::uint8_t { empty, text, number, truth };

  Kind kind = Kind::empty;
  std::string text{};
  std::string_view unit{};
};

/// How much is asked of a cell.
enum class Reading : std::uint8_t {
  /// It is taken letter for letter, as in a name.
  literal,
  /// In a column of numbers, it is respelt with a decimal point and no groups of digits.
  spelt,
  /// The same, and its column must hold one kind of value.
  typed
};

/// Everything here throws SpecError, with the file, the row and the column.
class CopyTable {
 public:
  /// `settings` is what `embed_tables` left. The header is found by `name` and the `used` columns,
  /// and only these can be read.
  CopyTable(const Node& settings, const std::set<std::string>& used);

  std::size_t rows() const { return lines_.size(); }
  const std::string& source() const { return file_.file; }
  std::vector<std::string> headings() const;
  /// Nothing if no heading fits the name.
  std::optional<std::size_t> column(const std::string& name) const;
  const std::string& unit(std::size_t column) const { return columns_[column].heading.unit; }
  bool is_empty(std::size_t column) const;
  Cell cell(std::size_t column, std::size_t row, Reading reading);
  Place place(std::size_t column, std::size_t row) const;
  /// As in `"abc" in column "bus"`.
  std::string describe(std::size_t column, std::size_t row) const;

 private:
  struct Column {
    std::string field;
    table_files::Heading heading;
    bool used = false;
    bool holds_text = false;
    /// By row, in a used column: the cell, and its first byte within its line.
    std::vector<std::string> cells{};
    std::vector<std::uint32_t> offsets{};
    /// What `classify` found.
    std::optional<Cell::Kind> kind{};
    std::vector<std::string> respelt{};
    /// Why the column cannot be read in that way, or any stricter one.
    std::optional<std::pair<Reading, std::string>> fault{};
  };

  std::vector<std::size_t> columns_called(const std::string& name) const;
  std::size_t listed_column(const Node& name) const;
  void read_header(const Node& settings, const std::set<std::string>& used);
  void read_rows();
  bool take_units(const csv::Record& record, csv::Cursor below);
  bool is_note(const csv::Record& record) const;
  void check_row(const csv::Record& record) const;
  void add_row(csv::Record& record, std::string_view text);
  std::optional<char> decimal_mark_for(std::size_t column) const;
  void classify(std::size_t column);
  void convert(const Node& name, const Node& unit);
  Place at_line(std::size_t line) const;

  Place file_;
  table_files::HeaderLine header_;
  std::optional<char> decimal_;
  std::vector<std::string> missing_;
  std::vector<Column> columns_;
  std::map<std::string, std::size_t> used_;
  std::vector<std::uint32_t> lines_;
};

}  // namespace metasync::spec
