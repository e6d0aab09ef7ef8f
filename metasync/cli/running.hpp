// What `run` and `resume` do once they have a spec, for the other subcommands that start a run.
#pragma once

#include "metasync/cli/common.hpp"
#include "metasync/daemon/daemon.hpp"

namespace metasync::cli {

daemon::DaemonSettings settings_of(const Arguments& arguments);
/// Throws Error if a simulator cannot be started.
void require_programs(const Arguments& arguments, const Plan& plan);
/// Runs to the end. Unless the run has a driver, it then prints the summary and the results.
int drive(const Arguments& arguments, const spec::Spec& spec, const record::Claim& claim,
          daemon::DaemonSettings settings);

}  // namespace metasync::cli
