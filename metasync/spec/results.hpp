// The `results` of a spec: items whose last values are wanted, and measures of the whole run.
#pragma once

#include "metasync/spec/dependencies.hpp"
#include "metasync/spec/measure.hpp"

namespace metasync::spec {

/// The item's name itself, or one for each copy of its simulator. `node` gets the blame.
std::vector<std::string> names_for(const std::string& name, const Node& node, const Groups& groups,
                                   const Plan& plan);

/// Adds the items to the plan, and gives the measures.
std::vector<Measure> read_results(const Node& list, const Groups& groups, Plan& plan);

}  // namespace metasync::spec
