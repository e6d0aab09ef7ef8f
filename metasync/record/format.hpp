// The run record's format: its tables, its packed actions and its digest. docs/record.md describes
// it.
#pragma once

#include <string>
#include <vector>

#include "metasync/record/database.hpp"
#include "metasync/sync/common/journal.hpp"

namespace metasync::record {

/// SQLite's user_version. Raise it with any change that an older reader would misread.
constexpr int record_format = 4;

void create_tables(Database& database);
/// Throws Error unless the file is a run record that this version can read. One of an older format
/// is brought up to date if `writable`, and is otherwise only made to look so.
void open_format(Database& database, bool writable);

struct RecordedRead {
  std::int64_t dependency = 0;
  std::int64_t update = 0;
  /// Of the delivery.
  Tag tag;
  /// What was delivered, if the dependency extrapolates.
  Value trend{};
};

struct RecordedAction {
  std::uint64_t position = 0;
  /// A step has microstep 0 here.
  Tag tag;
  /// Its updates have consecutive ids.
  std::int64_t first_update = 0;
  std::int64_t updates = 0;
  /// Wall time since the run began.
  Nanos began = 0;
  Nanos took = 0;
  bool speculative = false;
  std::vector<RecordedRead> reads;
  Nanos next = forever;
  Nanos reads_from = 0;
  bool stopped = false;
  /// The simulator declared that it acts no more.
  bool finished = false;
  Value note;
};

/// By LinkId: its row in `dependencies`, and whether the values that it carries are left out.
struct LinkRows {
  std::vector<std::int64_t> ids;
  std::vector<bool> unrecorded;
};

/// Appends the action as a JSON array.
void pack_action(std::string& out, const sync::LoggedAction& act, Nanos origin,
                 const LinkRows& links);
std::vector<RecordedAction> unpack_actions(std::string_view json, std::uint64_t first_position);

/// The sum of a hash of each update, so it does not depend on the order of commits.
class Digest {
 public:
  Digest() = default;
  explicit Digest(std::string_view hex);

  static std::uint64_t seed_of(std::string_view item);
  void add(std::uint64_t item_seed, Tag tag, const Value& value);
  std::string hex() const;

 private:
  std::uint64_t high_ = 0;
  std::uint64_t low_ = 0;
};

}  // namespace metasync::record
