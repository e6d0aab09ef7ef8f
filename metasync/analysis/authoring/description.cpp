#include "metasync/analysis/authoring/description.hpp"

#include "metasync/analysis/common/table.hpp"
#include "metasync/analysis/common/wording.hpp"

namespace metasync::analysis {
namespace {

using Ends = Connections::Ends;

template <class Texts>
Value strings(const Texts& texts) {
  std::vector<Value> values;
  values.reserve(texts.size());
  for (const std::string& text : texts) values.push_back(Value::string(text));
  return Value::array(values);
}

std::vector<std::string> ways_back(const Metamodel& model) {
  std::vector<std::string> ways;
  if (model.can_save) ways.emplace_back("save");
  if (model.no_fork.empty() || model.rollback == "fork") ways.emplace_back("fork");
  ways.emplace_back("replay");
  return ways;
}

/// If a simulator declares no items, those that its dependencies name are listed instead.
Items with_connected(Items items, const Ends* ends) {
  if (ends == nullptr || !items.empty()) return items;
  for (const auto& [name, others] : *ends) items[name];
  return items;
}

std::string role_of(const Ends& ends, const std::string& name, std::string_view direction) {
  const std::set<std::string> others = partners(ends, name);
  if (others.empty()) return "local";
  return cat("interdependent, ", direction, ' ', some_of({others.begin(), others.end()}, 1));
}

std::string item_section(std::string_view title, const Items& declared, bool closed,
                         const Ends* ends, std::string_view direction) {
  std::vector<Row> rows;
  for (const auto& [name, item] : with_connected(declared, ends)) {
    Row& row = rows.emplace_back(Row{name, format_item(item)});
    if (ends != nullptr) row.push_back(role_of(*ends, name, direction));
    row.push_back(item.about);
  }
  const char* remark = !closed ? ": not declared" : rows.empty() ? ": none" : "";
  return cat("  ", title, remark, '\n', format_table(rows, "    "));
}

std::string param_section(const SimulatorPlan& simulator, const Metamodel& model) {
  Items params = model.params;
  for (const auto& [name, value] : simulator.params.members()) {
    if (find_item(params, name) == nullptr) params[name];
  }
  std::vector<Row> rows;
  for (const auto& [name, item] : params) {
    const Value given = simulator.params[name];
    const bool nested = given.kind() == Value::Kind::object || given.kind() == Value::Kind::array;
    const std::string shown = nested ? counted(given.size(), "entry") : given.brief();
    rows.push_back({name, format_item(item), given.is_null() ? "" : "= " + shown, item.about});
  }
  return cat("  params", model.params.empty() ? ": not declared" : "", '\n',
             format_table(rows, "    "));
}

Value items_value(const Items& declared, const Ends* ends) {
  Value::Members items = to_value(with_connected(declared, ends)).members();
  if (ends == nullptr) return Value::object(std::move(items));
  for (auto& [name, item] : items) {
    const std::set<std::string> others = partners(*ends, name);
    Value::Members fields = item.members();
    fields.emplace_back("role", Value::string(others.empty() ? "local" : "interdependent"));
    fields.emplace_back("connected", strings(others));
    item = Value::object(std::move(fields));
  }
  return Value::object(std::move(items));
}

}  // namespace

std::string format_item(const Item& item) {
  constexpr int digits = 12;
  std::vector<std::string> parts;
  if (!item.type.empty()) parts.push_back(item.type);
  if (!item.unit.empty()) parts.push_back(item.unit == "1" ? "no dimension" : item.unit);
  if (item.min && item.max) {
    parts.push_back(
        cat(format_number(*item.min, digits), " to ", format_number(*item.max, digits)));
  } else if (item.min || item.max) {
    parts.push_back(item.min ? "at least " + format_number(*item.min, digits)
                             : "at most " + format_number(item.max.value_or(0), digits));
  }
  return join(parts, ", ");
}

std::string format_description(const SimulatorPlan& simulator, const Metamodel& model,
                               const Connections* connections) {
  std::vector<Row> facts = {{"kind", format_kind(simulator)}};
  if (!simulator.adapter.empty()) facts.push_back({"adapter", simulator.adapter});
  if (!simulator.command.empty()) facts.push_back({"command", join(simulator.command, " ")});
  if (model.described) {
    facts.push_back(
        {"rollback", cat(model.rollback, " (possible: ", join(ways_back(model), ", "), ')')});
    if (!model.why_it_waits.empty()) facts.push_back({"runs ahead", "no: " + model.why_it_waits});
    if (!model.no_fork.empty() && model.rollback != "fork")
      facts.push_back({"no fork", model.no_fork});
    if (model.can_stop) facts.push_back({"stop", "it may end the run early"});
  } else {
    facts.push_back({"source", "the spec alone, since the simulator was not started"});
  }
  const bool in_spec = connections != nullptr;
  return cat(printable(simulator.name), '\n', format_table(facts, "  "),
             item_section("inputs", model.inputs, model.inputs_closed,
                          in_spec ? &connections->inputs : nullptr, "from"),
             item_section("outputs", model.outputs, model.outputs_closed,
                          in_spec ? &connections->outputs : nullptr, "to"),
             param_section(simulator, model));
}

Value description_value(const SimulatorPlan& simulator, const Metamodel& model,
                        const Connections* connections) {
  const bool in_spec = connections != nullptr;
  const Value rollback = Value::object({{"uses", Value::string(model.rollback)},
                                        {"possible", strings(ways_back(model))},
                                        {"no_fork", Value::string(model.no_fork)},
                                        {"waits", Value::string(model.why_it_waits)}});
  return Value::object(
      {{"kind", Value::string(simulator.step > 0 ? "time-stepped" : "event-based")},
       {"step_ns", Value::integer(simulator.step.rounded())},
       {"adapter", simulator.adapter.empty() ? Value() : Value::string(simulator.adapter)},
       {"command", strings(simulator.command)},
       {"started", Value::boolean(model.described)},
       {"can_stop", model.described ? Value::boolean(model.can_stop) : Value()},
       {"rollback", model.described ? rollback : Value()},
       {"inputs", items_value(model.inputs, in_spec ? &connections->inputs : nullptr)},
       {"outputs", items_value(model.outputs, in_spec ? &connections->outputs : nullptr)},
       {"params", to_value(model.params)}});
}

}  // namespace metasync::analysis
