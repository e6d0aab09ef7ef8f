#include "metasync/spec/reads.hpp"

#include <cmath>
#include <set>

#include "metasync/model/graph.hpp"
#include "metasync/model/phrases.hpp"
#include "metasync/spec/builtins.hpp"
#include "metasync/spec/fields.hpp"

namespace metasync::spec {
namespace {

Iteration iteration_of(const Node& map) {
  expect_map(map, iterate_keys, "`iterate`");
  Iteration iteration;
  for (const auto& [key, limit] :
       {std::pair("tolerance", &iteration.tolerance), {"absolute", &iteration.absolute}}) {
    const Node* node = map.find(key);
    if (node == nullptr) continue;
    *limit = real_of(*node);
    if (!(*limit >= 0) || std::isinf(*limit))
      node->refuse("expected a finite number that is not negative");
  }
  if (const Node* most = map.find("max_passes"))
    iteration.max_passes = integer_of(*most, 1, 1'000'000);
  if (const Node* how = map.find("acceleration"))
    iteration.acceleration =
        static_cast<Iteration::Acceleration>(choice_of(*how, acceleration_names, "acceleration"));
  if (const Node* what = map.find("on_failure"))
    iteration.only_warns = choice_of(*what, on_failure_names, "response") == 1;
  return iteration;
}

std::optional<std::string> why_not(const Plan& plan, const DependencyPlan& dependency, Read read) {
  const Pace consumer = plan.pace_of(dependency.consumer);
  if (read == Read::start) return std::nullopt;
  if (dependency.rules.extrapolate)
    return "`extrapolate` guesses the values that this read waits for\nuse only one; `read: "
           "linear` gives a slope too";
  if (consumer.ends_early)
    return "the consumer has a condition with a `tolerance`, so the end of its step is not known "
           "beforehand\nuse `read: start`, or leave the tolerance out";
  if (read == Read::end) return std::nullopt;
  if (dependency.rules.message) return "messages have no mean and no slope\nuse `read: end`";
  if (!consumer.stepped()) return "the consumer has no `step` to interpolate over\nuse `read: end`";
  return std::nullopt;
}

void apply_default(Read common, Plan& plan) {
  for (DependencyPlan& dependency : plan.dependencies) {
    Read& read = dependency.rules.read;
    if (!dependency.states_read) {
      if (!dependency.implied && !why_not(plan, dependency, common)) read = common;
    } else if (const auto why = why_not(plan, dependency, read)) {
      throw SpecError(
          dependency.to,
          cat("this cannot have `read: ", read_names[static_cast<std::size_t>(read)], "`: ", *why));
    }
    // A recording reads nothing, so it waits for nobody.
    if (plan.simulators[dependency.consumer].adapter == "replay") read = Read::start;
    plan.waits_out_instants |= read != Read::start &&
                               plan.simulators[dependency.consumer].step > 0 &&
                               plan.simulators[dependency.supplier].step == 0;
  }
}

/// Whether the consumer's outputs at one time can depend on the supplier's at that same time.
bool is_immediate(const Plan& plan, const DependencyPlan& dependency) {
  return dependency.rules.delay == 0 &&
         (dependency.rules.read != Read::start || plan.simulators[dependency.consumer].step == 0);
}

/// The immediate dependencies, by their places in the plan, since adding a loop moves them.
class Immediate {
 public:
  explicit Immediate(Plan& plan)
      : plan_(plan), into_(plan.simulators.size()), level_(into_.size()) {
    Successors all(into_.size());
    Successors ends(into_.size());
    for (std::size_t place = 0; place < plan.dependencies.size(); ++place) {
      const DependencyPlan& dependency = plan.dependencies[place];
      if (!is_immediate(plan, dependency)) continue;
      into_[dependency.consumer].push_back(place);
      all[dependency.supplier].push_back(dependency.consumer);
      if (dependency.rules.read != Read::start)
        ends[dependency.supplier].push_back(dependency.consumer);
    }
    groups_ = components_of(all);
    for (const Component& group : components_of(ends)) {
      for (const std::uint32_t id : group.nodes)
        by_end_reads_[id] = {by_end_reads_.size(), group.is_cycle};
    }
  }

  void resolve(Groups& names) {
    for (const Component& group : groups_) {
      const bool has_steps = std::ranges::any_of(
          group.nodes, [&](std::uint32_t id) { return plan_.simulators[id].step > 0; });
      if (!has_steps) {
        order_events(group);
      } else if (group.is_cycle) {
        check_loop(group);
        add_loop(group, names);
      }
    }
  }

 private:
  std::vector<std::size_t> within(const Component& group) const {
    std::vector<std::size_t> places;
    for (const std::uint32_t id : group.nodes) {
      for (const std::size_t place : into_[id]) {
        if (std::ranges::binary_search(group.nodes, plan_.dependencies[place].supplier))
          places.push_back(place);
      }
    }
    return places;
  }

  std::string names_of(const Component& group) const {
    std::vector<std::string> names;
    names.reserve(group.nodes.size());
    for (const std::uint32_t id : group.nodes) names.push_back(plan_.simulators[id].name);
    return some_of(std::move(names));
  }

