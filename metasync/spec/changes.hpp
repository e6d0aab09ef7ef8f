// The `changes` of a spec.
#pragma once

#include "metasync/spec/dates.hpp"

namespace metasync::spec {

/// Adds those of the list to the plan, which keeps them in the order of their times. Throws
/// SpecError.
void read_changes(const Node& list, const std::optional<dates::Calendar>& calendar, Plan& plan);

/// One copy of `change` for each simulator that the full name of an input stands for. Throws
/// SpecError at the change's place.
std::vector<ChangePlan> changes_to(const std::string& input, ChangePlan change, const Plan& plan);

/// The change as an entry of `changes`.
Value entry_of(const ChangePlan& change, const Plan& plan);

}  // namespace metasync::spec
