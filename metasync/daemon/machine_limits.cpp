#include "metasync/daemon/machine_limits.hpp"

#include <sys/resource.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "metasync/spec/folds.hpp"
#include "metasync/spec/processes.hpp"

namespace metasync::daemon {
namespace {

constexpr std::uint64_t unlimited = std::numeric_limits<std::uint64_t>::max();

/// The least that one process of simulators takes: a wrapper with ZeroMQ's two threads, a worker,
/// and the daemon's descriptors for them.
constexpr std::uint64_t threads_each = 4;
constexpr std::uint64_t files_each = 3;
constexpr std::uint64_t mebibytes_each = 1;
constexpr std::uint64_t files_of_daemon = 32;

struct Limit {
  std::uint64_t needed = 0;
  std::string_view what;
  std::uint64_t allowed = 0;
  std::string_view name;
};

std::uint64_t number_in(const std::filesystem::path& file) {
  std::uint64_t number = 0;
  return std::ifstream(file) >> number ? number : unlimited;
}

/// The lowest value in this process's control group and those above it.
std::uint64_t group_limit(const char* file) {
  std::ifstream groups("/proc/self/cgroup");
  std::uint64_t lowest = unlimited;
  for (std::string line; std::getline(groups, line);) {
    if (!line.starts_with("0::/")) continue;
    std::filesystem::path group = "/sys/fs/cgroup";
    lowest = number_in(group / file);
    for (const auto& part : std::filesystem::path(line.substr(4)))
      lowest = std::min(lowest, number_in((group /= part) / file));
  }
  return lowest;
}

rlimit limit_on(int resource) {
  rlimit limit{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(resource, &limit);
  return limit;
}

std::vector<Limit> limits_for(std::uint64_t processes) {
  const std::uint64_t threads = threads_each * processes;
  struct sysinfo machine{};
  const bool knows_memory = sysinfo(&machine) == 0;
  const std::uint64_t swap = std::uint64_t{machine.totalswap} * machine.mem_unit >> 20;
  const std::uint64_t memory =
      knows_memory ? std::uint64_t{machine.totalram} * machine.mem_unit >> 20 : unlimited / 2;
  constexpr std::string_view tasks = "processes and threads";
  return {
      {files_of_daemon + files_each * processes, "open files", limit_on(RLIMIT_NOFILE).rlim_max,
       "`ulimit -n`"},
      // The kernel does not hold root to this one.
      {threads, tasks, geteuid() == 0 ? unlimited : limit_on(RLIMIT_NPROC).rlim_cur, "`ulimit -u`"},
      {threads, tasks, group_limit("pids.max"), "the control group's pids.max"},
      {threads, tasks, number_in("/proc/sys/kernel/pid_max"), "kernel.pid_max"},
      {threads, tasks, number_in("/proc/sys/kernel/threads-max"), "kernel.threads-max"},
      {mebibytes_each * processes, "MiB of memory",
       std::min(memory, group_limit("memory.max") >> 20) + swap, "the memory"}};
}

}  // namespace

bool could_share_a_process(const SimulatorPlan& simulator) {
  return !simulator.copy_of.empty() && !simulator.process && !spec::shares_by_itself(simulator) &&
         (simulator.adapter.empty() || simulator.adapter == "fmu");
}

std::string lack_of_room(const Plan& plan) {
  const spec::Folds folds(plan);
  std::uint64_t processes = 0;
  std::pair<std::uint64_t, std::uint32_t> largest;
  for (const spec::Fold& fold : folds.all()) {
    std::uint64_t own = 0;
    for (std::uint32_t id = fold.first; id < fold.first + fold.count; ++id) {
      const SimulatorPlan& simulator = plan.simulators[id];
      if (simulator.builtin == Builtin::none && simulator.placement.is_null() &&
          spec::wrapper_of(plan, id) == id && !spec::shares_by_itself(simulator))
        ++own;
    }
    processes += own;
    largest = std::max(largest, {own, fold.first});
  }
  for (const Limit& limit : limits_for(processes)) {
    if (limit.needed <= limit.allowed) continue;
    const SimulatorPlan& most = plan.simulators[largest.second];
    const std::string advice = could_share_a_process(most)
                                   ? cat("give ", quote(most.copy_of),
                                         " `processes: 2`, so that its copies share two, or raise ")
                                   : "use fewer simulators, or raise ";
    return most.place.say(cat("this run needs at least ", limit.needed, ' ', limit.what,
                              ", and the limit is ", limit.allowed, "\nit would start ", processes,
                              " processes for its simulators; ", advice, limit.name));
  }
  return {};
}

void require_room(const Plan& plan) {
  if (const std::string why = lack_of_room(plan); !why.empty()) throw SpecError(why);
}

}  // namespace metasync::daemon
