#include "metasync/spec/conditions.hpp"

#include <cmath>

#include "metasync/spec/builtins.hpp"
#include "metasync/spec/fields.hpp"

namespace metasync::spec {
namespace {

constexpr const char* conditions_name = "conditions";

double amount_of(const Node& node) {
  const double amount = real_of(node);
  if (!(amount >= 0) || std::isinf(amount))
    node.refuse("expected a finite number that is not negative");
  return amount;
}

class ConditionReader {
 public:
  /// An empty `host` reads those of the whole spec.
  ConditionReader(const Node& map, std::string host, const Groups& groups, const Plan& plan)
      : map_(map), host_(std::move(host)), groups_(groups), plan_(plan) {}

  std::vector<ConditionPlan> read() {
    if (map_.kind != Node::Kind::map && map_.kind != Node::Kind::null)
      map_.refuse("expected a map from names to conditions, such as {high: tank.level > 0.9}");
    for (std::size_t i = 0; i < map_.keys.size(); ++i)
      all_.push_back(condition_of(map_.keys[i], map_.items[i]));
    return std::move(all_);
  }

 private:
  ConditionPlan condition_of(const Node& key, const Node& node) const {
    if (key.text.empty() || key.text.find_first_of(".*") != std::string::npos)
      key.refuse(
          "a condition's name has no dot or star\nfor a condition on one simulator, put "
          "`conditions` under that simulator");
    const bool plain = node.kind == Node::Kind::scalar;
    if (!plain) expect_map(node, condition_keys, "a condition");
    const Node& when = plain ? node : required(node, "when", "tank.level > 0.9");
    ConditionPlan condition;
    condition.name = key.text;
    condition.place = when.place;
    const std::string& text = text_of(when);
    try {
      condition.when = Expression(text);
    } catch (const Error& error) {
      when.refuse(error.what());
    }
    for (const std::string& name : condition.when.names())
      condition.operands.push_back(operand_of(name, when));
    if (condition.operands.empty())
      when.refuse("this condition names no output, so it never changes");
    if (plain) return condition;
    if (const Node* band = node.find("hysteresis")) condition.hysteresis = amount_of(*band);
    if (const Node* must = node.find("invariant")) condition.invariant = truth_of(*must);
    if (const Node* tolerance = node.find("tolerance")) {
      if (host_.empty())
        tolerance->refuse(
            "a crossing is located by the simulator whose outputs cross\nput this condition under "
            "that simulator's `conditions`");
      if (!is_stepped())
        tolerance->refuse("an event-based simulator has no step in which to locate a crossing");
      condition.tolerance = positive_duration_of(*tolerance);
    }
    return condition;
  }

  bool is_stepped() const { return plan_.simulators[groups_.at(host_)[0]].step > 0; }

  Operand own(const std::string& item, const Node& when) const {
    const bool earlier = std::ranges::count(all_, item, &Condition::name) > 0;
    if (!earlier && map_.find(item) != nullptr)
      when.refuse(cat("a condition can use only those above it, and ", quote(item), " is not"));
    if (!earlier && host_.empty()) {
      when.refuse(
          cat("expected a simulator, a dot and an output, or an earlier condition, but here is ",
              quote(item), suggestion(item.substr(0, item.find('.')), keys_of(groups_))));
    }
    return {"", item};
  }

  Operand operand_of(const std::string& name, const Node& when) const {
    if (has_star(name)) when.refuse("a name in a condition cannot have a star");
    const std::size_t dot = name.find('.');
    const std::string first = name.substr(0, dot);
    if (dot == std::string::npos || dot + 1 == name.size()) return own(name, when);
    const std::string item = name.substr(dot + 1);
    if (first == (host_.empty() ? conditions_name : host_)) return own(item, when);
    const auto group = groups_.find(first);
    if (group == groups_.end()) return own(name, when);
    if (const std::string& one = plan_.simulators[group->second[0]].name; one != first)
      when.refuse(
          cat("simulator ", quote(first), " has copies\nname one of them, as in ", one, '.', item));
    if (!host_.empty() && !is_stepped())
      when.refuse(
          "an event-based simulator's condition can use only its own outputs\nput this one under "
          "the spec's own `conditions`");
    return {first, item};
  }

  const Node& map_;
  std::string host_;
  const Groups& groups_;
  const Plan& plan_;
  std::vector<ConditionPlan> all_;
};

ConditionPlan stand_in(const std::string& host, const ConditionPlan& invariant) {
  ConditionPlan proxy;
  proxy.name = cat(host, '.', invariant.name);
  proxy.when = Expression("holds");
  proxy.operands = {{host, invariant.name}};
  proxy.invariant = true;
  proxy.stands_for = invariant.when.text();
  proxy.place = invariant.place;
  return proxy;
}

}  // namespace

void read_conditions(const Node* shared, const std::vector<Node>& own, Groups& groups, Plan& plan) {
  std::vector<ConditionPlan> evaluated;
  if (shared != nullptr) evaluated = ConditionReader(*shared, "", groups, plan).read();
  if (!evaluated.empty())
    add_builtin(Builtin::conditions, conditions_name, shared->place, groups, plan);
  const std::size_t listed = evaluated.size();
  for (std::size_t id = 0; id < own.size(); ++id) {
    SimulatorPlan& host = plan.simulators[id];
    host.conditions = ConditionReader(own[id], host.name, groups, plan).read();
    for (const ConditionPlan& condition : host.conditions) {
      if (condition.invariant) evaluated.push_back(stand_in(host.name, condition));
    }
    // What is played back has the conditions' values among its recorded outputs.
    if (host.adapter == "replay") host.conditions.clear();
  }
  if (evaluated.empty()) return;
  if (listed == 0)
    add_builtin(Builtin::conditions, conditions_name, evaluated[0].place, groups, plan);
  plan.simulators.back().conditions = std::move(evaluated);
}

Window window_of(const Node& node, const Plan& plan) {
  const bool plain = node.kind == Node::Kind::scalar;
  if (!plain) expect_map(node, window_keys, "a window");
  Window window;
  window.kind = static_cast<Window::Kind>(
      choice_of(plain ? node : required(node, "kind", "adaptive"), window_names, "window"));
  Nanos step = forever;
  for (const SimulatorPlan& simulator : plan.simulators)
    step = simulator.step > 0 ? std::min(step, simulator.step.rounded()) : step;
  if (step == forever) step = plan.until / 1000 + 1;
  const Nanos steps = window.kind == Window::Kind::predicted ? 1024 : 32;
  window.length = std::min(step, forever / 2 / steps) * steps;
  if (const Node* length = plain ? nullptr : node.find("length"))
    window.length = positive_duration_of(*length);
  const Node* drift = plain ? nullptr : node.find("drift");
  if (drift != nullptr && window.kind != Window::Kind::predicted) window.drift = amount_of(*drift);
  return window;
}

}  // namespace metasync::spec
