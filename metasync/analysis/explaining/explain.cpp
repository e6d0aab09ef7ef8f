#include "metasync/analysis/explaining/explain.hpp"

#include <cmath>
#include <numeric>

#include "metasync/analysis/common/summary.hpp"
#include "metasync/analysis/common/table.hpp"
#include "metasync/analysis/common/values.hpp"
#include "metasync/analysis/common/wording.hpp"

namespace metasync::analysis {
namespace {

constexpr std::size_t simulators_shown = 6;
constexpr std::size_t routes_shown = 3;
constexpr std::size_t flags_shown = 130;

/// With three significant digits, since wall times are no more repeatable than that.
std::string wall_time(Nanos time) {
  const auto nanos = static_cast<double>(time);
  if (time == 0) return "0";
  if (nanos >= 99.95e9) return cat(std::llround(nanos / 1e9), " s");
  if (nanos >= 999.5e6) return format_number(nanos / 1e9, 3) + " s";
  if (nanos >= 999.5e3) return format_number(nanos / 1e6, 3) + " ms";
  return format_number(nanos / 1e3, 3) + " us";
}

std::string percent(double part, Nanos whole) {
  const auto share = std::llround(100 * part / static_cast<double>(std::max<Nanos>(whole, 1)));
  return share == 0 && part > 0 ? "<1%" : cat(share, '%');
}

Nanos cost_of(const Traffic& traffic) { return traffic.waiting + traffic.undone; }

/// The entries that caused waiting or undone work, the costliest first.
std::vector<Traffic> by_cost(std::vector<Traffic> all) {
  std::erase_if(all, [](const Traffic& one) { return cost_of(one) == 0 && one.rollbacks == 0; });
  std::ranges::stable_sort(all, std::greater(), cost_of);
  return all;
}

std::string format_simulators(const Explanation& explanation) {
  const Timeline& timeline = explanation.timeline;
  std::vector<std::size_t> ids(timeline.lanes.size());
  std::iota(ids.begin(), ids.end(), 0);
  std::ranges::stable_sort(ids, std::greater(), [&](std::size_t id) {
    return std::pair(timeline.lanes[id].critical, timeline.lanes[id].total(Activity::work));
  });
  std::vector<Row> rows = {{"simulator", "work", "waiting", "undone", "recovery", "overhead"}};
  for (const std::size_t id : std::span(ids).first(std::min(ids.size(), simulators_shown))) {
    const Lane& lane = timeline.lanes[id];
    Row& row = rows.emplace_back(Row{lane.name});
    for (const Nanos total : std::span(lane.totals).subspan(1))
      row.push_back(total == 0 ? "-" : percent(total, timeline.wall));
  }
  const std::size_t more = ids.size() + 1 - rows.size();
  return format_table(rows, "  ") + (more > 0 ? cat("  and ", more, " more\n") : "");
}

std::string format_routes(const Timeline& timeline) {
  std::vector<Traffic> routes = by_cost(timeline.routes);
  if (routes.empty()) return "No dependency held anybody up.\n";
  routes.resize(std::min(routes.size(), routes_shown));
  std::vector<Row> rows = {{"dependencies", "waiting", "rollbacks", "undone"}};
  const auto add = [&](const std::string& name, const Traffic& traffic) {
    rows.push_back(
        {name, wall_time(traffic.waiting), cat(traffic.rollbacks), wall_time(traffic.undone)});
  };
  for (const Traffic& route : routes) {
    std::vector<Traffic> own;
    std::ranges::copy_if(timeline.dependencies, std::back_inserter(own), [&](const Traffic& one) {
      return one.supplier == route.supplier && one.consumer == route.consumer;
    });
    add(own.size() == 1 ? own[0].name : cat(route.name, ", all ", own.size()), route);
    if (own.size() == 1) continue;
    // A single dependency is named only if it stands out from the others.
    const Traffic worst = std::ranges::max(own, {}, cost_of);
    if (cost_of(worst) > std::max(0.2, 1.5 / static_cast<double>(own.size())) * cost_of(route))
      add("  " + worst.name, worst);
  }
  return format_table(rows, "  ");
}

std::string estimate(const Advice& advice, Nanos wall) {
  return cat(printable(advice.change), ": about ", wall_time(advice.wall), " (",
             percent(wall - advice.wall, wall), " less)");
}

std::string format_advice(const Explanation& explanation,
                          const std::function<std::string(const std::string&)>& spell) {
  const Nanos wall = explanation.timeline.wall;
  std::string out = explanation.proposals.empty()
                        ? "No other policy or t_bound that was tried would save much.\n"
                        : "Proposals, each on its own:\n";
  int number = 0;
  for (const Advice& advice : explanation.proposals) {
    out +=
        cat("  ", ++number, ". ", estimate(advice, wall), "\n     ",
            advice.effect.empty() ? "same results" : "CHANGES RESULTS: " + advice.effect, "\n    ");
    if (advice.flags.size() > flags_shown) {
      out += cat(" --json lists its ", advice.flags.size() / 2, " flags");
    } else {
      for (const std::string& flag : advice.flags) out += ' ' + spell(flag);
    }
    out += '\n';
  }
  if (!explanation.what_ifs.empty()) out += "With a change to a simulator:\n";
  for (const Advice& advice : explanation.what_ifs) out += cat("  ", estimate(advice, wall), '\n');
  return out;
}

std::vector<std::string> notes_on(const record::Tables& record, const Explanation& explanation,
                                  const WallTimeEstimator& estimator, const spec::Folds& folds) {
  const Timeline& timeline = explanation.timeline;
  constexpr std::size_t most_reasons = 10;
  std::vector<std::string> notes = reasons_for_waiting(record, folds, most_reasons);
  if (explanation.status != "finished")
    notes.emplace_back("The run has not finished, so this covers only its committed actions.");
  if (explanation.bottleneck == no_index) return notes;
  if (explanation.start_up > timeline.wall / 2)
    notes.emplace_back("Most of the time was start-up, which no policy or relaxation shortens.");
  const WallTimeEstimator::Costs& costs = estimator.costs_of(explanation.bottleneck);
  const bool cheap = costs.action < costs.turnaround + costs.latency;
  if (cheap) {
    notes.push_back(cat("The bottleneck's actions take ", wall_time(std::llround(costs.action)),
                        ", less than their messages, so fewer and longer ones would help."));
  }
  const auto undid_much = [&](const Lane& lane) {
    return lane.total(Activity::undone) > timeline.wall / 100;
  };
  if (timeline.undone_estimated && std::ranges::any_of(timeline.lanes, undid_much))
    notes.emplace_back("This record does not time undone work, so that is estimated.");
  if (record.integer("exact") != 0)
    notes.emplace_back("The run had --exact, so no relaxation is proposed.");
  if (explanation.proposals.empty() && explanation.what_ifs.empty()) return notes;
  if (std::abs(explanation.modelled - timeline.wall) > timeline.wall / 5) {
    notes.push_back(cat("The model gives ", wall_time(explanation.modelled),
                        " for this very run, so its estimates are rough."));
  } else if (cheap) {
    notes.emplace_back("The model leaves out the daemon's own work, so its estimates are rough.");
  }
  if (!estimator.knows_cores())
    notes.emplace_back("The estimates assume a free core for each simulator.");
  return notes;
}

template <class T, class Convert>
Value array_of(const std::vector<T>& all, const Convert& convert) {
  std::vector<Value> values;
  values.reserve(all.size());
  for (const T& one : all) values.push_back(convert(one));
  return Value::array(values);
}

}  // namespace

Explanation explain(const record::Tables& record) {
  const ActionGraph graph = read_action_graph(record);
  Explanation explanation{record.text("status"), record.text("policy"),
                          timeline_of(record, graph, 0), graph.start_up()};
  for (const ActionGraph::Simulator& simulator : graph.simulators)
    explanation.statistics.push_back(simulator.statistics);
  const WallTimeEstimator estimator(record, graph);
  explanation.modelled = estimator.modelled();
  if (!graph.order.empty()) {
    const std::vector<Lane>& lanes = explanation.timeline.lanes;
    explanation.bottleneck = std::ranges::max_element(lanes, {}, &Lane::critical) - lanes.begin();
    explanation.proposals = propose_flags(record, graph, explanation.timeline, estimator);
    explanation.what_ifs = propose_work(graph, explanation.bottleneck, estimator);
  }
  explanation.notes = notes_on(record, explanation, estimator, spec::Folds(graph.plan));
  return explanation;
}

std::string format_explanation(const Explanation& explanation,
                               const std::function<std::string(const std::string&)>& spell) {
  const Timeline& timeline = explanation.timeline;
  std::string out = cat(printable(explanation.status), ": ", wall_time(timeline.wall), " under ",
                        printable(explanation.policy), ", of which start-up took ",
                        wall_time(explanation.start_up), ".\n");
  if (explanation.bottleneck == no_index) return out + "No action has been committed.\n";
  const Lane& bottleneck = timeline.lanes[explanation.bottleneck];
  const double ratio = static_cast<double>(timeline.wall - explanation.start_up) /
                       static_cast<double>(std::max<Nanos>(timeline.critical_path, 1));
  out += cat("The critical path is ", wall_time(timeline.critical_path),
             "; after start-up, the run took ",
             ratio < 99.5 ? format_number(ratio, 3) : cat(std::llround(ratio)),
             " times that.\nThe bottleneck is ", printable(bottleneck.name), ", with ",
             percent(bottleneck.critical, timeline.critical_path), " of the critical path.\n\n",
             format_simulators(explanation), '\n', format_routes(timeline), '\n',
             format_advice(explanation, spell));
  if (!explanation.notes.empty()) out += cat('\n', join(explanation.notes, "\n"), '\n');
  return out;
}

Value to_value(const Explanation& explanation) {
  const Timeline& timeline = explanation.timeline;
  Value::Members simulators;
  for (std::size_t id = 0; id < timeline.lanes.size(); ++id) {
    const Lane& lane = timeline.lanes[id];
    simulators.emplace_back(
        as_utf8(lane.name),
        Value::object({{"work_s", values::seconds(lane.total(Activity::work))},
                       {"waiting_s", values::seconds(lane.total(Activity::waiting))},
                       {"undone_s", values::seconds(lane.total(Activity::undone))},
                       {"recovery_s", values::seconds(lane.total(Activity::recovery))},
                       {"overhead_s", values::seconds(lane.total(Activity::overhead))},
                       {"critical_s", values::seconds(lane.critical)},
                       {"rollbacks", values::count(explanation.statistics[id].rollbacks)},
                       {"restarts", values::count(explanation.statistics[id].restarts)}}));
  }
  const auto traffic = [&](const Traffic& one) {
    return Value::object({{"name", values::text(one.name)},
                          {"supplier", values::text(timeline.lanes[one.supplier].name)},
                          {"consumer", values::text(timeline.lanes[one.consumer].name)},
                          {"deliveries", values::count(one.deliveries)},
                          {"waiting_s", values::seconds(one.waiting)},
                          {"rollbacks", values::count(one.rollbacks)},
                          {"undone_s", values::seconds(one.undone)}});
  };
  const auto advice = [&](const Advice& one) {
    return Value::object({{"change", values::text(one.change)},
                          {"flags", array_of(one.flags, values::text)},
                          {"changes_results", Value::boolean(!one.effect.empty())},
                          {"effect", values::text(one.effect)},
                          {"wall_s", values::seconds(one.wall)},
                          {"gain_s", values::seconds(timeline.wall - one.wall)}});
  };
  return Value::object(
      {{"status", values::text(explanation.status)},
       {"policy", values::text(explanation.policy)},
       {"wall_s", values::seconds(timeline.wall)},
       {"start_up_s", values::seconds(explanation.start_up)},
       {"critical_path_s", values::seconds(timeline.critical_path)},
       {"modelled_s", values::seconds(explanation.modelled)},
       {"bottleneck", explanation.bottleneck == no_index
                          ? Value()
                          : values::text(timeline.lanes[explanation.bottleneck].name)},
       {"simulators", Value::object(std::move(simulators))},
       {"routes", array_of(by_cost(timeline.routes), traffic)},
       {"dependencies", array_of(by_cost(timeline.dependencies), traffic)},
       {"proposals", array_of(explanation.proposals, advice)},
       {"what_ifs", array_of(explanation.what_ifs, advice)},
       {"notes", array_of(explanation.notes, values::text)}});
}

}  // namespace metasync::analysis
