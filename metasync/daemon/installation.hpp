// Where this metasync keeps its adapters, models and Python module.
#pragma once

#include <string>
#include <vector>

#include "metasync/model/plan.hpp"

namespace metasync::daemon {

std::string own_program();
/// The folder that has bin/, lib/ and share/: a build tree, or where metasync was installed.
std::string installation_prefix();

/// The program and arguments that a simulator's worker runs.
std::vector<std::string> command_of(const SimulatorPlan& simulator);

/// Why the simulator could not be started on this machine; empty if nothing is known against it.
std::string missing_program(const SimulatorPlan& simulator, const std::string& spec_folder);

/// Where the simulator's command runs, given the spec's folder.
std::string working_folder(const SimulatorPlan& simulator, const std::string& folder);

/// A simulator's `env`, with this installation added to any search path that it replaces.
Environment worker_environment(Environment environment);

/// Sets the variables by which workers find those things. Call it before any thread starts.
void export_installation();
/// Names the Python that opens workbooks and Parquet files, which a spec may need to be read.
void export_python();
/// Names the database of units, where the installation carries its own.
void export_units();

}  // namespace metasync::daemon
