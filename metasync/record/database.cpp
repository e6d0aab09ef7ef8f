#include "metasync/record/database.hpp"

#include <sqlite3.h>

#include <cstring>

#include "metasync/model/words.hpp"
#include "metasync/record/stored_value.hpp"

namespace metasync::record {

Database::Database(const std::string& path, bool writable)
    : path_(path), handle_(nullptr, sqlite3_close_v2) {
  static const int configured = sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);
  static_cast<void>(configured);
  sqlite3* opened = nullptr;
  // "./" keeps a name such as ":memory:" or "file:x" an ordinary file.
  const int status = sqlite3_open_v2(
      (path.starts_with('/') ? path : "./" + path).c_str(), &opened,
      SQLITE_OPEN_NOMUTEX | (writable ? SQLITE_OPEN_READWRITE : SQLITE_OPEN_READONLY), nullptr);
  handle_.reset(opened);
  if (status != SQLITE_OK)
    throw Error(cat("cannot open ", path, ": ", std::strerror(sqlite3_system_errno(opened))));
  sqlite3_busy_timeout(opened, 10'000);
  // A record may come from anybody, so none of its own SQL is ever run.
  for (const int feature : {SQLITE_DBCONFIG_TRUSTED_SCHEMA, SQLITE_DBCONFIG_ENABLE_TRIGGER,
                            SQLITE_DBCONFIG_ENABLE_VIEW}) {
    sqlite3_db_config(opened, feature, 0, nullptr);
  }
  sqlite3_db_config(opened, SQLITE_DBCONFIG_DEFENSIVE, 1, nullptr);
}

void Database::fail() const { throw Error(cat(path_, ": ", sqlite3_errmsg(handle()))); }

void Database::execute(const char* sql) {
  if (sqlite3_exec(handle(), sql, nullptr, nullptr, nullptr) != SQLITE_OK) fail();
}

std::uint64_t Database::size() const {
  std::uint64_t bytes = 1;
  for (const char* pragma : {"PRAGMA page_count", "PRAGMA page_size"}) {
    Statement row(*this, pragma);
    bytes *= row.step() ? row.integer(0) : 0;
  }
  return bytes;
}

Statement::Statement(const Database& database, const std::string& sql)
    : database_(&database), handle_(nullptr, sqlite3_finalize) {
  sqlite3_stmt* prepared = nullptr;
  check(sqlite3_prepare_v2(database.handle(), sql.c_str(), -1, &prepared, nullptr));
  handle_.reset(prepared);
}

void Statement::check(int status) const {
  if (status != SQLITE_OK) database_->fail();
}

bool Statement::step() {
  const int status = sqlite3_step(handle_.get());
  if (status != SQLITE_ROW && status != SQLITE_DONE) database_->fail();
  return status == SQLITE_ROW;
}

void Statement::reset() { sqlite3_reset(handle_.get()); }

void Statement::bind_integer(int index, std::int64_t number) {
  check(sqlite3_bind_int64(handle_.get(), index, number));
}
void Statement::bind(int index, double number) {
  check(sqlite3_bind_double(handle_.get(), index, number));
}

void Statement::bind(int index, std::string_view text) {
  check(sqlite3_bind_text64(handle_.get(), index, text.empty() ? "" : text.data(), text.size(),
                            SQLITE_TRANSIENT, SQLITE_UTF8));
}

void Statement::bind(int index, Blob blob) {
  check(sqlite3_bind_blob64(handle_.get(), index, blob.bytes.empty() ? nullptr : blob.bytes.data(),
                            blob.bytes.size(), SQLITE_STATIC));
}

void Statement::bind(int index, const Value& value) {
  if (const auto small = value.small_integer()) return bind_integer(index, *small);
  if (is_stored_as_real(value)) return bind(index, value.as_real());
  if (const std::string blob = blob_of(value); !blob.empty())
    return check(
        sqlite3_bind_blob64(handle_.get(), index, blob.data(), blob.size(), SQLITE_TRANSIENT));
  bind(index, std::string_view(value.json()));
}

bool Statement::is_null(int column) const {
  return sqlite3_column_type(handle_.get(), column) == SQLITE_NULL;
}
std::int64_t Statement::integer(int column) const {
  return sqlite3_column_int64(handle_.get(), column);
}
double Statement::real(int column) const { return sqlite3_column_double(handle_.get(), column); }

std::string_view Statement::text(int column) const {
  const auto* bytes = static_cast<const char*>(sqlite3_column_blob(handle_.get(), column));
  return {bytes, static_cast<std::size_t>(sqlite3_column_bytes(handle_.get(), column))};
}

Value Statement::value(int column) const {
  switch (sqlite3_column_type(handle_.get(), column)) {
    case SQLITE_INTEGER:
      return Value::integer(integer(column));
    case SQLITE_FLOAT:
      return Value::real(real(column));
    case SQLITE_BLOB:
      return value_in_blob(text(column), database_->path());
    default:
      return Value::parse(text(column));
  }
}

}  // namespace metasync::record
