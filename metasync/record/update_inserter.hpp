// Puts rows into `updates`, which is most of what recording a small value costs.
#pragma once

#include <span>

#include "metasync/model/tag.hpp"
#include "metasync/record/array_file.hpp"
#include "metasync/record/database.hpp"

namespace metasync::record {

struct UpdateRow {
  std::int64_t id = 0;
  std::int64_t item = 0;
  std::uint64_t item_seed = 0;
  Tag tag;
  Value value;
};

/// SQLite reads the rows from a virtual table, in two thirds of the time that binding them takes.
class UpdateInserter {
 public:
  /// `arrays` has had every large array before its row comes here.
  UpdateInserter(Database& database, ArrayAppender& arrays);
  UpdateInserter(const UpdateInserter&) = delete;

  /// They are in the order of their ids.
  void insert(std::span<const UpdateRow> rows);

  /// What the virtual table has, while a statement runs.
  struct Source {
    ArrayAppender& arrays;
    std::span<const UpdateRow> rows{};
  };

 private:
  Source source_;
  std::int64_t last_id_;
  Statement with_ids_;
  /// Leaves the ids to SQLite, which then appends without searching.
  Statement appending_;
};

}  // namespace metasync::record
