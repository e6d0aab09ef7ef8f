// Whether this machine allows the processes that a run would start on it.
#pragma once

#include "metasync/model/plan.hpp"

namespace metasync::daemon {

/// Whether it is a copy that has a process to itself, but could share one under `processes`.
bool could_share_a_process(const SimulatorPlan& simulator);

/// A message on the first limit that even the smallest simulators would pass; empty if there is
/// none.
std::string lack_of_room(const Plan& plan);
/// Throws that as a SpecError.
void require_room(const Plan& plan);

}  // namespace metasync::daemon
