#include "metasync/record/changes.hpp"

#include <algorithm>

#include "metasync/record/stored_value.hpp"

namespace metasync::record {

std::vector<ChangePlan> recorded_changes(const Tables& record, const Plan& plan) {
  const Database& database = record.database();
  std::vector<ChangePlan> changes;
  if (!Statement(database, "SELECT 1 FROM sqlite_master WHERE name = 'changes'").step())
    return changes;
  Statement row(database, "SELECT time_ns, simulator, input, kind, value FROM changes ORDER BY id");
  while (row.step()) {
    const auto* kind = std::ranges::find(change_kinds, row.text(3));
    if (kind == change_kinds.end() || row.integer(0) < 0 || row.integer(1) < 0 ||
        std::cmp_greater_equal(row.integer(1), plan.wrapped()))
      throw Error(database.path() + " has a damaged change");
    changes.push_back({.at = row.integer(0),
                       .simulator = static_cast<std::uint32_t>(row.integer(1)),
                       .input = std::string(row.text(2)),
                       .kind = static_cast<ChangePlan::Kind>(kind - change_kinds.begin()),
                       .value = value_in_text(row.text(4))});
  }
  return changes;
}

void add_recorded_changes(const Tables& record, Plan& plan) {
  std::ranges::move(recorded_changes(record, plan), std::back_inserter(plan.changes));
  std::ranges::stable_sort(plan.changes, {}, &ChangePlan::at);
}

}  // namespace metasync::record
