#include "metasync/spec/changes.hpp"

#include <algorithm>

#include "metasync/spec/fields.hpp"

namespace metasync::spec {
namespace {

using Kind = ChangePlan::Kind;

Nanos time_of(const Node& node, const std::optional<dates::Calendar>& calendar) {
  if (node.kind != Node::Kind::scalar) return duration_of(node);
  try {
    return parse_time(node.text, calendar);
  } catch (const Error& error) {
    node.refuse(error.what());
  }
}

ChangePlan settings_of(const Node& entry) {
  ChangePlan change;
  const Node* given = nullptr;
  for (std::size_t kind = 0; kind < change_kinds.size(); ++kind) {
    const Node* node = entry.find(change_kinds[kind]);
    if (node == nullptr) continue;
    if (given != nullptr) node->refuse("a change has just one of `value`, `release` and `send`");
    given = node;
    change.kind = static_cast<Kind>(kind);
  }
  if (given == nullptr) entry.refuse("a change needs a `value`, `release: true`, or `send`");
  if (change.kind != Kind::release) {
    change.value = value_of(*given);
  } else if (!truth_of(*given)) {
    given->refuse("`release` can only be true\nto hold the input, give a `value` instead");
  }
  if (const Node* unit = entry.find("unit")) {
    if (change.kind != Kind::value) unit->refuse("only a `value` has a `unit`");
    change.unit = text_of(*unit);
  }
  return change;
}

}  // namespace

std::vector<ChangePlan> changes_to(const std::string& input, ChangePlan change, const Plan& plan) {
  const std::size_t dot = input.find('.');
  if (dot == std::string::npos || dot == 0 || dot + 1 == input.size()) {
    throw SpecError(change.place, cat("expected a simulator, a dot and an input, such as ",
                                      "room.setpoint, but here is ", quote(input)));
  }
  const std::string name = input.substr(0, dot);
  change.input = input.substr(dot + 1);
  if (has_star(change.input))
    throw SpecError(change.place, "a `*` may stand for simulators here, but not for inputs");
  const bool is_pattern = has_star(name);
  std::vector<ChangePlan> changes;
  for (change.simulator = 0; change.simulator < plan.wrapped(); ++change.simulator) {
    const SimulatorPlan& one = plan.simulators[change.simulator];
    if (is_pattern ? match(name, one.name).has_value() : one.name == name || one.copy_of == name)
      changes.push_back(change);
  }
  if (!changes.empty()) return changes;
  std::vector<std::string> names;
  for (const SimulatorPlan& simulator : plan.simulators) {
    if (simulator.name == name)
      throw SpecError(change.place, cat(quote(name), " is built in, and has no inputs to change"));
    names.push_back(simulator.name);
    if (!simulator.copy_of.empty()) names.push_back(simulator.copy_of);
  }
  throw SpecError(change.place,
                  cat("there is no simulator ", quote(name), suggestion(name, names)));
}

void read_changes(const Node& list, const std::optional<dates::Calendar>& calendar, Plan& plan) {
  for (const Node& entry : list_of(list, "changes")) {
    expect_map(entry, change_keys, "a change");
    const Node& input = required(entry, "input", "room.setpoint");
    ChangePlan change = settings_of(entry);
    change.at = time_of(required(entry, "at", "60s"), calendar);
    change.place = input.place;
    std::ranges::move(changes_to(text_of(input), std::move(change), plan),
                      std::back_inserter(plan.changes));
    if (plan.changes.size() > max_dependencies)
      entry.refuse(cat("the spec passes the limit of ", max_dependencies, " changes"));
  }
  std::ranges::stable_sort(plan.changes, {}, &ChangePlan::at);
}

Value entry_of(const ChangePlan& change, const Plan& plan) {
  Value::Members members = {
      {"at", Value::string(format_duration(change.at))},
      {"input", Value::string(cat(plan.simulators[change.simulator].name, '.', change.input))},
      {std::string(change_kinds[static_cast<std::size_t>(change.kind)]),
       change.kind == Kind::release ? Value::boolean(true) : change.value}};
  if (!change.unit.empty()) members.emplace_back("unit", Value::string(change.unit));
  return Value::object(std::move(members));
}

}  // namespace metasync::spec
