// Learns what the simulators of a spec declare, by starting some of them and running none.
#pragma once

#include "metasync/record/metamodel.hpp"
#include "metasync/spec/spec.hpp"

namespace metasync::cli {

/// Whether it is a shipped adapter that describes itself from files, with no program of the user's.
bool only_reads_files(const SimulatorPlan& simulator);

/// Why the simulator cannot be started here, with its place in the spec; empty if it can.
std::string why_missing(const SimulatorPlan& simulator, const Plan& plan);

/// Starts the chosen simulators. For the others, the spec's declarations are all there is.
record::Metamodels survey(const spec::Spec& spec,
                          const std::function<bool(const SimulatorPlan&)>& chosen);

/// A spec, as if it lay at `path`, of simulators written as on the command line:
/// "fire=cfast deck=office.in" or "tank=python3 tank.py".
spec::Spec spec_of_simulators(const std::vector<std::string>& simulators, const std::string& path,
                              const std::vector<std::string>& sets);

/// Whether they are copies of which both have their program, or neither.
bool same_program(const SimulatorPlan& a, const SimulatorPlan& b);

}  // namespace metasync::cli
