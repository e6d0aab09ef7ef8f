// The dependency graph, as input for Graphviz or Mermaid.
#pragma once

#include "metasync/model/plan.hpp"

namespace metasync::analysis {

/// The copies of a simulator are one node, unless `each_copy` is set.
std::string graph_as_dot(const Plan& plan, bool each_copy);
std::string graph_as_mermaid(const Plan& plan, bool each_copy);

}  // namespace metasync::analysis
