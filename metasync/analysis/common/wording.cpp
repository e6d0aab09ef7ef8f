#include "metasync/analysis/common/wording.hpp"

#include "metasync/analysis/common/table.hpp"

namespace metasync::analysis {

std::string arrow(const Plan& plan, const DependencyPlan& dependency) {
  return cat(plan.from_name(dependency), " -> ", plan.to_name(dependency));
}

std::string format_relaxation(const Relaxation& relaxation) {
  using Kind = Relaxation::Kind;
  if (relaxation.kind == Kind::t_bound) return "t_bound " + format_duration(relaxation.limit);
  if (relaxation.kind == Kind::n_updates) return cat("n_updates ", relaxation.limit);
  if (relaxation.kind == Kind::v_distance)
    return "v_distance " + format_number(relaxation.distance, 15);
  std::vector<std::string> parts;
  parts.reserve(relaxation.parts.size());
  for (const Relaxation& part : relaxation.parts) parts.push_back(format_relaxation(part));
  return cat(relaxation.kind == Kind::all ? "all(" : "any(", join(parts, ", "), ')');
}

std::string format_kind(const SimulatorPlan& simulator) {
  if (simulator.builtin != Builtin::none) return "built in";
  return simulator.step > 0 ? "time-stepped, every " + format_step(simulator.step) : "event-based";
}

}  // namespace metasync::analysis
