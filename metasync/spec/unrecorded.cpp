#include "metasync/spec/unrecorded.hpp"

#include "metasync/model/unrecorded.hpp"
#include "metasync/spec/fields.hpp"
#include "metasync/spec/results.hpp"

namespace metasync::spec {
namespace {

/// A pattern among the results may stand for recorded items too, so only a sure loss is refused.
void check_results(const Node& list, const std::vector<Measure>& measures, const Plan& plan) {
  std::vector<std::string> needed = plan.results;
  for (const Measure& measure : measures) {
    if (measure.kind != Measure::Kind::first) needed.push_back(measure.items);
    if (measure.kind == Measure::Kind::first)
      std::ranges::copy(measure.when.names(), std::back_inserter(needed));
  }
  std::map<std::string_view, std::size_t> ids;
  for (const SimulatorPlan& simulator : plan.simulators) ids.emplace(simulator.name, ids.size());
  const UnrecordedItems items(plan);
  for (const std::string_view name : needed) {
    const std::size_t dot = name.find('.');
    const auto owner = ids.find(name.substr(0, dot));
    if (owner == ids.end() || has_star(name) || !items.covers(owner->second, name.substr(dot + 1)))
      continue;
    list.refuse(cat("this leaves out ", quote(name), ", which `results` reads from the record\n",
                    "name the unrecorded items more narrowly"));
  }
}

}  // namespace

void read_unrecorded(const Node& root, const Groups& groups, const std::vector<Measure>& measures,
                     Plan& plan) {
  const Node* list = root.find("unrecorded");
  if (list == nullptr) return;
  for (const Node& node : list_of(*list, "unrecorded")) {
    const std::string& text = text_of(node);
    for (std::string& name : text == "*" ? std::vector{text} : names_for(text, node, groups, plan))
      plan.unrecorded.push_back(std::move(name));
  }
  check_results(*list, measures, plan);
  const UnrecordedItems items(plan);
  for (const DependencyPlan& dependency : plan.dependencies) {
    if (items.covers(dependency.supplier, dependency.output))
      plan.simulators[dependency.consumer].reads_unrecorded = true;
  }
}

}  // namespace metasync::spec
