// Every key and fixed word of the spec. The parser takes no others, and the schema is tested
// against these.
#pragma once

#include <string>
#include <vector>

namespace metasync::spec {

using Words = std::vector<std::string>;

// Only a lack of memory at start-up could make these throw.
// NOLINTBEGIN(bugprone-throwing-static-initialization)
inline const Words top_keys = {
    "until",     "policy",         "simulators",      "dependencies",     "changes", "results",
    "extends",   "max_microsteps", "max_speculation", "checkpoint_every", "maps",    "conditions",
    "window",    "read",           "iterate",         "objects",          "start",   "timezone",
    "unrecorded"};
inline const Words simulator_keys = {"adapter",
                                     "command",
                                     "step",
                                     "params",
                                     "count",
                                     "copies",
                                     "processes",
                                     "inputs",
                                     "outputs",
                                     "rollback",
                                     "max_restarts",
                                     "stateless",
                                     "replay_after_crash",
                                     "start_timeout",
                                     "action_timeout",
                                     "finish_timeout",
                                     "env",
                                     "cwd",
                                     "host",
                                     "slurm",
                                     "replay",
                                     "conditions"};
inline const Words dependency_keys = {"from", "to",        "kind",        "delay",    "wake",
                                      "read", "unmatched", "relax",       "distance", "transform",
                                      "unit", "combine",   "extrapolate", "connect",  "stride"};
inline const Words copies_keys = {"file",      "table",   "source", "name",    "sheet",
                                  "separator", "decimal", "text",   "missing", "units"};
inline const Words change_keys = {"at", "input", "value", "release", "send", "unit"};
inline const Words relaxation_keys = {"t_bound", "n_updates", "v_distance", "all", "any"};
inline const Words item_keys = {"type", "unit", "min", "max", "about", "feedthrough"};
inline const Words iterate_keys = {"tolerance", "absolute", "max_passes", "acceleration",
                                   "on_failure"};
inline const Words transform_keys = {"table"};
inline const Words condition_keys = {"when", "tolerance", "hysteresis", "invariant"};
inline const Words window_keys = {"kind", "length", "drift"};

inline const Words adapter_names = {"stdio",   "batch",  "cfast", "csv",       "jupedsim",
                                    "ns3",     "fmu",    "sumo",  "helics",    "fds",
                                    "network", "mosaik", "bmi",   "energyplus"};
inline const Words kind_names = {"value", "message"};
inline const Words combine_names = {"sum", "mean", "min", "max"};
inline const Words rollback_names = {"auto", "save", "fork", "replay", "never"};
inline const Words extrapolate_names = {"none", "linear"};
inline const Words unmatched_names = {"fail", "skip"};
inline const Words connect_names = {"all", "pairs", "chain", "ring"};
inline const Words read_names = {"start", "end", "mean", "linear"};
inline const Words acceleration_names = {"iqn-ils", "aitken", "none"};
inline const Words on_failure_names = {"fail", "warn"};
inline const Words window_names = {"none", "fixed", "adaptive", "predicted"};
// NOLINTEND(bugprone-throwing-static-initialization)

constexpr std::size_t max_simulators = 200'000;
constexpr std::size_t max_dependencies = 2'000'000;

}  // namespace metasync::spec
