#include "metasync/analysis/explaining/advice.hpp"

#include <numeric>
#include <set>

#include "metasync/analysis/common/wording.hpp"
#include "metasync/spec/node.hpp"

namespace metasync::analysis {
namespace {

/// The share of the wall time that a change must save. Less is within the error of the estimate.
constexpr double least_gain = 0.05;
/// Only the costliest routes are tried, since each trial is a pass over all actions.
constexpr std::size_t routes_tried = 4;
constexpr std::size_t relaxations_shown = 2;
/// The t_bounds tried, as multiples of the longest usual step among the simulators concerned.
constexpr std::array<Nanos, 3> bounds_tried = {1, 2, 5};
/// A tighter bound, or one on fewer dependencies, is preferred if it has this share of the gain.
constexpr double nearly_all = 0.8;

bool saves_enough(Nanos before, Nanos after) { return after < (1 - least_gain) * before; }

std::string name_of(PolicyKind policy) {
  return std::string(policy_names.at(static_cast<std::size_t>(policy)));
}

/// The flag that the run's policy needs, since the spec as written may have another.
std::vector<std::string> policy_flags(const record::Tables& record, PolicyKind policy) {
  const spec::Node written = spec::parse_yaml(record.text("spec"), record.text("spec_path"));
  const spec::Node* own = written.find("policy");
  if ((own != nullptr ? own->text : name_of(Plan().policy)) == name_of(policy)) return {};
  return {"--policy", name_of(policy)};
}

/// Rounded up to 1, 2 or 5 times a power of ten.
Nanos round_number(Nanos time) {
  for (Nanos power = 1; power < forever / 100; power *= 10) {
    for (const Nanos digit : {1, 2, 5}) {
      if (digit * power >= time) return digit * power;
    }
  }
  return time;
}

class Adviser {
 public:
  Adviser(const record::Tables& record, const ActionGraph& graph,
          const WallTimeEstimator& estimator)
      : graph_(graph),
        estimator_(estimator),
        routes_(graph, graph.plan),
        same_policy_(policy_flags(record, graph.plan.policy)),
        // Where the estimate for the unchanged run is too low, the error must not count as a gain.
        before_(std::min(graph.wall, estimator.wall(estimator.as_run()))) {}

  std::optional<Advice> other_policy() const {
    std::optional<Advice> best;
    // Hybrid is tried first so that it wins a near tie: it adapts if the estimate is wrong.
    for (const PolicyKind policy :
         {PolicyKind::hybrid, PolicyKind::conservative, PolicyKind::optimistic}) {
      if (policy == graph_.plan.policy) continue;
      Settings settings = estimator_.as_run();
      settings.plan.policy = policy;
      const Nanos wall = estimator_.wall(settings);
      if (saves_enough(best ? best->wall : before_, wall))
        best = {
            cat("use the ", name_of(policy), " policy"), {"--policy", name_of(policy)}, "", wall};
    }
    return best;
  }

  std::optional<Advice> wider_window() const {
    Settings settings = estimator_.as_run();
    const std::uint32_t window = settings.plan.max_speculation;
    if (window > 64 || settings.plan.policy < PolicyKind::optimistic) return {};
    settings.plan.max_speculation = std::max(4 * window, Plan().max_speculation);
    const std::uint32_t wider = settings.plan.max_speculation;
    Advice advice{cat("let simulators speculate ", wider, " actions ahead"), same_policy_, "",
                  estimator_.wall(settings)};
    advice.flags.insert(advice.flags.end(), {"--set", cat("max_speculation=", wider)});
    return saves_enough(before_, advice.wall) ? std::optional(advice) : std::nullopt;
  }

