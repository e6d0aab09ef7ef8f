#include "metasync/record/update_inserter.hpp"

#include <sqlite3.h>

#include "metasync/record/reader.hpp"
#include "metasync/record/stored_value.hpp"

namespace metasync::record {
namespace {

using Source = UpdateInserter::Source;

/// A statement costs about as much as leaving this many ids to SQLite saves.
constexpr std::size_t shortest_append = 32;

struct Table : sqlite3_vtab {
  Source* source = nullptr;
};

struct TableCursor : sqlite3_vtab_cursor {
  std::span<const UpdateRow> rest;

  Source& source() const { return *static_cast<Table*>(pVtab)->source; }
};

TableCursor& cursor_of(sqlite3_vtab_cursor* cursor) { return *static_cast<TableCursor*>(cursor); }

void give_value(sqlite3_context* cell, const Value& value, ArrayAppender& arrays) {
  if (const auto integer = value.small_integer()) return sqlite3_result_int64(cell, *integer);
  if (is_stored_as_real(value)) return sqlite3_result_double(cell, value.as_real());
  const std::string blob = value.block() != nullptr ? blob_of(arrays.add(value)) : blob_of(value);
  if (!blob.empty()) return sqlite3_result_blob64(cell, blob.data(), blob.size(), SQLITE_TRANSIENT);
  const std::string json = value.json();
  sqlite3_result_text64(cell, json.data(), json.size(), SQLITE_TRANSIENT, SQLITE_UTF8);
}

int give_column(sqlite3_vtab_cursor* cursor, sqlite3_context* cell, int column) {
  const UpdateRow& row = cursor_of(cursor).rest.front();
  const std::int64_t numbers[] = {row.id, row.item, row.tag.time, row.tag.microstep};
  if (column < std::ssize(numbers)) return sqlite3_result_int64(cell, numbers[column]), SQLITE_OK;
  try {
    give_value(cell, row.value, cursor_of(cursor).source().arrays);
    return SQLITE_OK;
  } catch (const std::bad_alloc&) {
    return SQLITE_NOMEM;
  }
}

sqlite3_module table_module() {
  sqlite3_module calls{};
  calls.xConnect = [](sqlite3* database, void* source, int, const char* const*,
                      sqlite3_vtab** table, char**) {
    const int status =
        sqlite3_declare_vtab(database, "CREATE TABLE x(id, item, time_ns, microstep, value)");
    if (status == SQLITE_OK) *table = new Table{{}, static_cast<Source*>(source)};
    return status;
  };
  calls.xDisconnect = [](sqlite3_vtab* table) {
    delete static_cast<Table*>(table);
    return SQLITE_OK;
  };
  calls.xBestIndex = [](sqlite3_vtab*, sqlite3_index_info*) { return SQLITE_OK; };
  calls.xOpen = [](sqlite3_vtab*, sqlite3_vtab_cursor** cursor) {
    *cursor = new TableCursor{};
    return SQLITE_OK;
  };
  calls.xClose = [](sqlite3_vtab_cursor* cursor) {
    delete &cursor_of(cursor);
    return SQLITE_OK;
  };
  calls.xFilter = [](sqlite3_vtab_cursor* cursor, int, const char*, int, sqlite3_value**) {
    cursor_of(cursor).rest = cursor_of(cursor).source().rows;
    return SQLITE_OK;
  };
  calls.xNext = [](sqlite3_vtab_cursor* cursor) {
    cursor_of(cursor).rest = cursor_of(cursor).rest.subspan(1);
    return SQLITE_OK;
  };
  calls.xEof = [](sqlite3_vtab_cursor* cursor) { return cursor_of(cursor).rest.empty() ? 1 : 0; };
  calls.xColumn = give_column;
  return calls;
}

const Database& with_table(const Database& database, Source& source) {
  static const sqlite3_module calls = table_module();
  if (sqlite3_create_module(database.handle(), "new_updates", &calls, &source) != SQLITE_OK)
    database.fail();
  // NOLINTNEXTLINE(bugprone-return-const-ref-from-parameter): the writer owns it.
  return database;
}

/// How many of the rows have the ids that follow this one.
std::size_t count_following(std::span<const UpdateRow> rows, std::int64_t id) {
  std::size_t count = 0;
  while (count < rows.size() && rows[count].id == ++id) ++count;
  return count;
}

}  // namespace

// OR FAIL spares SQLite a journal for each statement. The whole transaction is rolled back anyway.
UpdateInserter::UpdateInserter(Database& database, ArrayAppender& arrays)
    : source_{arrays},
      last_id_(Tables(database).last_update_id()),
      with_ids_(with_table(database, source_),
                "INSERT OR FAIL INTO updates SELECT id, item, time_ns, microstep, value "
                "FROM new_updates"),
      appending_(database,
                 "INSERT OR FAIL INTO updates SELECT NULL, item, time_ns, microstep, value "
                 "FROM new_updates") {}

void UpdateInserter::insert(std::span<const UpdateRow> rows) {
  const auto appendable = [&](std::size_t at) {
    const std::int64_t last = at == 0 ? last_id_ : std::max(last_id_, rows[at - 1].id);
    return count_following(rows.subspan(at), last);
  };
  while (!rows.empty()) {
    std::size_t count = appendable(0);
    const bool appends = count >= shortest_append;
    while (!appends && count < rows.size() && appendable(count) < shortest_append) ++count;
    source_.rows = rows.first(count);
    (appends ? appending_ : with_ids_).with().step();
    last_id_ = std::max(last_id_, rows[count - 1].id);
    rows = rows.subspan(count);
  }
}

}  // namespace metasync::record
