// Reads `unrecorded`: the items whose values the record leaves out.
#pragma once

#include "metasync/spec/dependencies.hpp"
#include "metasync/spec/measure.hpp"

namespace metasync::spec {

/// Call once the dependencies and results have been read.
void read_unrecorded(const Node& root, const Groups& groups, const std::vector<Measure>& measures,
                     Plan& plan);

}  // namespace metasync::spec