  std::vector<Advice> relaxations(const Timeline& timeline) const {
    std::vector<std::uint32_t> costly(routes_.all.size());
    std::iota(costly.begin(), costly.end(), 0);
    std::erase_if(costly, [&](std::uint32_t id) {
      return std::ranges::none_of(routes_.all[id].dependencies,
                                  [&](std::uint32_t place) { return can_relax(place); });
    });
    std::ranges::stable_sort(costly, std::greater(), [&](std::uint32_t id) {
      return timeline.routes[id].waiting + timeline.routes[id].undone;
    });
    std::vector<Advice> found;
    for (std::size_t i = 0; i < std::min(costly.size(), routes_tried); ++i) {
      if (auto advice = relax_route(costly[i], timeline)) found.push_back(std::move(*advice));
    }
    // Where several routes hold the run up side by side, no single one makes a difference.
    for (const std::size_t count : {std::size_t{2}, costly.size()}) {
      if (!found.empty() || count < 2 || count > costly.size()) continue;
      std::vector<std::uint32_t> places;
      for (const std::uint32_t id : std::span(costly).first(count)) {
        const std::vector<std::uint32_t>& own = routes_.all[id].dependencies;
        places.insert(places.end(), own.begin(), own.end());
      }
      // Relaxing several routes changes the results more, so it must save twice as much.
      if (auto advice = relax(places); advice && advice->wall < (1 - 2 * least_gain) * before_)
        found.push_back(std::move(*advice));
    }
    std::ranges::stable_sort(found, {}, &Advice::wall);
    // Copies of a simulator have routes of their own, but share the spec's entries.
    found.erase(std::ranges::unique(found, {}, &Advice::flags).begin(), found.end());
    found.resize(std::min(found.size(), relaxations_shown));
    return found;
  }

 private:
  /// An implied dependency has no entry in the spec to change, and one with a `distance` would be
  /// refused if its only relaxation were a t_bound.
  bool can_relax(std::uint32_t place) const {
    const DependencyPlan& dependency = graph_.plan.dependencies[place];
    return !dependency.implied && !dependency.rules.message && !dependency.rules.distance;
  }

  /// The usual simulated time between a simulator's actions.
  Nanos pace_of(SimulatorIndex id) const {
    const ActionGraph::Simulator& simulator = graph_.simulators[id];
    const bool is_whole = graph_.plan.simulators[id].step.is_whole();
    if (simulator.step > 0) return is_whole ? simulator.step : round_number(simulator.step);
    std::vector<Nanos> gaps;
    const std::size_t stride = simulator.actions.size() / 1000 + 1;
    for (std::size_t i = 2; i < simulator.actions.size(); ++i) {
      const Nanos gap = simulator.actions[i].tag.time - simulator.actions[i - 1].tag.time;
      if (gap <= 0) continue;
      gaps.push_back(gap);
      i += stride - 1;
    }
    std::ranges::sort(gaps);
    return gaps.empty() ? 0 : round_number(gaps[gaps.size() / 2]);
  }

  std::optional<Advice> relax_route(std::uint32_t id, const Timeline& timeline) const {
    const std::vector<std::uint32_t>& places = routes_.all[id].dependencies;
    std::optional<Advice> whole = relax(places);
    if (!whole || places.size() == 1) return whole;
    const std::uint32_t worst = std::ranges::max(places, {}, [&](std::uint32_t place) {
      return timeline.dependencies[place].waiting + timeline.dependencies[place].undone;
    });
    std::optional<Advice> single = relax({worst});
    return single && nearly_as_good(*single, *whole) ? single : whole;
  }

  bool nearly_as_good(const Advice& narrow, const Advice& wide) const {
    return before_ - narrow.wall >= nearly_all * static_cast<double>(before_ - wide.wall);
  }

  /// Proposes the tightest t_bound that gains nearly as much as the loosest.
  std::optional<Advice> relax(const std::vector<std::uint32_t>& places) const {
    std::set<std::uint32_t> entries;
    std::set<SimulatorIndex> ends;
    for (const std::uint32_t place : places) {
      if (!can_relax(place)) continue;
      const DependencyPlan& dependency = graph_.plan.dependencies[place];
      entries.insert(dependency.entry);
      ends.insert({dependency.supplier, dependency.consumer});
    }
    Nanos pace = 0;
    for (const SimulatorIndex id : ends) pace = std::max(pace, pace_of(id));
    std::optional<Advice> loosest;
    std::optional<Advice> chosen;
    for (auto multiple = bounds_tried.rbegin(); multiple != bounds_tried.rend(); ++multiple) {
      // A value that is late by much of the run is no longer an approximation.
      if (pace == 0 || pace > graph_.plan.until / 10 / *multiple) continue;
      Advice advice = bound(entries, pace * *multiple);
      if (!saves_enough(before_, advice.wall) || (loosest && !nearly_as_good(advice, *loosest)))
        break;
      if (!loosest) loosest = advice;
      chosen = std::move(advice);
    }
    return chosen;
  }

