// Whether a record can be carried on with, and under which spec.
#pragma once

#include <optional>

#include "metasync/record/recorded_spec.hpp"

namespace metasync::record {

/// The keys of a spec, and of a simulator, that decide how a run goes but never its history.
inline const std::vector<std::string> neutral_run_keys = {"policy", "max_speculation",
                                                          "checkpoint_every", "window"};
inline const std::vector<std::string> neutral_simulator_keys = {
    "rollback",      "max_restarts",   "replay_after_crash",
    "start_timeout", "action_timeout", "finish_timeout",
    "host",          "slurm"};

/// Empty if the run is finished and `sets` give it no later end. Throws SpecError if they would
/// change the recorded history, or if an input file has changed and `force` is not set.
std::optional<spec::Spec> spec_to_resume(const Tables& record, const std::vector<std::string>& sets,
                                         bool force);

/// The same for a branch of the run, which may have finished.
spec::Spec spec_to_branch(const Tables& record, const std::vector<std::string>& sets, bool force);

}  // namespace metasync::record
