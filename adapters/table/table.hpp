// Reads a table of times and values, as people, spreadsheets and programs write one.
#pragma once

#include "adapters/table/header.hpp"  // IWYU pragma: export
#include "metasync/table_files/numerals.hpp"

namespace metasync::table {

struct Column {
  std::string name;
  std::string unit;
  /// As in an item's declaration; empty while the column has had no value.
  std::string type;
};

struct Row {
  /// Negative only in a table whose dates begin before the run.
  Time time{};
  std::size_t line = 0;
  /// One for each column. An empty cell is null.
  std::vector<Value> values;
};

struct Table {
  /// Without the time column.
  std::vector<Column> columns;
  /// In order of time.
  std::vector<Row> rows;
};

/// Throws Error, with line, value and fix, for anything malformed or ambiguous.
Table read_table(std::string_view text, const Options& options = {});

/// Reads a table that is still being written. A row, or the error in its place, depends only on
/// the text up to that row, never on how much more has arrived.
class Reader {
 public:
  explicit Reader(Options options);

  void feed(std::string_view text) { text_ += text; }
  /// Says that no more text will come.
  void finish() { complete_ = true; }
  /// Nothing while the next row has not arrived, and at the end.
  std::optional<Row> next();
  const std::vector<Column>& columns() const { return columns_; }

 private:
  friend Table read_table(std::string_view text, const Options& options);

  /// What the reader keeps about a column that it reads.
  struct Source {
    std::size_t field = 0;
    bool text = false;
    /// The line that gave the column its type.
    std::size_t typed_at = 0;
  };

  bool find_header();
  Row row_of(const Record& record);
  std::vector<Row> dated_rows(const DateColumns& columns, const DateOptions& dating);
  void check_time_by_place(const std::vector<Row>& rows) const;
  bool is_missing(const std::string& cell) const;
  void choose_columns();
  std::optional<Record> next_record(Cursor& at) const;
  void check_shape(const Record& record) const;
  void learn_decimal_mark(const Record& record);
  std::optional<std::string> numeral_in(std::string_view cell, std::size_t line);
  Time time_in(std::string_view cell, std::size_t line);
  Value value_in(const std::string& cell, std::size_t line);
  void check_type(std::size_t column, const Value& value, std::size_t line);
  [[noreturn]] void fail(std::size_t line, std::string_view why) const;

  Options options_;
  std::string text_;
  bool complete_ = false;
  HeaderSearch search_;
  bool has_header_ = false;
  Header header_;
  Cursor at_;
  std::vector<Column> columns_;
  std::vector<Source> sources_;
  std::optional<Time> time_unit_;
  table_files::DecimalMark mark_;
  std::optional<Time> last_time_;
};

}  // namespace metasync::table
