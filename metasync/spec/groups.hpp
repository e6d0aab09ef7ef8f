// The simulators that a name in the spec stands for.
#pragma once

#include <map>

#include "metasync/spec/node.hpp"

namespace metasync::spec {

/// The simulators that a name stands for: itself, or all of its copies.
using Groups = std::map<std::string, std::vector<std::uint32_t>>;

/// One simulator, the copies of one, or those that match a star. Refuses `node` if there is none.
std::vector<std::uint32_t> simulators_named(const std::string& name, const Groups& groups,
                                            const Plan& plan, const Node& node);

}  // namespace metasync::spec
