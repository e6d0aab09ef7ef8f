#include "adapters/fmu/questions.hpp"

#include <iostream>

#include "adapters/fmu/encodings.hpp"
#include "adapters/fmu/values.hpp"
#include "metasync/convert.hpp"
#include "metasync/model/words.hpp"

namespace metasync::fmu {
namespace {

template <class Range, class Convert>
Value array_of(const Range& range, Convert convert) {
  std::vector<Value> elements;
  elements.reserve(range.size());
  for (const auto& element : range) elements.push_back(convert(element));
  return Value::array(elements);
}

template <class Range>
Value array_of(const Range& range) {
  return array_of(range, [](const auto& element) { return to_value(element); });
}

Value text(const std::string& bytes) { return Value::string(decoded(bytes.c_str())); }

Value described(const Unit* unit) {
  if (unit == nullptr) return {};
  const std::optional<Scale>& scale = unit->scale;
  return Value::object({{"name", text(unit->name)},
                        {"spelling", text(unit->spelling)},
                        {"exponents", scale ? array_of(scale->exponents) : Value()},
                        {"factor", to_value(scale ? scale->factor : 1)},
                        {"offset", to_value(scale ? scale->offset : 0)},
                        {"angular", to_value(unit->angular)},
                        {"radians", to_value(unit->radians)}});
}

Value described(const Variable& variable) {
  const auto item = [](const auto& pair) {
    return Value::array(std::vector{text(pair.first), to_value(pair.second)});
  };
  return Value::object({{"name", text(variable.name)},
                        {"type", text(variable.type_name)},
                        {"causality", text(variable.causality)},
                        {"unit", described(variable.unit.get())},
                        {"items", array_of(variable.items, item)},
                        {"takes_start", to_value(variable.takes_start())},
                        {"is_timed", to_value(variable.is_timed())},
                        {"is_clocked", to_value(!variable.clocks.empty())},
                        {"is_relative", to_value(variable.attributes.truth("relativeQuantity"))},
                        {"is_fed_through", to_value(variable.is_fed_through)}});
}

Value described(const Model& model) {
  Value::Members experiment;
  for (const auto& [key, number] : model.experiment) experiment.emplace_back(key, to_value(number));
  const auto variable = [](const Variable* one) { return described(*one); };
  return Value::object({{"name", text(model.name)},
                        {"interfaces", array_of(model.interfaces)},
                        {"interface", text(model.interface)},
                        {"internal_step", to_value(model.internal_step)},
                        {"experiment", Value::object(experiment)},
                        {"missing_binary", text(model.missing_binary)},
                        {"variables", array_of(model.variables, variable)}});
}

Value unit_of(const Value& question) {
  Attributes base;
  const bool is_defined = !question["base"].is_null();
  for (const auto& [name, value] : is_defined ? question["base"].members() : Value::Members())
    base.set(name, value.as_string());
  const std::optional<Unit> unit = unit_named(
      question["unit"].as_string(), is_defined ? &base : nullptr, question["relative"].as_bool());
  return described(unit ? &*unit : nullptr);
}

/// By variable, why it cannot take its start value.
Value misfits(const Model& model, const Value::Members& start) {
  const Shapes shapes(model, start);
  Value::Members reasons;
  for (const auto& [name, value] : start) {
    try {
      if (const Variable* variable = model.find(name)) shapes.flat(*variable, value, "variable");
    } catch (const Error& error) {
      reasons.emplace_back(name, text(error.what()));
    }
  }
  return Value::object(reasons);
}

Value answer(const Value& question) {
  if (!question["unit"].is_null()) return unit_of(question);
  // A path need not be UTF-8, so it comes in hexadecimal.
  const Model& model = Model::shared(from_hexadecimal(question["fmu"].as_string()).value_or(""),
                                     std::string(question["interface"].as_string()));
  return question["start"].is_null() ? described(model)
                                     : misfits(model, question["start"].members());
}

}  // namespace

void answer_questions() {
  for (std::string line; std::getline(std::cin, line);) {
    Value reply;
    try {
      reply = Value::object({{"answer", answer(Value::parse(line))}});
    } catch (const std::exception& error) {
      reply = Value::object({{"error", text(error.what())}});
    }
    std::cout << reply.json() << '\n' << std::flush;
  }
}

}  // namespace metasync::fmu
