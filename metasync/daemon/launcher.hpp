// Starts a wrapper for each simulator, on this machine or where it is placed, and another whenever
// one is lost.
#pragma once

#include <deque>
#include <map>
#include <optional>

#include "metasync/daemon/process.hpp"
#include "metasync/daemon/remote_wrappers.hpp"

namespace metasync::daemon {

/// Runs `wrapper_subcommand`, given the words after its name, and gives the exit status.
int run_launched_wrapper(const std::vector<std::string>& words);

class Launcher {
 public:
  /// With no folder for logs, they are removed with the launcher.
  Launcher(const Plan& plan, Gateway& gateway, RemoteWrappers& remote_wrappers, std::string logs,
           bool is_branch);
  /// Leaves no process behind.
  ~Launcher();

  /// Asks for a wrapper in place of any that the simulator has.
  void launch(SimId simulator);
  /// Starts one of those on this machine, so that the others are served meanwhile. True if more
  /// wait.
  bool start_next();
  /// Drops the wrappers that have ended. Call it on SIGCHLD.
  void reap();
  std::string log_of(SimId simulator) const;

 private:
  const Plan& plan_;
  Gateway& gateway_;
  RemoteWrappers& remote_wrappers_;
  std::string logs_;
  bool is_branch_;
  /// If the daemon is killed, the last wrapper on this machine removes it. So there is none unless
  /// such a wrapper or the logs need it.
  std::optional<Scratch> scratch_;
  std::uint64_t launched_ = 0;
  std::deque<SimId> waiting_;
  std::vector<pid_t> pids_;
  std::map<pid_t, SimId> simulators_;
};

}  // namespace metasync::daemon
