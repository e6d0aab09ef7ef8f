// The pairs of simulators that one entry of `dependencies` connects.
#pragma once

#include "metasync/spec/groups.hpp"
#include "metasync/spec/marks.hpp"

namespace metasync::spec {

/// Reads all of an entry but its ends.
using DependencyReader = std::function<DependencyPlan(const Node& entry)>;

/// Adds a dependency to the plan for each pair, with stars and marks filled in.
void add_connections(const Node& entry, const DependencyReader& read, const Groups& groups,
                     const std::vector<Copies>& copies, Plan& plan);

}  // namespace metasync::spec
