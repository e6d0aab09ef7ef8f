// The daemon: joins the synchronizer to sockets, the clock, child processes and the record.
#pragma once

#include "metasync/daemon/driver_link.hpp"
#include "metasync/daemon/pacer.hpp"
#include "metasync/daemon/wrapper.hpp"
#include "metasync/record/claim.hpp"
#include "metasync/spec/spec.hpp"
#include "metasync/sync/meta_synchronizer.hpp"

namespace metasync::daemon {

struct DaemonSettings {
  /// With no address, the daemon starts the wrappers itself, on a private endpoint.
  Endpoint endpoint{};
  /// The folder for their logs; empty keeps none.
  std::string logs{};
  bool shared_memory = true;
  /// How long a wrapper may be out of reach, and then how long another may take to attach.
  Nanos patience = default_patience;
  /// No progress line.
  bool quiet = false;
  /// Messages do not fold the copies of a simulator into one.
  bool each_copy = false;
  /// Without it, a simulator that has `slurm` runs on this machine.
  bool job_steps = false;
  Pacing pacing{};
  sync::Options options{};
  /// Set if a program has started the run, and gets its warnings, progress and ending.
  std::optional<DriverEnds> driver{};
  /// Its simulators are started so that they cannot change the files of its parent.
  bool is_branch = false;
};

/// Runs the spec, or carries on with a reopened record, until the run ends and no process of it is
/// left. A failure's message ends with the simulator's last log lines.
sync::Ending run_daemon(const spec::Spec& spec, const record::Claim& claim,
                        const DaemonSettings& settings);

}  // namespace metasync::daemon
