// The `dependencies` of a spec.
#pragma once

#include "metasync/spec/groups.hpp"  // IWYU pragma: export

namespace metasync::spec {

struct Copies;

/// Adds one dependency to the plan for each pair of simulators that an entry names. With `exact`,
/// relaxations are checked and then left out.
void read_dependencies(const Node& list, const Groups& groups, const std::vector<Copies>& copies,
                       bool exact, Plan& plan);

/// Finds the clashes that need no simulator to be started. Names with a star are checked again,
/// item by item, in the run.
void check_clashes(const Plan& plan);

}  // namespace metasync::spec
