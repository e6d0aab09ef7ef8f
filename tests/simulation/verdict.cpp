// Holds a simulated run against the reference.
#include "tests/simulation/world.hpp"

namespace metasync::testing {
namespace {

std::string show(const History& history, History::const_iterator row) {
  if (row == history.end()) return "nothing";
  return cat(std::get<1>(*row), " = ", std::get<2>(*row), " at ", format_tag(std::get<0>(*row)));
}

/// After a crash an effect may be repeated, but none may be missing, out of order or unreal.
template <class List>
bool agrees(List seen, const List& real, bool crashes) {
  if (!crashes) return seen == real;
  std::set<typename List::value_type> once;
  std::erase_if(seen, [&](const auto& effect) { return !once.insert(effect).second; });
  return seen == real;
}

/// Of a simulator that nobody vouches for.
std::string fault_in_effects(const Outcome& outcome, std::size_t id, const Plan& plan,
                             const Truth& truth, bool crashes) {
  const Value& params = plan.simulators[id].params;
  // A step that may be cut is begun before anybody knows whether it ends within the run.
  const bool cuts = plan.pace_of(id).ends_early || !params["early"].is_null();
  if (cuts && !outcome.ending.message.empty()) return {};
  std::vector<std::int64_t> effects;
  for (const auto& [tag, hash] : truth.actions[id]) {
    if (has_effect(params, hash)) effects.push_back(hash);
  }
  if (!agrees(outcome.traces[id].effects, effects, crashes))
    return " did not have exactly the effects of the real actions";
  if (crashes) return {};
  if (outcome.statistics[id].replayed > 0) return " did an action twice that stands";
  if (!truth.breach.empty()) return {};
  if (outcome.finished_at[id] != truth.actions[id].size() + 1)
    return cat(" was told at position ", outcome.finished_at[id], " that the run is over, not at ",
               truth.actions[id].size() + 1);
  if (!params["commits"].is_null() && outcome.commits_remembered[id] != truth.actions[id].size())
    return " does not remember each commit once";
  return {};
}

}  // namespace

std::string fault_in(const Outcome& outcome, const Plan& plan, const Truth& truth,
                     const Weather& weather) {
  const std::string& message = outcome.ending.message;
  if (truth.may_chatter && message.find(" chatters: ") != std::string::npos) {
    // The run has ended early, but what it committed until then must be right.
    return std::ranges::includes(truth.history, outcome.history) && !outcome.history.empty()
               ? ""
               : "the history before a condition chattered is wrong";
  }
  if (truth.breach.empty() ? outcome.ending.kind != sync::Ending::Kind::finished
                           : !message.starts_with(truth.breach))
    return message.empty() ? "an invariant failed unnoticed" : message;
  if (outcome.history != truth.history) {
    const auto [got, wanted] = std::ranges::mismatch(outcome.history, truth.history);
    return cat("expected ", show(truth.history, wanted), ", got ", show(outcome.history, got));
  }
  for (std::size_t id = 0; id < plan.wrapped(); ++id) {
    const SimulatorPlan& simulator = plan.simulators[id];
    const auto& real = truth.actions[id];
    if (outcome.statistics[id].actions != real.size())
      return simulator.name + " has a wrong count of actions";
    // The world has seen the parent's future too.
    if (weather.branch_record) continue;
    if (simulator.way_back == WayBack::never &&
        !agrees(outcome.traces[id].actions, real, weather.has_crashes())) {
      return simulator.name + " has outside effects, and did not do exactly the real actions";
    }
    if (!weather.has_crashes() && outcome.ending.message.empty() &&
        outcome.finished_at[id] != real.size() + 1) {
      return simulator.name + " was not told in its last state that the run is over";
    }
    if (!simulator.params["effects"].is_null()) {
      const std::string fault = fault_in_effects(outcome, id, plan, truth, weather.has_crashes());
      if (!fault.empty()) return simulator.name + fault;
    }
    std::string log;
    for (const auto& [tag, hash] : real) log += log_line(hash);
    const bool cuts = plan.pace_of(id).ends_early || !simulator.params["early"].is_null();
    if (!weather.has_crashes() && outcome.traces[id].log != log &&
        !(cuts && simulator.way_back == WayBack::automatic && !message.empty()))
      return simulator.name + " has not logged exactly the lines of the real actions";
    std::vector<std::pair<Nanos, std::int64_t>> commits;
    for (const auto& [tag, hash] : real) commits.emplace_back(tag.time, hash);
    if (!simulator.params["commits"].is_null() &&
        !agrees(outcome.traces[id].commits, commits, weather.has_crashes())) {
      return simulator.name + " was not told of exactly the real actions";
    }
  }
  return {};
}

}  // namespace metasync::testing