  Advice bound(const std::set<std::uint32_t>& entries, Nanos limit) const {
    Settings settings = estimator_.as_run();
    const std::string duration = format_duration(limit);
    Advice advice{"", same_policy_, "", 0};
    std::vector<const DependencyPlan*> changed;
    std::set<std::string> routes;
    std::size_t replaced = 0;
    for (DependencyPlan& dependency : settings.plan.dependencies) {
      auto& relaxation = dependency.rules.relaxation;
      if (!entries.contains(dependency.entry) ||
          (relaxation && relaxation->lone_t_bound && relaxation->limit >= limit))
        continue;
      const bool replaces = relaxation && !relaxation->lone_t_bound;
      if (changed.empty() || changed.back()->entry != dependency.entry) {
        const std::string value =
            replaces ? cat("={t_bound: ", duration, '}') : ".t_bound=" + duration;
        advice.flags.insert(advice.flags.end(),
                            {"--set", cat("dependencies.", dependency.entry, ".relax", value)});
      }
      replaced += replaces ? 1 : 0;
      changed.push_back(&dependency);
      routes.insert(cat(graph_.simulators[dependency.supplier].name, " -> ",
                        graph_.simulators[dependency.consumer].name));
      relaxation = {.kind = Relaxation::Kind::t_bound, .limit = limit, .lone_t_bound = true};
    }
    advice.change = cat("put t_bound ", duration, " on ",
                        changed.size() == 1 ? arrow(graph_.plan, *changed[0])
                                            : cat(counted(changed.size(), "dependency"), " of ",
                                                  some_of({routes.begin(), routes.end()}, 3)));
    advice.effect =
        cat(changed.size() == 1 ? "its" : "their", " values arrive ", duration, " late");
    if (replaced > 0) advice.effect += cat(", in place of ", counted(replaced, "other relaxation"));
    advice.wall = changed.empty() ? before_ : estimator_.wall(settings);
    return advice;
  }

  const ActionGraph& graph_;
  const WallTimeEstimator& estimator_;
  Routes routes_;
  std::vector<std::string> same_policy_;
  Nanos before_;
};

}  // namespace

std::vector<Advice> propose_flags(const record::Tables& record, const ActionGraph& graph,
                                  const Timeline& timeline, const WallTimeEstimator& estimator) {
  const Adviser adviser(record, graph, estimator);
  std::vector<Advice> all;
  for (const auto& advice : {adviser.other_policy(), adviser.wider_window()}) {
    if (advice) all.push_back(*advice);
  }
  std::ranges::stable_sort(all, {}, &Advice::wall);
  // --exact would leave out any new relaxation too.
  if (record.integer("exact") == 0)
    std::ranges::move(adviser.relaxations(timeline), std::back_inserter(all));
  return all;
}

std::vector<Advice> propose_work(const ActionGraph& graph, SimulatorIndex bottleneck,
                                 const WallTimeEstimator& estimator) {
  std::vector<Advice> all;
  Settings faster = estimator.as_run();
  faster.faster = bottleneck;
  if (const Nanos wall = estimator.wall(faster); saves_enough(graph.wall, wall))
    all.push_back(
        {cat("make ", graph.simulators[bottleneck].name, " twice as fast"), {}, "", wall});

  Settings saving = estimator.as_run();
  saving.plan.policy = PolicyKind::hybrid;
  const Nanos without = std::min(graph.wall, estimator.wall(saving));
  std::vector<std::string> names;
  for (SimulatorPlan& simulator : saving.plan.simulators) {
    if (simulator.way_back != WayBack::replay) continue;
    simulator.way_back = WayBack::save;
    names.push_back(simulator.name);
  }
  if (const Nanos wall = names.empty() ? without : estimator.wall(saving);
      saves_enough(without, wall)) {
    all.push_back({cat("let ", some_of(names, 3), " save and restore, under the hybrid policy"),
                   {},
                   "",
                   wall});
  }
  std::ranges::stable_sort(all, {}, &Advice::wall);
  return all;
}

}  // namespace metasync::analysis
