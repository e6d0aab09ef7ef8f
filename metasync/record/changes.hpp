// The changes that were made to a run beside those of its spec: by its driver, or to branch it.
#pragma once

#include "metasync/model/plan.hpp"
#include "metasync/record/reader.hpp"

namespace metasync::record {

/// Binds the time, the simulator, the input, the kind, and the value as exact_text_of() gives it.
constexpr const char* add_change =
    "INSERT INTO changes(time_ns, simulator, input, kind, value) VALUES (?, ?, ?, ?, ?)";

/// In the order in which they were made. Throws Error if they do not fit the plan.
std::vector<ChangePlan> recorded_changes(const Tables& record, const Plan& plan);
/// Adds them to the plan's own.
void add_recorded_changes(const Tables& record, Plan& plan);

}  // namespace metasync::record
