#include "metasync/model/unrecorded.hpp"

#include <algorithm>

#include "metasync/model/classes.hpp"
#include "metasync/model/phrases.hpp"

namespace metasync {
namespace {

/// Copies are named once, together.
template <class Wanted>
std::string names_of(const Plan& plan, const Wanted& wanted) {
  std::vector<std::string> names;
  for (std::size_t id = 0; id < plan.wrapped(); ++id) {
    const SimulatorPlan& simulator = plan.simulators[id];
    const std::string& name = simulator.copy_of.empty() ? simulator.name : simulator.copy_of;
    if ((names.empty() || names.back() != name) && wanted(id)) names.push_back(name);
  }
  return names.empty() ? "" : some_of(names);
}

}  // namespace

bool may_overlap(std::string_view first, std::string_view second) {
  if (!has_star(first)) return match(second, first).has_value();
  if (!has_star(second)) return match(first, second).has_value();
  // Each one's stars can take all that the other has between its own.
  const auto head = [](std::string_view pattern) { return pattern.substr(0, pattern.find('*')); };
  const auto tail = [](std::string_view pattern) { return pattern.substr(pattern.rfind('*') + 1); };
  return (head(first).starts_with(head(second)) || head(second).starts_with(head(first))) &&
         (tail(first).ends_with(tail(second)) || tail(second).ends_with(tail(first)));
}

UnrecordedItems::UnrecordedItems(const Plan& plan) : plan_(plan) {
  for (std::size_t place = 0; place < plan.unrecorded.size(); ++place) {
    const std::string_view pattern = plan.unrecorded[place];
    const std::string_view owner = pattern.substr(0, pattern.find('.'));
    patterns_.emplace(has_star(owner) ? "*" : owner, place);
  }
}

std::vector<std::size_t> UnrecordedItems::patterns_for(std::size_t simulator,
                                                       std::string_view output) const {
  const SimulatorPlan& owner = plan_.simulators[simulator];
  if (owner.builtin != Builtin::none || (owner.shares_objects && output == object_writes))
    return {};
  const std::string name = cat(owner.name, '.', output);
  std::vector<std::size_t> found;
  for (const std::string_view key : {std::string_view(owner.name), std::string_view("*")}) {
    for (auto [entry, end] = patterns_.equal_range(key); entry != end; ++entry) {
      if (may_overlap(plan_.unrecorded[entry->second], name)) found.push_back(entry->second);
    }
  }
  return found;
}

bool has_unrecorded_reads(const Plan& plan) {
  return std::ranges::any_of(plan.simulators, &SimulatorPlan::reads_unrecorded);
}

void record_everything(Plan& plan) {
  plan.unrecorded.clear();
  for (SimulatorPlan& simulator : plan.simulators) simulator.reads_unrecorded = false;
}

std::string unrecorded_notice(const Plan& plan) {
  if (plan.unrecorded.empty()) return {};
  const UnrecordedItems items(plan);
  const std::string writers = names_of(plan, [&](std::size_t id) { return items.covers(id, "*"); });
  const std::string readers =
      names_of(plan, [&](std::size_t id) { return plan.simulators[id].reads_unrecorded; });
  std::string notice = cat("the record leaves out the values of ", some_of(plan.unrecorded));
  if (has_unrecorded_reads(plan)) notice += "\n  they are read, so this run cannot be resumed";
  if (!readers.empty()) {
    notice += cat("\n  a crash of ", readers,
                  " may end the run, since what it has read cannot be given to it again");
  }
  if (!writers.empty())
    notice += cat("\n  `replay:` cannot play back a simulator that writes them: ", writers);
  return notice;
}

}  // namespace metasync
