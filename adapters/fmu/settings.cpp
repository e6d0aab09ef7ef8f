#include "adapters/fmu/settings.hpp"

#include <algorithm>
#include <set>

#include "metasync/model/words.hpp"

namespace metasync::fmu {
namespace {

using Kind = Value::Kind;
using Variables = std::vector<const Variable*>;

/// Declares a param that takes a list, or one entry for a list of one.
std::vector<Value> list_param(Setup& setup, const std::string& name, const Item& item) {
  setup.declare_param(name, item);
  const auto value = setup.param<Value>(name, Value::array({}));
  return value.kind() == Kind::array ? value.elements() : std::vector{value};
}

/// Declares a param that takes one value.
template <class T>
std::optional<T> param(Setup& setup, const std::string& name, const Item& item) {
  setup.declare_param(name, item);
  const auto value = setup.param<Value>(name, {});
  if (value.kind() == Kind::array)
    throw Error(cat("parameter ", quote(name), " takes one value, not a list"));
  return value.is_null() ? std::nullopt : std::optional(from_value<T>(value));
}

const Model& model_of(Setup& setup) {
  param<std::string>(setup, "file",
                     {.type = "string", .about = "The FMU, or a folder that it was unpacked into"});
  const auto interface = param<std::string>(
      setup, "interface", {.type = "string", .about = "co-simulation or model-exchange"});
  return Model::shared(setup.param<std::string>("file"), interface.value_or(""));
}

/// `--set` turns the dots of a variable's name into nested maps, which must come last.
void collect_start(const std::string& prefix, const Value& map, Value::Members& start) {
  const Value::Members members = map.members();
  for (const auto& [key, value] : members) {
    const std::string path = prefix + key;
    if (value.is_null() || value.kind() == Kind::object || !path.starts_with("start.")) continue;
    const std::string name = path.substr(path.find('.') + 1);
    const auto earlier = std::ranges::find(start, name, &Value::Members::value_type::first);
    if (earlier != start.end()) {
      earlier->second = value;
    } else {
      start.emplace_back(name, value);
    }
  }
  for (const auto& [key, value] : members) {
    if (value.kind() == Kind::object) collect_start(cat(prefix, key, '.'), value, start);
  }
}

Value::Members given_start(const Setup& setup) {
  Value::Members start;
  collect_start("", setup.params(), start);
  return start;
}

std::vector<std::string> names_of(const Variables& variables) {
  std::vector<std::string> names;
  names.reserve(variables.size());
  for (const Variable* variable : variables) names.push_back(variable->name);
  return names;
}

void check_range(const Assignment& start) {
  const Variable& variable = *start.variable;
  const std::optional<double> low = variable.attributes.number("min");
  const std::optional<double> high = variable.attributes.number("max");
  for_each_element(start, [&](const Value& element) {
    const auto refuse = [&](std::string_view side, double limit) {
      throw Error(cat("start value ", quote(variable.name), ": ", element.json(), " is ", side, ' ',
                      Value::real(limit).json()));
    };
    if (!element.is_number()) return;
    if (low && !(element.as_real() >= *low)) refuse("below the minimum", *low);
    if (high && !(element.as_real() <= *high)) refuse("above the maximum", *high);
  });
}

Values checked_start(const Model& model, const Shapes& shapes, const Value::Members& given) {
  Values start;
  for (const auto& [name, value] : given) {
    const Variable* variable = model.find(name);
    if (variable == nullptr) {
      throw Error(cat("`start`: ", model.file_name, " has no variable ", quote(name),
                      suggestion(name, names_of(model.variables))));
    }
    if (!variable->takes_start())
      throw Error(cat("`start`: the FMU works out ", quote(name), " itself, so it cannot be set"));
    start.push_back({variable, shapes.flat(*variable, value, "start value")});
    check_range(start.back());
  }
  return start;
}

Ending ending_named(const std::string& name) {
  if (name == "stop") return Ending::stop;
  if (name == "hold") return Ending::hold;
  if (name == "fail") return Ending::fail;
  throw Error(cat("`on_terminate` is ", quote(name), ", not stop, hold or fail"));
}

std::optional<std::vector<std::string>> log_categories(Setup& setup, const Model& model) {
  const std::vector<Value> wanted =
      list_param(setup, "log", {.about = "true, or a list of log categories"});
  std::vector<std::string> categories;
  if (const auto all = setup.param<Value>("log", {}); all.kind() == Kind::boolean)
    return all.as_bool() ? std::optional(categories) : std::nullopt;
  for (const Value& category : wanted) {
    if (category.kind() != Kind::string ||
        std::ranges::count(model.log_categories, category.as_string()) == 0) {
      throw Error(cat("`log`: ", category.brief(), " is not a log category of ", model.file_name,
                      ", which has ",
                      model.log_categories.empty() ? "none" : join(model.log_categories, ", "),
                      "\n`log: true` asks for everything"));
    }
    categories.emplace_back(category.as_string());
  }
  return categories.empty() ? std::nullopt : std::optional(categories);
}

template <class Test>
Variables those_of(const Variables& variables, Test test) {
  Variables kept;
  std::ranges::copy_if(variables, std::back_inserter(kept),
                       [&](const Variable* variable) { return test(*variable); });
  return kept;
}

/// `chosen`, and the candidates that the list param `name` has patterns for.
Variables with_matches(Variables chosen, const Variables& candidates, Setup& setup,
                       const std::string& name, const std::string& about, const Model& model,
                       std::string_view role) {
  std::set<const Variable*> taken(chosen.begin(), chosen.end());
  for (const Value& entry : list_param(setup, name, {.type = "string", .about = about})) {
    const std::string pattern =
        entry.kind() == Kind::string ? cat(entry.as_string()) : entry.json();
    const Variables found = those_of(candidates, [&](const Variable& variable) {
      return has_star(pattern) ? match(pattern, variable.name).has_value()
                               : pattern == variable.name;
    });
    if (found.empty()) {
      throw Error(cat('`', name, "`: ", model.file_name, " has no variable ", quote(pattern),
                      " that ", role, suggestion(pattern, names_of(candidates))));
    }
    for (const Variable* variable : found) {
      if (taken.insert(variable).second) chosen.push_back(variable);
    }
  }
  return chosen;
}

bool is_input(const Variable& variable) { return variable.causality == "input"; }
bool is_output(const Variable& variable) { return variable.causality == "output"; }
bool may_be_input(const Variable& variable) {
  return is_input(variable) || variable.causality == "parameter";
}
bool may_be_output(const Variable& variable) {
  return variable.type != Type::clock || is_output(variable);
}
bool is_unclocked(const Variable& variable) {
  return variable.type != Type::clock && variable.clocks.empty();
}

void choose_items(Setup& setup, Settings& settings) {
  const Model& model = settings.model;
  const Variables& all = model.variables;
  settings.inputs =
      with_matches(those_of(all, is_input), those_of(all, may_be_input), setup, "more_inputs",
                   "Parameters that are to be inputs too", model, "can be an input");
  std::erase_if(settings.inputs, [](const Variable* input) { return input->is_timed(); });
  settings.outputs =
      with_matches(those_of(all, is_output), those_of(all, may_be_output), setup, "more_outputs",
                   "Further variables to write", model, "can be an output");
  settings.initial_inputs =
      with_matches({}, those_of(settings.inputs, is_unclocked), setup, "initial_inputs",
                   "Inputs that take their value for initialization mode from initial(NAME)", model,
                   "is an input without a clock");
  settings.initial_outputs =
      with_matches({}, those_of(settings.outputs, is_unclocked), setup, "initial_outputs",
                   "Outputs whose value in initialization mode goes to initial(NAME)", model,
                   "is an output without a clock");
  if (!settings.initial_inputs.empty() && !settings.initialize_with_inputs)
    throw Error("`initial_inputs` have no effect with `initialize_with_inputs: false`\nremove one");
  for (const Variables* twins : {&settings.initial_inputs, &settings.initial_outputs}) {
    for (const Variable* variable : *twins) {
      if (model.find(initial_name(*variable)) != nullptr)
        throw Error(cat(model.file_name, " has a variable ", quote(initial_name(*variable)),
                        " already\nleave ", quote(variable->name),
                        " out of `initial_inputs` and `initial_outputs`"));
    }
  }
}

Item item_of(const Variable& variable, const Shapes& shapes) {
  const std::string start = variable.attributes.text("start");
  const bool shows_start = !start.empty() && variable.takes_start() && start.size() < 40;
  std::vector<std::string> remarks = {
      variable.attributes.text("description"),
      variable.dimensions.empty() ? "" : "array of " + listed_sizes(shapes.of(variable)),
      listed_items(variable),
      variable.type == Type::binary ? "in hexadecimal" : "",
      variable.type == Type::clock ? "a message for each tick" : "",
      shows_start ? "default " + start : ""};
  std::erase(remarks, "");
  return {.type = item_type(variable),
          .unit = variable.unit ? variable.unit->spelling : "",
          .about = join(remarks, "; ")};
}

void declare_items(Setup& setup, const Settings& settings) {
  const auto input_item = [&](const Variable& variable) {
    Item item = item_of(variable, settings.shapes);
    item.min = variable.attributes.number("min");
    item.max = variable.attributes.number("max");
    return item;
  };
  for (const Variable* input : settings.inputs)
    setup.declare_input(input->name, input_item(*input));
  for (const Variable* input : settings.initial_inputs)
    setup.declare_input(initial_name(*input), input_item(*input));
  // Solvers overshoot a range by a rounding error, which is no reason to fail a run.
  for (const Variable* output : settings.outputs) {
    Item item = item_of(*output, settings.shapes);
    item.feedthrough = names_of(
        those_of(output->feedthrough, [](const Variable& input) { return !input.is_timed(); }));
    setup.declare_output(output->name, item);
  }
  for (const Variable* output : settings.initial_outputs)
    setup.declare_output(initial_name(*output), item_of(*output, settings.shapes));
  for (const Variable* variable : settings.model.variables) {
    if (!variable->is_parameter() && value_of(settings.start, variable) == nullptr) continue;
    Item item = item_of(*variable, settings.shapes);
    if (!variable->items.empty()) item.type.clear();
    setup.declare_param("start." + variable->name, item);
  }
}

bool starts_a_step(const StepSize& step, Time time) {
  return step.floor(time.count()) == time.count();
}

/// In nanoseconds.
double unrounded(const StepSize& step, Time time) {
  if (step.is_whole() || !starts_a_step(step, time)) return static_cast<double>(time.count());
  const auto steps = static_cast<long double>(step.number_at(time.count()));
  return static_cast<double>(steps * step.numerator / step.denominator);
}

}  // namespace

Settings::Settings(Setup& setup)
    : model(model_of(setup)), shapes(model, given_start(setup)), step(setup.step_size()) {
  const auto seconds = [&](const std::string& name, const std::string& about) {
    return param<double>(setup, name, {.type = "number", .unit = "s", .about = about});
  };
  const auto truth = [&](const std::string& name, const std::string& about) {
    return param<bool>(setup, name, {.type = "boolean", .about = about});
  };
  setup.declare_param(
      "start", {.type = "object", .about = "Values of parameters, and start values, by variable"});
  start_time = seconds("start_time", "The FMU's time when the run starts").value_or(0);
  // Not `until`, which `resume` may extend beyond what a saved state allows.
  stop_time = seconds("stop_time", "For an FMU that must be told its last time");
  tolerance = param<double>(setup, "tolerance",
                            {.type = "number", .min = 0, .about = "For the FMU's solver"});
  if (!tolerance && model.experiment.contains("tolerance"))
    tolerance = model.experiment.at("tolerance");
  initialize_with_inputs =
      truth("initialize_with_inputs", "Initialize again with the inputs of time 0").value_or(true);
  end_steps_at_events =
      truth("end_steps_at_events", "End a step where the FMU has an event or ends").value_or(false);
  const Item halvings = {
      .type = "integer", .min = 0, .max = 40, .about = "How often a discarded step is halved"};
  max_halvings = param<int>(setup, "max_halvings", halvings).value_or(10);
  const Item ending = {.type = "string", .about = "When the FMU asks to end: stop, hold or fail"};
  on_terminate = ending_named(param<std::string>(setup, "on_terminate", ending).value_or("stop"));
  log = log_categories(setup, model);
  start = checked_start(model, shapes, given_start(setup));
  choose_items(setup, *this);
  declare_items(setup, *this);
}

double Settings::own_time(Time time) const {
  return start_time / model.time_unit + unrounded(step, time) / (1e9 * model.time_unit);
}

double Settings::own_length(Time time, Time length) const {
  auto nanoseconds = static_cast<double>(length.count());
  if (!step.is_whole()) {
    nanoseconds = is_full_step(time, length)
                      ? unrounded(step, Time(step.rounded()))
                      : unrounded(step, time + length) - unrounded(step, time);
  }
  return nanoseconds / (1e9 * model.time_unit);
}

bool Settings::is_full_step(Time time, Time length) const {
  if (step.is_whole()) return length.count() == step.numerator;
  return starts_a_step(step, time) && starts_a_step(step, time + length);
}

std::string initial_name(const Variable& variable) { return cat("initial(", variable.name, ')'); }

}  // namespace metasync::fmu
