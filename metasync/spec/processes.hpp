// Which simulators share a process.
#pragma once

#include "metasync/spec/node.hpp"

namespace metasync::spec {

/// Applies `processes` to the simulators from `first` to the last in the plan so far.
void read_processes(const Node& key, std::size_t first, Plan& plan);

/// Whether it is among those that share_adapters() puts together.
bool shares_by_itself(const SimulatorPlan& simulator);
/// Whether share_adapters() would change the plan.
bool has_adapters_to_share(const Plan& plan);
/// Has the simulators of the fmu adapter share processes, where the spec says nothing of theirs.
void share_adapters(Plan& plan, std::size_t cores);

/// The simulator in whose name this one's wrapper attaches.
inline std::size_t wrapper_of(const Plan& plan, std::size_t simulator) {
  return plan.simulators[simulator].process.value_or(simulator);
}
/// Those that wrapper_of() gives, in order.
std::vector<std::size_t> wrappers_of(const Plan& plan);

/// Call when simulators have been taken out of the plan.
void renumber_processes(Plan& plan);

}  // namespace metasync::spec
