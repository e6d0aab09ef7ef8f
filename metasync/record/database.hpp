// Owners for an SQLite connection and its statements. Every failure is an Error that names the
// file.
#pragma once

#include <memory>
#include <string>

#include "metasync/model/value.hpp"

struct sqlite3;
struct sqlite3_stmt;

namespace metasync::record {

class Database {
 public:
  Database(const std::string& path, bool writable);

  /// For fixed SQL only; anything from a user is bound to a Statement.
  void execute(const char* sql);
  [[noreturn]] void fail() const;
  /// In bytes, with what is still in the log.
  std::uint64_t size() const;
  sqlite3* handle() const { return handle_.get(); }
  const std::string& path() const { return path_; }

 private:
  std::string path_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_;
};

class Statement {
 public:
  Statement(const Database& database, const std::string& sql);

  /// Starts the statement afresh with these parameters.
  template <class... Parameters>
  Statement& with(const Parameters&... parameters) {
    reset();
    [[maybe_unused]] int index = 0;
    (bind(++index, parameters), ...);
    return *this;
  }
  /// Moves to the next row; false at the end.
  bool step();
  void reset();

  template <class Integer, std::enable_if_t<std::is_integral_v<Integer>, int> = 0>
  void bind(int index, Integer number) {
    bind_integer(index, static_cast<std::int64_t>(number));
  }
  void bind(int index, double number);
  void bind(int index, std::string_view text);
  /// As the `value` column of `updates` holds it.
  void bind(int index, const Value& value);
  /// Null when empty. The bytes must outlast the next step().
  struct Blob {
    std::string_view bytes;
  };
  void bind(int index, Blob blob);

  bool is_null(int column) const;
  std::int64_t integer(int column) const;
  double real(int column) const;
  /// Text or a blob; it lasts until the next step().
  std::string_view text(int column) const;
  /// A large array is read from the file beside the record.
  Value value(int column) const;

 private:
  void bind_integer(int index, std::int64_t number);
  void check(int status) const;

  const Database* database_;
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> handle_;
};

}  // namespace metasync::record
