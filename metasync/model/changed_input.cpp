#include "metasync/model/changed_input.hpp"

#include <algorithm>

namespace metasync {

ChangedInput::ChangedInput(std::span<const DependencyPlan* const> dependencies,
                           std::string_view input) {
  for (const DependencyPlan* dependency : dependencies) {
    if (!match(dependency->input, input)) continue;
    dependency_ = dependency;
    wakes_ |= dependency->wake;
    has_slope_ |= dependency->rules.extrapolate || dependency->rules.read == Read::linear;
  }
  wakes_ |= dependency_ == nullptr;
}

void ChangedInput::add(const ChangePlan& change) {
  if (!takes_holds()) return;
  holds_.emplace(std::ranges::upper_bound(holds_, change.at, {}, &std::pair<Nanos, bool>::first),
                 change.at, change.kind == ChangePlan::Kind::value);
}

bool ChangedInput::is_held_at(Nanos time) const {
  const auto next = std::ranges::upper_bound(holds_, time, {}, &std::pair<Nanos, bool>::first);
  return next != holds_.begin() && std::prev(next)->second;
}

std::vector<std::vector<const DependencyPlan*>> dependencies_into(const Plan& plan) {
  std::vector<std::vector<const DependencyPlan*>> into(plan.simulators.size());
  for (const DependencyPlan& dependency : plan.dependencies)
    into[dependency.consumer].push_back(&dependency);
  return into;
}

ChangedInputs changed_inputs(const Plan& plan) {
  ChangedInputs inputs;
  if (plan.changes.empty()) return inputs;
  const auto into = dependencies_into(plan);
  for (const ChangePlan& change : plan.changes) {
    inputs.try_emplace({change.simulator, change.input}, into[change.simulator], change.input)
        .first->second.add(change);
  }
  return inputs;
}

}  // namespace metasync
