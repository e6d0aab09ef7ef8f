#include "metasync/analysis/authoring/wiring.hpp"

#include "metasync/sync/topology/lag.hpp"

namespace metasync::analysis {
namespace {

void join_items(Wiring& wiring, const Plan& plan, const DependencyPlan& dependency,
                const std::string& output, const std::string& input) {
  wiring[dependency.supplier].outputs[output].insert(
      cat(plan.simulators[dependency.consumer].name, '.', input));
  wiring[dependency.consumer].inputs[input].insert(
      cat(plan.simulators[dependency.supplier].name, '.', output));
}

/// A simulator that was not started may yet declare the unit that a dependency's `unit` needs.
/// Nothing if the plan needs no change for that.
std::optional<Plan> with_benefit_of_doubt(const Plan& plan, const Metamodels& models) {
  std::optional<Plan> changed;
  for (std::size_t place = 0; place < plan.dependencies.size(); ++place) {
    const DependencyPlan& dependency = plan.dependencies[place];
    const Metamodel& supplier = models[dependency.supplier];
    if (dependency.transform_unit.empty() || supplier.described) continue;
    const Item* output = find_item(supplier.outputs, dependency.output);
    if (output != nullptr && !output->unit.empty()) continue;
    if (!changed) changed = plan;
    changed->dependencies[place].transform_unit.clear();
  }
  return changed;
}

}  // namespace

Wiring checked_wiring(const Plan& plan, const Metamodels& models,
                      std::vector<std::string>* warnings) {
  const std::optional<Plan> changed = with_benefit_of_doubt(plan, models);
  const Plan& known = changed ? *changed : plan;
  // The run's own dependency table does the checking, so `check` and `run` cannot disagree.
  sync::DependencyTable table(known);
  for (SimId id; id < models.size(); ++id)
    table.declare(id, {models[id].inputs, models[id].outputs, models[id].inputs_closed,
                       models[id].outputs_closed});
  table.build();
  for (ItemId item; item < table.outputs().end_id(); ++item) table.validate(item);
  // A run meets the items behind a declared pattern only as they are written.
  for (SimId id; id < models.size(); ++id) {
    for (const auto& [name, item] : models[id].outputs) table.item_named(id, name);
  }

  if (warnings != nullptr) *warnings = sync::lag_warnings(known, table);

  Wiring wiring(models.size());
  std::vector<bool> linked(known.dependencies.size());
  for (const sync::Link& link : table.links()) {
    if (link.fault) throw SpecError(*link.fault);
    join_items(wiring, known, *link.dependency, table[link.item].name, link.input);
    linked[link.place] = true;
  }
  for (std::size_t i = 0; i < linked.size(); ++i) {
    const DependencyPlan& dependency = known.dependencies[i];
    if (!linked[i]) join_items(wiring, known, dependency, dependency.output, dependency.input);
  }
  return wiring;
}

Wiring written_wiring(const Plan& plan) {
  Wiring wiring(plan.simulators.size());
  for (const DependencyPlan& dependency : plan.dependencies)
    join_items(wiring, plan, dependency, dependency.output, dependency.input);
  return wiring;
}

std::set<std::string> partners(const Connections::Ends& ends, const std::string& item) {
  std::set<std::string> found;
  const auto take_from = [&](const std::string& prefix) {
    for (auto end = ends.lower_bound(prefix); end != ends.end() && end->first.starts_with(prefix);
         ++end) {
      if (match(end->first, item) || match(item, end->first))
        found.insert(end->second.begin(), end->second.end());
    }
  };
  // An end that fits begins as the item does, up to the first star in either.
  const std::size_t star = std::min(item.find('*'), item.size());
  for (std::size_t size = 0; size <= star; ++size) take_from(item.substr(0, size) + '*');
  if (star < item.size()) {
    take_from(item.substr(0, star));
  } else if (const auto same = ends.find(item); same != ends.end()) {
    found.insert(same->second.begin(), same->second.end());
  }
  return found;
}

}  // namespace metasync::analysis
