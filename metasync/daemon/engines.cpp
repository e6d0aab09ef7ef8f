#include "metasync/daemon/engines.hpp"

#include <sys/wait.h>

#include <cstdlib>
#include <cstring>

#include "metasync/daemon/briefing.hpp"
#include "metasync/daemon/installation.hpp"
#include "metasync/daemon/wrapper.hpp"
#include "metasync/spec/processes.hpp"

namespace metasync::daemon {
namespace {

using Engine = spec::Placement::Engine;
using Words = std::vector<std::string>;

void append(Words& words, const Words& more) {
  words.insert(words.end(), more.begin(), more.end());
}

/// One word for the login shell of a host, be that sh, csh or fish.
std::string for_shell(const std::string& word) {
  std::string text = "'";
  for (const char c : word)
    text += c == '\'' || c == '\\' || c == '!' ? cat("'\\", c, '\'') : std::string(1, c);
  return text + '\'';
}

Words wrapper_command(const spec::Placement& placement) {
  Words words = placement.program;
  if (words.empty()) {
    words = {"sh", "-c", R"([ -x "$0" ] && exec "$0" "$@"; exec metasync "$@")", own_program()};
  } else if (words[0].starts_with("~/")) {
    words[0].erase(0, 1);
    words.insert(words.begin(), {"sh", "-c", R"(exec "$HOME$0" "$@")"});
  }
  append(words, {wrapper_subcommand, briefed_flag});
  return words;
}

bool has_option(const spec::Placement& placement, const Words& beginnings) {
  return std::ranges::any_of(placement.options, [&](const std::string& option) {
    return std::ranges::any_of(
        beginnings, [&](const std::string& beginning) { return option.starts_with(beginning); });
  });
}

Words ssh_command(const spec::Placement& placement, Nanos seconds) {
  // Of two values for a setting, ssh takes the first.
  Words words = {"ssh"};
  append(words, placement.options);
  append(words, {"-T", "-oBatchMode=yes", "-oRemoteCommand=none", cat("-oConnectTimeout=", seconds),
                 "--", placement.host});
  std::string line = "exec";
  for (const std::string& word : wrapper_command(placement)) line += ' ' + for_shell(word);
  words.push_back(line);
  return words;
}

bool is_in_job_step() {
  // The shell of an allocation may be a step too, with a number above this. It holds nothing.
  constexpr std::uint64_t last_ordinary_step = 0xFFFFFFF0;
  const char* step = std::getenv("SLURM_STEP_ID");
  return step != nullptr && std::strtoull(step, nullptr, 10) <= last_ordinary_step;
}

Words srun_command(const std::string& simulator, const spec::Placement& placement, Nanos seconds) {
  // A step would otherwise take all the job's processors, memory and GPUs, and block the next.
  Words words = {"srun", "--nodes=1", "--ntasks=1", "--exact",
                 cat("--cpus-per-task=", placement.cpus)};
  if (!has_option(placement, {"--mem=", "--mem-per-"}))
    words.push_back("--mem=" + (placement.memory.empty() ? "0" : placement.memory));
  if (!has_option(placement, {"--gres", "--gpus", "-G"})) words.emplace_back("--gres=none");
  if (!placement.host.empty()) words.push_back("--nodelist=" + placement.host);
  // The step that holds the daemon may have all of the job's processors, and binds its children.
  if (is_in_job_step()) append(words, {"--overlap", "--cpu-bind=none"});
  // With --disable-status, SIGINT is passed on to the wrapper, which can then tidy up.
  append(words, {"--job-name=" + simulator, "--disable-status", cat("--immediate=", seconds)});
  // Of two values, srun takes the last.
  append(words, placement.options);
  append(words, {"--input=all", "--"});
  append(words, wrapper_command(placement));
  return words;
}

/// From a list such as "72(x2),36"; zero if Slurm has not said.
std::int64_t allocated_cpus() {
  std::int64_t total = 0;
  for (char* at = std::getenv("SLURM_JOB_CPUS_PER_NODE"); at != nullptr && *at != '\0';) {
    std::int64_t cpus = std::strtol(at, &at, 10);
    if (std::string_view(at).starts_with("(x")) cpus *= std::strtol(at + 2, &at, 10);
    total += cpus;
    at = std::strchr(at, ',');
    if (at != nullptr) ++at;
  }
  return total;
}

void require_allocation(const SimulatorPlan& first, std::int64_t cpus) {
  const std::string advice =
      cat("start metasync under `salloc --ntasks=", cpus,
          " --threads-per-core=1` or from an sbatch script, or keep a simulator here with --set ",
          "NAME.slurm=false");
  if (std::getenv("SLURM_JOB_ID") == nullptr) {
    throw SpecError(first.place, cat("simulator ", quote(first.name), " is a Slurm job step, ",
                                     "but metasync is not inside an allocation\n", advice));
  }
  if (const std::int64_t allocated = allocated_cpus(); allocated > 0 && allocated < cpus) {
    throw SpecError(first.place, cat("the job steps need ", cpus, " CPUs at once, ",
                                     "but the allocation has ", allocated, '\n', advice));
  }
}

}  // namespace

void require_engines(const Plan& plan) {
  const SimulatorPlan* first_step = nullptr;
  std::int64_t cpus = 0;
  for (const std::size_t id : spec::wrappers_of(plan)) {
    const SimulatorPlan& simulator = plan.simulators[id];
    const spec::Placement placement = spec::placement_in(simulator);
    if (placement.engine == Engine::none) continue;
    const bool step = placement.engine == Engine::slurm;
    if (!missing_program({.command = {engine_of(placement)}}, ".").empty()) {
      throw SpecError(simulator.place,
                      cat("simulator ", quote(simulator.name), " runs ", whereabouts(placement),
                          ", but ", engine_of(placement), " is not on the PATH\n",
                          step ? "run metasync on the cluster"
                               : "on Debian or Ubuntu: apt install openssh-client"));
    }
    if (step && first_step == nullptr) first_step = &simulator;
    if (step && !has_option(placement, {"--overlap"})) cpus += placement.cpus;
  }
  if (first_step != nullptr) require_allocation(*first_step, std::max<std::int64_t>(cpus, 1));
}

std::string engine_of(const spec::Placement& placement) {
  return placement.engine == Engine::ssh ? "ssh" : "srun";
}

std::string whereabouts(const spec::Placement& placement) {
  return placement.engine == Engine::ssh ? "on " + placement.host : "as a job step";
}

Words engine_command(const std::string& simulator, const spec::Placement& placement,
                     Nanos patience) {
  // srun takes 1 to mean no wait at all.
  const Nanos seconds = std::clamp<Nanos>(patience / 1'000'000'000, 2, 86'400);
  return placement.engine == Engine::ssh ? ssh_command(placement, seconds)
                                         : srun_command(simulator, placement, seconds);
}

std::string advice_on(const spec::Placement& placement, int status) {
  constexpr int not_executable = 126;
  constexpr int not_found = 127;
  constexpr int ssh_failed = 255;
  const bool ssh = placement.engine == Engine::ssh;
  const int code = WIFEXITED(status) ? WEXITSTATUS(status) : 0;
  if (code == not_executable || code == not_found) {
    return cat("\ninstall metasync ", METASYNC_VERSION,
               " there, and put it on the PATH or name it ", "as in `",
               ssh ? "host: {name: " + placement.host + ", " : "slurm: {",
               "metasync: /opt/bin/metasync}`");
  }
  if (ssh && code == ssh_failed) {
    Words test = {"ssh"};
    append(test, placement.options);
    return cat("\n`", join(test, " "), ' ', placement.host, " true` must work without a question: ",
               "the host is up, its key is known, and yours needs no passphrase or is in an agent");
  }
  if (!ssh && code == 1) {
    return "\nthe allocation must still be there, and hold the CPUs and memory of all job steps at "
           "once; --patience waits longer for them\na step takes whole cores, so where a core has "
           "several threads, allocate with --threads-per-core=1";
  }
  return {};
}

}  // namespace metasync::daemon
