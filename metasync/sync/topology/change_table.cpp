#include "metasync/sync/topology/change_table.hpp"

#include <algorithm>

#include "metasync/model/trend.hpp"

namespace metasync::sync {
namespace {

using Kind = ChangePlan::Kind;

Value value_to_send(const ChangePlan& change, const ChangedInput& rules) {
  if (change.kind == Kind::send) return Value::array(std::span(&change.value, 1));
  if (!rules.takes_holds()) return change.value;
  std::vector<Value> parts;
  if (change.kind == Kind::value) parts.push_back(change.value);
  if (rules.has_slope() && numbers_in(change.value))
    parts.push_back(Trend::at_rest(change.value, 0).slope);
  return Value::array(parts);
}

/// Why the change cannot go into the input, to follow the input's name; empty if it can.
std::string misfit(const ChangePlan& change, const InputChanges::Input& input) {
  if (change.kind == Kind::release)
    return input.is_message ? " takes messages, which are never held" : "";
  if (change.kind == Kind::send)
    return input.is_message ? "" : " takes a value, not messages\nset it instead of sending to it";
  if (input.is_message && change.value.kind() != Value::Kind::array)
    return " takes messages\ngive one with `send`, or a list of them as the `value`";
  const std::string why = input.declared != nullptr ? violation(*input.declared, change.value) : "";
  return why.empty() ? why : ": " + why;
}

}  // namespace

Tag InputChanges::waking_after(Tag tag) const {
  const auto next = std::ranges::upper_bound(waking_, tag.time);
  return next != waking_.end() ? Tag{*next, 0} : Tag::never();
}

bool InputChanges::is_held(const std::string& input, Tag tag) const {
  const auto found = inputs_.find(input);
  return found != inputs_.end() && found->second.rules.is_held_at(tag.time);
}

std::span<const InputChanges::Entry> InputChanges::between(Tag after, Tag through) const {
  const auto first = std::ranges::upper_bound(entries_, after.time, {}, &Entry::at);
  return {first, std::ranges::upper_bound(first, entries_.end(), through.time, {}, &Entry::at)};
}

const InputChanges::Input* ChangeTable::find(const ChangePlan& change) const {
  const InputChanges* changes = of(SimId(change.simulator));
  if (changes == nullptr) return nullptr;
  const auto found = changes->inputs_.find(change.input);
  return found != changes->inputs_.end() ? &found->second : nullptr;
}

// An input that nothing else speaks of takes what its first change gives it.
InputChanges::Input ChangeTable::describe(const ChangePlan& change) const {
  if (into_.empty()) into_ = dependencies_into(plan_);
  const SimulatorPlan& simulator = plan_.simulators[change.simulator];
  const Declarations& declarations = table_.declarations()[SimId(change.simulator)];
  require_declared(simulator, declarations, Role::input, change.input, change.place);
  InputChanges::Input input{change.input, ChangedInput(into_[change.simulator], change.input),
                            find_item(declarations.inputs, change.input)};
  const DependencyPlan* dependency = input.rules.dependency();
  const auto refuse = [&](const std::string& why) {
    return SpecError(change.place, cat("simulator ", quote(simulator.name), why));
  };
  if (simulator.adapter == "replay") throw refuse(" plays a recording, which reads no input");
  if (dependency != nullptr && dependency->implied)
    throw refuse(cat(" has no input ", quote(change.input), " of its own"));
  if (input.rules.takes_holds() && !declarations.takes_holds)
    throw refuse(" has an SDK from a release that cannot hold an input\nlink it again");
  const std::string type = input.declared != nullptr ? input.declared->type : "";
  input.is_message =
      dependency != nullptr
          ? dependency->rules.message
          : type == "message" || (change.kind == Kind::send && (type.empty() || type == "array"));
  input.wakes = input.rules.wakes() && simulator.step == 0;
  return input;
}

void ChangeTable::convert(ChangePlan& change, const Item* declared) const {
  const std::string name = cat(plan_.simulators[change.simulator].name, '.', change.input);
  if (declared == nullptr || declared->unit.empty()) {
    throw SpecError(change.place, cat("`unit` converts to the unit of ", name,
                                      ", and it has none\ngive it one under the simulator's "
                                      "`inputs`"));
  }
  try {
    if (const auto conversion = plan_.convert_units(std::exchange(change.unit, ""), declared->unit))
      change.value = conversion(change.value);
  } catch (const Error& error) {
    throw SpecError(change.place, cat(name, ": ", error.what()));
  }
}

ChangePlan ChangeTable::checked(ChangePlan change) const {
  std::optional<InputChanges::Input> fresh;
  const InputChanges::Input* input = find(change);
  if (input == nullptr) input = &fresh.emplace(describe(change));
  if (!change.unit.empty()) convert(change, input->declared);
  if (const std::string why = misfit(change, *input); !why.empty()) {
    throw SpecError(change.place,
                    cat(plan_.simulators[change.simulator].name, '.', change.input, why));
  }
  return change;
}

bool ChangeTable::add(const ChangePlan& change) {
  const SimId id(change.simulator);
  InputChanges& changes = changes_[id];
  auto found = changes.inputs_.find(change.input);
  if (found == changes.inputs_.end()) {
    found = changes.inputs_.emplace(change.input, describe(change)).first;
    found->second.slot = table_.add_slot(id);
  }
  InputChanges::Input& input = found->second;
  if (!input.rules.is_moved_by(change)) return false;
  input.rules.add(change);
  changes.entries_.insert(
      std::ranges::upper_bound(changes.entries_, change.at, {}, &InputChanges::Entry::at),
      {change.at, &input, value_to_send(change, input.rules)});
  if (input.wakes)
    changes.waking_.insert(std::ranges::upper_bound(changes.waking_, change.at), change.at);
  return true;
}

}  // namespace metasync::sync
