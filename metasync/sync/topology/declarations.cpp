#include "metasync/sync/topology/declarations.hpp"

#include "metasync/model/classes.hpp"
#include "metasync/model/unrecorded.hpp"

namespace metasync::sync {

bool Declarations::may_gain_output(std::string_view pattern) const {
  return !writes_only_declared || std::ranges::any_of(outputs, [&](const auto& item) {
    return has_star(item.first) && may_overlap(item.first, pattern);
  });
}

Declarations declarations_of_loop(const Plan& plan, SimId loop,
                                  const ById<SimId, Declarations>& others) {
  Items outputs = {
      {"passes", {.type = "integer", .unit = "count", .about = "how often the step was tried"}},
      {"residual",
       {.type = "number", .about = "the largest relative difference in the last pass"}}};
  for (const DependencyPlan& dependency : plan.dependencies) {
    if (dependency.supplier != loop) continue;
    const std::string item = dependency.output.substr(guess_prefix.size());
    const std::string member = item.substr(0, item.find('.'));
    const SimId id(std::ranges::find(plan.simulators, member, &SimulatorPlan::name) -
                   plan.simulators.begin());
    for (const auto& [name, declared] : others[id].outputs) {
      const std::string guess = cat(guess_prefix, member, '.', name);
      if (may_overlap(guess, dependency.output))
        outputs[guess] = {.type = declared.type, .unit = declared.unit};
    }
    if (find_item(outputs, dependency.output) == nullptr) outputs[dependency.output];
  }
  return {.outputs = std::move(outputs), .outputs_closed = true};
}

bool is_implied_output(const SimulatorPlan& simulator, const std::string& name) {
  return (simulator.shares_objects && name == object_writes) ||
         std::ranges::count(simulator.conditions, name, &Condition::name) > 0;
}

void require_declared(const SimulatorPlan& simulator, const Declarations& declared, Role role,
                      const std::string& name, const Place& place, std::string_view more_advice) {
  const bool output = role == Role::output;
  const Items& items = output ? declared.outputs : declared.inputs;
  if (!(output ? declared.outputs_closed : declared.inputs_closed)) return;
  if (items.contains(name) || (output && is_implied_output(simulator, name)) ||
      std::ranges::any_of(items, [&](const auto& item) { return may_overlap(item.first, name); })) {
    return;
  }
  const std::string kind = output ? "output" : "input";
  std::vector<std::string> names = keys_of(items);
  for (const std::string& known : has_star(name) ? keys_of(items) : std::vector<std::string>()) {
    if (const auto dot = known.rfind('.'); dot != std::string::npos) {
      names.push_back("*" + known.substr(dot));
    }
  }
  std::string advice = suggestion(name, names);
  if (find_item(output ? declared.inputs : declared.outputs, name) != nullptr) {
    advice = cat("\nit has an ", output ? "input" : "output", " of that name; swap from and to?");
  } else if (advice.empty()) {
    advice = cat("\nmetasync describe lists its ", kind, "s");
  }
  throw SpecError(place, cat("simulator ", quote(simulator.name), " has no ", kind, " ",
                             quote(name), advice, more_advice));
}

void check_types(const DependencyPlan& dependency, const Item& from, const Item& to) {
  const bool message = dependency.rules.message;
  for (const auto& [item, place] : {std::pair(&from, &dependency.from), {&to, &dependency.to}}) {
    if (item->type == "message" && !message) {
      throw SpecError(*place, "this item holds messages\nadd `kind: message` to the dependency");
    }
    if (message && !item->type.empty() && item->type != "message" && item->type != "array") {
      throw SpecError(*place, cat("this item holds a value of type ", item->type,
                                  ", not messages\nremove `kind: message`"));
    }
  }
  const std::string given = dependency.rules.adapt ? "number" : from.type;
  const auto numeric = [](const std::string& type) {
    return type == "number" || type == "integer";
  };
  const bool fits = given.empty() || to.type.empty() || message || given == to.type ||
                    (numeric(given) && numeric(to.type)) ||
                    (to.type != "object" && given == "array") ||
                    (given != "object" && to.type == "array");
  if (!fits) {
    throw SpecError(dependency.to,
                    cat("the input has type ", to.type, ", and the dependency gives it ", given));
  }
  if (dependency.rules.extrapolate &&
      (from.type == "boolean" || (!to.type.empty() && to.type != "number" && to.type != "array"))) {
    throw SpecError(dependency.to,
                    "`extrapolate` gives real numbers, and needs numbers from the output");
  }
  const auto is_real = [](const std::string& type) {
    return type.empty() || type == "number" || type == "array";
  };
  if (dependency.rules.interpolates() && dependency.states_read &&
      (!is_real(to.type) || !(is_real(given) || given == "integer")))
    throw SpecError(dependency.to,
                    "`read: mean` and `read: linear` give real numbers, and need numbers from the "
                    "output\nuse `read: end`");
  if ((dependency.rules.adapt || dependency.rules.extrapolate) &&
      (from.type == "string" || from.type == "object")) {
    throw SpecError(dependency.from, cat(dependency.rules.adapt ? "a transform" : "`extrapolate`",
                                         " needs numbers, and this output has type ", from.type));
  }
}

}  // namespace metasync::sync
