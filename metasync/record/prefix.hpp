// The beginning of a run as a record of its own, from which a branch goes on.
#pragma once

#include "metasync/model/plan.hpp"
#include "metasync/record/reader.hpp"

namespace metasync::record {

/// Each action in it has its causes in it too.
struct Prefix {
  /// By simulator, start-up included.
  std::vector<std::uint64_t> actions{};
  /// No later action writes at this time or before, at microstep 0.
  Nanos through = 0;
  /// The last row to keep of `items`, `dependencies` and `changes`.
  std::int64_t items = forever;
  std::int64_t dependencies = forever;
  std::int64_t changes = forever;
  /// Of its history, if that is known.
  std::string digest{};

  Value pack() const;
  static Prefix unpack(const Value& packed);
};

/// The actions that write before a time, which the run must have reached.
Prefix prefix_before(const Tables& record, const Plan& plan, Nanos time);

/// Fills an empty file, which the caller has claimed, with what the record had by then, and with
/// each simulator's latest state from that time. Throws Error.
void copy_prefix(const Tables& record, const Prefix& prefix, const std::string& path);

/// The keys of `run` in a branch's record: the path of its parent's, and its lineage.
inline constexpr const char* parent_key = "parent";
inline constexpr const char* lineage_key = "lineage";

/// A lineage is a JSON list of `[time_ns, name]`, one for each branching since the first run.
std::string lineage_after(const std::string& parent, Nanos time, const std::string& name);
/// When two runs went their own ways, if one is a branch and both stem from the same spec.
std::optional<Nanos> parting_of(const Tables& a, const Tables& b);

}  // namespace metasync::record
