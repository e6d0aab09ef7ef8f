#include "metasync/analysis/authoring/warnings.hpp"

#include "metasync/analysis/common/wording.hpp"
#include "metasync/spec/alike_warnings.hpp"

namespace metasync::analysis {
namespace {

/// Whether every update after the first is held for some time, whatever the supplier writes.
bool holds_for_a_time(const Relaxation& relaxation) {
  using Kind = Relaxation::Kind;
  if (relaxation.kind == Kind::all) return std::ranges::all_of(relaxation.parts, holds_for_a_time);
  if (relaxation.kind == Kind::any) return std::ranges::any_of(relaxation.parts, holds_for_a_time);
  return relaxation.kind == Kind::t_bound && relaxation.limit > 0;
}

bool wakes_at_once(const Plan& plan, const DependencyPlan& dependency) {
  const DeliveryRules& rules = dependency.rules;
  // Shared objects act only when written to, so a path through them is no cycle by itself.
  if (dependency.implied && rules.message) return false;
  return plan.simulators[dependency.consumer].step == 0 && dependency.wake && rules.delay == 0 &&
         !(rules.relaxation && holds_for_a_time(*rules.relaxation));
}

std::string cycle_warning(const Plan& plan, const std::vector<const DependencyPlan*>& cycle) {
  std::vector<std::string> steps;
  steps.reserve(cycle.size());
  for (const DependencyPlan* dependency : cycle) steps.push_back(arrow(plan, *dependency));
  return cycle.front()->from.say(
      cat("this cycle leaves no lookahead: ", some_of(steps),
          "\nits simulators must take turns, and may wake each other without time passing\n"
          "give one of these dependencies a `delay`, a `t_bound` or `wake: false`"));
}

}  // namespace

Warnings unconnected_inputs(const Plan& plan, const Metamodels& models, const Wiring& wiring) {
  // Copies with the same gaps share a warning.
  using Gaps = std::pair<std::uint32_t, std::vector<std::string>>;
  std::map<Gaps, std::vector<std::uint32_t>> having;
  const spec::Folds folds(plan);
  for (std::uint32_t id = 0; id < models.size(); ++id) {
    std::vector<std::string> names;
    for (const auto& [name, item] : models[id].inputs) {
      if (!wiring[id].inputs.contains(name) && partners(wiring[id].inputs, name).empty())
        names.push_back(quote(name));
    }
    if (!names.empty()) having[{folds.index_of(id), std::move(names)}].push_back(id);
  }
  Warnings warnings;
  for (const auto& [gaps, ids] : having) {
    const SimulatorPlan& simulator = plan.simulators[ids[0]];
    const std::string warning = simulator.place.say(
        cat("simulator ", quote(simulator.name), " has ",
            counted(gaps.second.size(), "unconnected input"), ": ", some_of(gaps.second)));
    warnings.push_back(spec::for_copies(warning, plan, ids));
  }
  return warnings;
}

Warnings unknown_results(const Plan& plan, const Metamodels& models) {
  Warnings warnings;
  if (plan.results.empty()) return warnings;
  std::unordered_map<std::string_view, std::size_t> ids;
  for (const SimulatorPlan& simulator : plan.simulators) ids.emplace(simulator.name, ids.size());
  for (const std::string& result : plan.results) {
    if (has_star(result)) continue;
    const std::size_t dot = result.find('.');
    const std::size_t id = ids.at(std::string_view(result).substr(0, dot));
    const std::string item = result.substr(dot + 1);
    if (!models[id].outputs_closed || find_item(models[id].outputs, item) != nullptr) continue;
    warnings.push_back(plan.simulators[id].place.say(
        cat("`results` names ", quote(result), ", which is not a declared output",
            suggestion(item, keys_of(models[id].outputs)))));
  }
  return warnings;
}

Warnings cycles_without_lookahead(const Plan& plan) {
  std::vector<std::vector<const DependencyPlan*>> out(plan.simulators.size());
  for (const DependencyPlan& dependency : plan.dependencies) {
    if (wakes_at_once(plan, dependency)) out[dependency.supplier].push_back(&dependency);
  }
  enum class Mark : std::uint8_t { unseen, on_path, done };
  std::vector<Mark> marks(out.size());
  std::vector<std::size_t> followed(out.size());
  std::set<std::uint32_t> entries_named;
  Warnings warnings;
  for (std::uint32_t root = 0; root < out.size(); ++root) {
    std::vector<const DependencyPlan*> path;
    for (std::uint32_t at = root; marks[root] != Mark::done;) {
      marks[at] = followed[at] < out[at].size() ? Mark::on_path : Mark::done;
      if (marks[at] == Mark::done) {
        if (path.empty()) break;
        at = path.back()->supplier;
        path.pop_back();
        continue;
      }
      const DependencyPlan* next = out[at][followed[at]++];
      if (marks[next->consumer] == Mark::unseen) {
        path.push_back(next);
        at = next->consumer;
      } else if (marks[next->consumer] == Mark::on_path &&
                 entries_named.insert(next->entry).second) {
        std::vector cycle(std::ranges::find(path, next->consumer, &DependencyPlan::supplier),
                          path.end());
        cycle.push_back(next);
        warnings.push_back(cycle_warning(plan, cycle));
      }
    }
  }
  return warnings;
}

}  // namespace metasync::analysis
