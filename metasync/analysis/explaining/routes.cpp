#include "metasync/analysis/explaining/routes.hpp"

#include <unordered_map>

namespace metasync::analysis {
namespace {

/// Limits the indirect sources of a consumer, which would otherwise take quadratic time to find.
constexpr std::size_t most_indirect = 16;

/// The lookahead that is guaranteed. Any relaxation but a lone t_bound may let the next update
/// through at once.
Nanos lookahead_of(const DeliveryRules& rules, bool has_first_values) {
  const bool ages = has_first_values && rules.relaxation && rules.relaxation->lone_t_bound;
  return std::min(plus(ages ? rules.relaxation->limit : 0, rules.delay), forever - 1);
}

void add_indirect(const std::vector<Route>& routes,
                  const std::vector<std::vector<std::uint32_t>>& waking, SimulatorIndex consumer,
                  std::vector<Source>& sources) {
  const std::size_t most = sources.size() + most_indirect;
  std::unordered_multimap<SimulatorIndex, std::size_t> known_at;
  for (std::size_t next = 0; next < sources.size(); ++next) {
    const Source woken = sources[next];
    for (const std::uint32_t id : waking[woken.simulator]) {
      if (sources.size() == most) return;
      const Route& route = routes[id];
      const Source source{route.supplier, woken.route,
                          plus(woken.lookahead, route.waking_lookahead),
                          woken.microsteps + (woken.lookahead == 0 ? 1 : 0), woken.read_step};
      while (known_at.size() < sources.size())
        known_at.emplace(sources[known_at.size()].simulator, known_at.size());
      const auto [first, last] = known_at.equal_range(source.simulator);
      const auto as_near = [&](const auto& entry) {
        const Source& known = sources[entry.second];
        return known.lookahead <= source.lookahead && known.read_step >= source.read_step;
      };
      if (source.simulator != consumer && std::none_of(first, last, as_near))
        sources.push_back(source);
    }
  }
}

}  // namespace

Routes::Routes(const ActionGraph& graph, const Plan& plan) : sources(plan.simulators.size()) {
  std::map<std::tuple<SimulatorIndex, SimulatorIndex, StepSize>, std::uint32_t> ids;
  for (std::uint32_t place = 0; place < plan.dependencies.size(); ++place) {
    const DependencyPlan& dependency = plan.dependencies[place];
    const StepSize read_step = plan.read_step(dependency);
    const auto [id, is_new] =
        ids.emplace(std::tuple(dependency.supplier, dependency.consumer, read_step), all.size());
    if (is_new)
      all.push_back({.supplier = dependency.supplier,
                     .consumer = dependency.consumer,
                     .read_step = read_step});
    of_dependency.push_back(id->second);
    Route& route = all[id->second];
    route.dependencies.push_back(place);
    const Nanos lookahead =
        lookahead_of(dependency.rules, graph.dependencies[place].has_first_values);
    if (lookahead < route.lookahead) route.binding.clear();
    if (lookahead <= route.lookahead) route.binding.push_back(place);
    route.lookahead = std::min(route.lookahead, lookahead);
    if (dependency.wake && plan.simulators[dependency.consumer].step == 0)
      route.waking_lookahead = std::min(route.waking_lookahead, lookahead);
  }
  std::vector<std::vector<std::uint32_t>> waking(sources.size());
  for (std::uint32_t id = 0; id < all.size(); ++id) {
    sources[all[id].consumer].push_back(
        {all[id].supplier, id, all[id].lookahead, 0, all[id].read_step});
    if (all[id].waking_lookahead != forever) waking[all[id].consumer].push_back(id);
  }
  for (SimulatorIndex id = 0; id < sources.size(); ++id) add_indirect(all, waking, id, sources[id]);
}

std::uint32_t last_needed(const ActionGraph& graph, const Source& source, Tag tag,
                          std::uint32_t from) {
  const std::vector<ActionGraph::Action>& actions = graph.simulators[source.simulator].actions;
  while (from + 1 < actions.size() && source.reach(actions[from + 1].stamp) <= tag) ++from;
  return from;
}

}  // namespace metasync::analysis