  // An instant is cut into levels, each with room for a cascade of max_microsteps. A simulator acts
  // on the level after the last on which a supplier that it reads at the end can act.
  void order_events(const Component& group) {
    std::vector<std::uint32_t> order = group.nodes;
    std::ranges::sort(order, {}, [&](std::uint32_t id) { return by_end_reads_.at(id).first; });
    const std::uint64_t room = std::uint64_t{plan_.max_microsteps} + 2;
    std::uint64_t highest = 0;
    for (const std::uint32_t id : order) {
      std::uint64_t first = 0;
      for (const std::size_t place : into_[id]) {
        const DependencyPlan& dependency = plan_.dependencies[place];
        if (plan_.simulators[dependency.supplier].step > 0) continue;
        level_[id] = std::max(level_[id], level_[dependency.supplier]);
        if (dependency.rules.read == Read::start) continue;
        first = std::max(first, level_[dependency.supplier] + 1);
        if (by_end_reads_.at(id).second && by_end_reads_.at(dependency.supplier).second &&
            std::ranges::binary_search(group.nodes, dependency.supplier)) {
          throw SpecError(dependency.to,
                          cat("the event-based simulators ", names_of(group),
                              " each wait for another to finish with an instant\ngive one "
                              "dependency of the cycle `read: start` or a `delay`"));
        }
      }
      level_[id] = std::max(level_[id], first);
      highest = std::max(highest, level_[id]);
      if ((highest + 1) * room >= Tag::last_microstep)
        throw SpecError(plan_.simulators[id].place,
                        "this chain of `read: end` needs more microsteps than an instant "
                        "has\nlower `max_microsteps`");
      plan_.simulators[id].first_microstep = first * room;
    }
    for (const std::uint32_t id : order) {
      level_[id] = highest;
      plan_.simulators[id].cascade_from = highest * room;
    }
  }

  void check_loop(const Component& group) const {
    const std::string cycle =
        cat("the cycle of ", names_of(group),
            " has no lag, so its step must be repeated until it agrees, but ");
    const std::string advice =
        "\nor give one dependency into a time-stepped member `read: start` or a `delay`";
    for (const std::size_t place : within(group)) {
      const DependencyPlan& dependency = plan_.dependencies[place];
      const SimulatorPlan& supplier = plan_.simulators[dependency.supplier];
      const SimulatorPlan& consumer = plan_.simulators[dependency.consumer];
      const auto refuse = [&](const std::string& why) {
        return SpecError(dependency.to, cat(cycle, why, advice));
      };
      if (consumer.step == 0) continue;
      if (supplier.step == 0)
        throw refuse(cat(quote(supplier.name), " has no step\nmake all of them time-stepped,"));
      if (supplier.step != consumer.step)
        throw refuse(cat(quote(supplier.name), " and ", quote(consumer.name),
                         " differ in `step`\ngive all of them one step,"));
      if (dependency.rules.relaxation)
        throw refuse("a relaxation would hide from it what has changed\nleave `relax` out,");
      if (consumer.shares_objects)
        throw refuse(
            cat(quote(consumer.name),
                " shares objects, and a pass cannot try its writes\ntake it out of `objects`,"));
    }
  }

  // The loop reads all that passes between its members. What a member reads from itself or a later
  // one comes from the loop instead, as the guess on which they agreed.
  void add_loop(const Component& group, Groups& names) {
    const std::vector<std::size_t> places = within(group);
    const Place where = plan_.dependencies[places[0]].to;
    std::string name = "loop";
    while (names.contains(name)) name = cat("loop_", ++last_loop_);
    const auto loop = static_cast<std::uint32_t>(plan_.simulators.size());
    add_builtin(Builtin::loop, name, where, names, plan_);
    plan_.simulators[loop].step = plan_.simulators[group.nodes[0]].step;
    for (const std::uint32_t id : group.nodes) plan_.simulators[id].loop = loop;
    std::set<std::string> listed;
    for (const std::size_t place : places) {
      const DependencyPlan original = plan_.dependencies[place];
      const std::string item = plan_.from_name(original);
      if (listed.insert(item).second) {
        imply(plan_, original.supplier, original.output, loop, cat(listed.size(), '.', item),
              original.from)
            .rules.message = original.rules.message;
      }
      DependencyPlan& dependency = plan_.dependencies[place];
      dependency.in_loop = true;
      if (dependency.supplier < dependency.consumer) continue;
      dependency.supplier = loop;
      dependency.output = cat(guess_prefix, item);
    }
  }

  Plan& plan_;
  std::vector<std::vector<std::size_t>> into_;
  /// Suppliers first.
  std::vector<Component> groups_;
  /// By simulator: its place in the order of the end reads alone, and whether those form a cycle.
  std::map<std::uint32_t, std::pair<std::size_t, bool>> by_end_reads_;
  std::vector<std::uint64_t> level_;
  std::size_t last_loop_ = 1;
};

}  // namespace

void resolve_reads(const Node& root, Groups& groups, Plan& plan) {
  if (const Node* iterate = root.find("iterate")) plan.iteration = iteration_of(*iterate);
  const Node* common = root.find("read");
  apply_default(
      common != nullptr ? static_cast<Read>(choice_of(*common, read_names, "read")) : Read::start,
      plan);
  if (std::ranges::any_of(plan.dependencies,
                          [](const DependencyPlan& one) { return one.rules.read != Read::start; }))
    Immediate(plan).resolve(groups);
}

}  // namespace metasync::spec
