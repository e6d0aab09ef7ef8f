// Keeps a program that a branch starts from changing the files of the branch's parent.
#pragma once

#include "metasync/model/plan.hpp"

namespace metasync::daemon {

/// The hidden subcommand that starts such a program.
inline const std::string private_subcommand = "_private";
/// Set by a user whose simulators write no file that matters, or who has no namespaces.
inline constexpr const char* share_variable = "METASYNC_SHARE_FILES";

/// The words to put before the simulator's command. `logs` is the branch's folder for logs.
std::vector<std::string> private_start(const SimulatorPlan& simulator, const std::string& logs);

/// Why this simulator cannot be started for a branch, as a message that names it; or empty.
std::string why_not_private(const SimulatorPlan& simulator);

/// Makes a new branch's folder for logs, without what an earlier run of the plan has left there.
/// Throws SpecError.
void prepare_branch_logs(const std::string& logs, const Plan& plan);
/// Call once the branch's processes have ended.
void remove_overlay_work(const std::string& logs);

/// Runs the words after `private_subcommand`. It returns only by throwing Error.
[[noreturn]] void run_privately(const std::vector<std::string>& words);

}  // namespace metasync::daemon
