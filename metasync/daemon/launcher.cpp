#include "metasync/daemon/launcher.hpp"

#include <sys/wait.h>

#include "metasync/daemon/briefing.hpp"
#include "metasync/daemon/installation.hpp"
#include "metasync/daemon/private_files.hpp"
#include "metasync/daemon/wrapper.hpp"
#include "metasync/spec/processes.hpp"

namespace metasync::daemon {
namespace {

constexpr const char* environment_variable = "METASYNC_ENV";

}  // namespace

int run_launched_wrapper(const std::vector<std::string>& words) {
  if (words == std::vector{briefed_flag}) {
    run_briefed_wrapper();
    return 0;
  }
  constexpr std::size_t fixed = 5;
  if (words.size() <= fixed) throw SpecError("this subcommand is for the daemon's own use");
  // Other users can read a command line, but not an environment.
  const char* variables = std::getenv(environment_variable);
  Environment environment = environment_in(Value::parse(variables != nullptr ? variables : "{}"));
  unsetenv(environment_variable);
  const std::string error = run_wrapper({.simulator = words[0],
                                         .command = {words.begin() + fixed, words.end()},
                                         .folder = words[1],
                                         .environment = std::move(environment),
                                         .log = words[2],
                                         .endpoint = {words[3]},
                                         .scratch = words[4]});
  return error.empty() ? 0 : 1;
}

Launcher::Launcher(const Plan& plan, Gateway& gateway, RemoteWrappers& remote_wrappers,
                   std::string logs, bool is_branch)
    : plan_(plan),
      gateway_(gateway),
      remote_wrappers_(remote_wrappers),
      logs_(std::move(logs)),
      is_branch_(is_branch),
      pids_(plan.simulators.size()) {
  adopt_orphans();
  if (logs_.empty()) logs_ = scratch_.emplace().path();
}

Launcher::~Launcher() {
  for (const auto& [pid, simulator] : simulators_) kill(pid, SIGKILL);
  kill_descendants();
  if (is_branch_) remove_overlay_work(logs_);
}

std::string Launcher::log_of(SimId simulator) const {
  // From another host, the lines of all simulators of a process come in one stream.
  const bool is_placed = !plan_.simulators[simulator].placement.is_null();
  const std::size_t id = is_placed ? spec::wrapper_of(plan_, simulator) : simulator.index();
  return cat(logs_, '/', plan_.simulators[id].name, ".log");
}

void Launcher::launch(SimId simulator) {
  if (remote_wrappers_.has(simulator)) return remote_wrappers_.launch(simulator, log_of(simulator));
  waiting_.push_back(simulator);
}

bool Launcher::start_next() {
  if (waiting_.empty()) return false;
  const SimId simulator = waiting_.front();
  waiting_.pop_front();
  if (simulators_.erase(pids_[simulator]) > 0) kill(pids_[simulator], SIGKILL);
  const SimulatorPlan& plan = plan_.simulators[simulator];
  if (!scratch_) scratch_.emplace();
  // A wrapper that is on its way out removes its scratch folder, so the next gets another.
  Launch launch{{own_program(), wrapper_subcommand, plan.name, working_folder(plan, plan_.folder),
                 log_of(simulator), gateway_.address(), cat(scratch_->path(), '/', ++launched_)}};
  if (is_branch_) std::ranges::move(private_start(plan, logs_), std::back_inserter(launch.command));
  for (std::string& word : command_of(plan)) launch.command.push_back(std::move(word));
  launch.environment[environment_variable] = value_of(plan.environment).json();
  pids_[simulator] = start_process(launch);
  simulators_[pids_[simulator]] = simulator;
  return !waiting_.empty();
}

void Launcher::reap() {
  int status = 0;
  for (pid_t pid = 0; (pid = waitpid(-1, &status, WNOHANG)) > 0;) {
    remote_wrappers_.ended(pid, status);
    const auto entry = simulators_.extract(pid);
    if (!entry) continue;
    pids_[entry.mapped()] = 0;
    gateway_.drop(entry.mapped(), "lost its wrapper, which " + describe_status(status));
  }
}

}  // namespace metasync::daemon
