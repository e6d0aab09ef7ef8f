#include "metasync/spec/groups.hpp"

namespace metasync::spec {

std::vector<std::uint32_t> simulators_named(const std::string& name, const Groups& groups,
                                            const Plan& plan, const Node& node) {
  if (const auto group = groups.find(name); group != groups.end()) return group->second;
  std::vector<std::uint32_t> ids;
  for (std::uint32_t id = 0; has_star(name) && id < plan.wrapped(); ++id) {
    if (match(name, plan.simulators[id].name)) ids.push_back(id);
  }
  if (ids.empty())
    node.refuse(cat("there is no simulator ", quote(name), suggestion(name, keys_of(groups))));
  return ids;
}

}  // namespace metasync::spec
