// Saving and restoring a simulation, and finding out whether the FMU's functions for that work.
#include <cstdlib>

#include "adapters/fmu/encodings.hpp"
#include "adapters/fmu/simulation.hpp"
#include "adapters/fmu/state_check.hpp"
#include "metasync/model/words.hpp"

namespace metasync::fmu {
namespace {

/// A list of pairs: a variable's name, and the list of its elements.
Value saved(const Values& values) {
  std::vector<Value> pairs;
  for (const auto& [variable, value] : values) {
    const Value elements = variable->dimensions.empty() ? Value::array({&value, 1}) : value;
    pairs.push_back(Value::array(std::vector{Value::string(variable->name), elements}));
  }
  return Value::array(pairs);
}

Values restored(const Value& pairs, const Model& model) {
  Values values;
  for (const Value& pair : pairs.elements()) {
    const std::vector<Value> halves = pair.elements();
    const Variable* variable = model.find(halves.at(0).as_string());
    if (variable == nullptr)
      throw Error(cat(model.file_name, " no longer has the variable ", halves[0].json()));
    const Value& elements = halves.at(1);
    values.push_back(
        {variable, variable->dimensions.empty() ? elements.elements().at(0) : elements});
  }
  return values;
}

}  // namespace

void Simulation::rely_on(bool copies, bool saves) {
  copies_ = copies;
  saves_ = saves;
  // In FMI 3, a discarded step leaves the state as it was.
  const bool can_redo = model_.abilities.varies_step && (copies || model_.version == 3);
  halvings_ = can_redo && !model_.exchange ? settings_.max_halvings : 0;
  // After a promise, only a new instance may go back, and this FMU cannot be started twice.
  instance_.promises = !saves || settings_.initialize_with_inputs;
}

void Simulation::try_state_functions() {
  const Abilities& can = model_.abilities;
  rely_on(can.copies_state, can.copies_state && can.serializes_state);
  const bool has_effects = can.needs_tool || std::getenv("METASYNC_NEVER_ROLLED_BACK") != nullptr;
  if (!copies_ || terminated_ || has_effects) return;
  const auto copies = [this] {
    Instance::State state(instance_);
    state.put_back();
    state.free();
    return true;
  };
  if (survives([&] { return copies() && (!saves_ || repeats_after_restore()); })) return;
  rely_on(saves_ && survives(copies), false);
  print(cat(model_.file_name, " fails to ", copies_ ? "restore" : "copy",
            " its state, so that is not used"));
}

// This spoils the instance.
bool Simulation::repeats_after_restore() {
  using Outputs = std::optional<std::vector<Value>>;
  // Gives nothing if a step fails, which says nothing about the state functions.
  const auto outputs_of = [this](std::initializer_list<int> steps) -> Outputs {
    std::vector<Value> seen;
    Ramps none;
    try {
      for (const int count : steps) {
        advance(settings_.own_time(Time(settings_.step.start(count))),
                settings_.own_length({}, Time(settings_.step.rounded())), none);
        for (const Assignment& output : outputs()) seen.push_back(output.value);
      }
    } catch (const Error&) {
      return std::nullopt;
    }
    return seen;
  };
  instance_.is_copy = true;
  instance_.deserialize(instance_.serialize());
  if (!outputs_of({1})) return true;
  const Value state = save();
  const Outputs first = outputs_of({2, 3});
  restore(state, !first);
  return outputs_of({2, 3}) == first;
}

Value Simulation::save() {
  return Value::object(
      {{"fmu", terminated_ ? Value() : Value::string(to_base64(instance_.serialize()))},
       {"time", Value::real(time_)},
       {"next_event", Value::real(next_event_)},
       {"first_inputs", saved(first_inputs_)},
       {"waiting", saved(waiting_)},
       {"clocks", timetable_.save()}});
}

void Simulation::restore(const Value& state, bool after_failure) {
  // A state need not hold what initialization worked out, nor lead out of an error.
  Values first_inputs = restored(state["first_inputs"], model_);
  const double time = state["time"].as_real();
  if (after_failure || terminated_ || time < instance_.never_before ||
      !same(first_inputs, first_inputs_)) {
    instance_.renew();
    initialize(std::move(first_inputs));
  }
  const Value own = state["fmu"];
  terminated_ = own.is_null();
  if (!terminated_) instance_.deserialize(from_base64(own.as_string()));
  time_ = time;
  next_event_ = state["next_event"].as_real();
  waiting_ = restored(state["waiting"], model_);
  timetable_.restore(state["clocks"]);
  forget_ticks();
}

}  // namespace metasync::fmu
