#include "metasync/spec/processes.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "metasync/spec/fields.hpp"
#include "metasync/spec/keys.hpp"

namespace metasync::spec {
namespace {

using Ids = std::vector<std::size_t>;

/// The adapter whose program can hold many simulators.
constexpr std::string_view sharing_adapter = "fmu";

/// A way back counts too: a crash in a speculative action restarts all simulators of a process.
bool can_share(const SimulatorPlan& one, const SimulatorPlan& other) {
  return one.command == other.command && one.environment == other.environment &&
         one.cwd == other.cwd && one.placement == other.placement && one.way_back == other.way_back;
}

/// Sorts simulators into lists of those that can share, and stops at one list more than `most`.
std::vector<Ids> by_program(const Plan& plan, const Ids& ids, std::size_t most) {
  std::vector<Ids> lists;
  for (const std::size_t id : ids) {
    const auto alike = std::ranges::find_if(lists.rbegin(), lists.rend(), [&](const Ids& list) {
      return can_share(plan.simulators[list[0]], plan.simulators[id]);
    });
    (alike != lists.rend() ? *alike : lists.emplace_back()).push_back(id);
    if (lists.size() > most) break;
  }
  return lists;
}

/// Neighbours in the spec stay together, since they most often depend on one another.
void divide(const Ids& ids, std::size_t processes, Plan& plan) {
  for (std::size_t process = 0; process < processes; ++process) {
    const std::size_t from = process * ids.size() / processes;
    const std::size_t to = (process + 1) * ids.size() / processes;
    for (std::size_t i = from; i < to && to - from > 1; ++i)
      plan.simulators[ids[i]].process = ids[from];
  }
}

}  // namespace

void read_processes(const Node& key, std::size_t first, Plan& plan) {
  const auto processes = static_cast<std::size_t>(integer_of(key, 1, max_simulators));
  Ids ids(plan.simulators.size() - first);
  std::iota(ids.begin(), ids.end(), first);
  for (const std::size_t id : ids) {
    SimulatorPlan& simulator = plan.simulators[id];
    simulator.must_share = true;
    if (processes >= ids.size() || simulator.adapter.empty() ||
        simulator.adapter == sharing_adapter)
      continue;
    key.refuse(cat("the ", simulator.adapter, " adapter needs a process for each copy\n",
                   "leave `processes` out; it is for C++ and Python classes, and for FMUs"));
  }
  if (processes >= ids.size()) return;
  const std::vector<Ids> lists = by_program(plan, ids, processes);
  if (lists.size() > processes) {
    key.refuse(cat(quote(plan.simulators[lists[0][0]].name), " and ",
                   quote(plan.simulators[lists.back()[0]].name),
                   " cannot share a process, and so the copies need more than ", processes,
                   "\ncopies that share one have the same command, env, cwd, rollback and host; "
                   "tell them apart by params"));
  }
  // Each further process goes to the list that has the most copies in one.
  std::vector<std::size_t> shares(lists.size(), 1);
  for (std::size_t left = processes - lists.size(); left > 0; --left) {
    std::size_t fullest = 0;
    for (std::size_t i = 1; i < lists.size(); ++i) {
      if (lists[i].size() * shares[fullest] > lists[fullest].size() * shares[i]) fullest = i;
    }
    ++shares[fullest];
  }
  for (std::size_t i = 0; i < lists.size(); ++i) divide(lists[i], shares[i], plan);
}

bool shares_by_itself(const SimulatorPlan& simulator) {
  return simulator.adapter == sharing_adapter && !simulator.must_share && !simulator.process &&
         simulator.placement.is_null() && simulator.way_back != WayBack::never;
}

bool has_adapters_to_share(const Plan& plan) {
  return std::ranges::count_if(plan.simulators, shares_by_itself) > 1;
}

void share_adapters(Plan& plan, std::size_t cores) {
  constexpr std::size_t most_processes = 8;
  Ids ids;
  for (std::size_t id = 0; id < plan.simulators.size(); ++id) {
    if (shares_by_itself(plan.simulators[id])) ids.push_back(id);
  }
  for (const Ids& list : by_program(plan, ids, ids.size()))
    divide(list, std::max<std::size_t>(std::min({cores, most_processes, list.size() / 2}), 1),
           plan);
}

Ids wrappers_of(const Plan& plan) {
  Ids wrappers;
  for (std::size_t id = 0, end = plan.wrapped(); id < end; ++id) {
    if (wrapper_of(plan, id) == id) wrappers.push_back(id);
  }
  return wrappers;
}

void renumber_processes(Plan& plan) {
  std::map<std::uint32_t, std::uint32_t> firsts;
  for (std::uint32_t id = 0; id < plan.simulators.size(); ++id) {
    std::optional<std::uint32_t>& process = plan.simulators[id].process;
    if (process) process = firsts.try_emplace(*process, id).first->second;
  }
}

}  // namespace metasync::spec
