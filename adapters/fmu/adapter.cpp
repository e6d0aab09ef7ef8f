#include "adapters/fmu/adapter.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "adapters/fmu/exchange.hpp"
#include "metasync/model/words.hpp"

namespace metasync::fmu {
namespace {

void check_step(const Setup& setup, const Model& model) {
  if (setup.step() == Time::zero()) {
    const auto usual = model.experiment.find("stepSize");
    throw Error(cat("simulator ", quote(setup.name()), " needs a step, such as ",
                    usual != model.experiment.end() && usual->second != 0
                        ? cat("its own default, `step: ", rounded(usual->second), "s`")
                        : "`step: 10ms`"));
  }
  if (model.internal_step > 0) {
    const auto [shorter, longer] = std::minmax({setup.step_size().seconds(), model.internal_step});
    if (std::abs(std::remainder(longer, shorter)) >
        std::max(1e-6 * shorter, 1e-9 * longer / shorter)) {
      throw Error(cat(model.file_name, " advances by ", rounded(model.internal_step),
                      " s at a time, so its outputs would not be those of the ends of its steps\n"
                      "make `step` a multiple of ",
                      rounded(model.internal_step), 's'));
    }
  }
  const std::int64_t until = setup.until().count();
  if (!model.abilities.varies_step && setup.step_size().floor(until) != until) {
    throw Error(model.file_name +
                " cannot vary its step, so the last one cannot be cut short\n"
                "make `until` a multiple of its `step`");
  }
}

/// The number that the next open file will get.
int next_descriptor() {
  const int number = open("/", O_PATH | O_CLOEXEC);
  close(number);
  return number;
}

}  // namespace

Adapter::Adapter(Session& session) : settings_(session.setup()), model_(settings_.model) {
  Setup& setup = session.setup();
  const Abilities& can = model_.abilities;
  if (!model_.missing_binary.empty()) throw Error(model_.missing_binary);
  if (setup.step() != Time::zero() || !setup.describing()) check_step(setup, model_);
  if (settings_.on_terminate == Ending::stop) setup.allow_stop();
  if (settings_.end_steps_at_events) {
    if (!can.varies_step)
      throw Error(model_.file_name + " cannot vary its step, so it cannot end one at an event");
    setup.allow_early_end();
  }
  for (const Variable* input : settings_.inputs) inputs_[input->name] = {input};
  for (const Variable* input : settings_.initial_inputs) {
    inputs_[input->name].role = Role::later;
    inputs_[initial_name(*input)] = {input, Role::initial};
  }
  if (!setup.describing()) load(session);
  if (settings_.initialize_with_inputs) setup.ask_for_first_inputs();
  if (simulation_ ? simulation_->saves() : can.copies_state && can.serializes_state) {
    session.offer({.save = [this] { return save(); },
                   .restore = [this](const Value& state) { restore(state); }});
  } else if (can.needs_tool) {
    // Its state may lie in that tool, where a snapshot of this process does not reach.
    setup.roll_back_by(WayBack::replay);
  }
}

Adapter::~Adapter() {
  const FloatingPointModes::Use own(modes_);
  simulation_.reset();
  instance_.reset();
  library_.reset();
}

void Adapter::load(Session& session) {
  Setup& setup = session.setup();
  const FloatingPointModes::Use own(modes_);
  const RequireOwnProcess require_own_process = [&](const std::string& why) {
    session.require_own_process(why);
  };
  const int first_free = next_descriptor();
  library_.emplace(model_, Setup::scratch(), require_own_process);
  try {
    instance_ = model_.exchange ? std::make_unique<Exchange>(settings_, *library_, setup.name())
                                : std::make_unique<Instance>(settings_, *library_, setup.name());
    simulation_.emplace(settings_, *instance_);
  } catch (...) {
    // Some FMUs crash when they are freed half initialized, which would hide their message.
    std::ignore = instance_.release();
    library_->keep_loaded();
    throw;
  }
  // Going back closes a file or cuts it short, which is done for a whole process.
  if (next_descriptor() != first_free) require_own_process("it keeps a file open");
  simulation_->try_state_functions();
  write_initial_outputs(setup);
  write_outputs(setup);
  if (simulation_->terminated()) report_termination(setup);
}

void Adapter::act(Action& action) {
  const FloatingPointModes::Use own(modes_);
  instance_->messages.listen();
  try {
    action.initializing() ? give_first_values(action) : step(action);
  } catch (...) {
    failed_ = true;
    throw;
  }
}

void Adapter::take_deliveries(const Action& action) {
  const bool is_first = action.time() == Time::zero();
  values_.clear();
  first_.clear();
  triggers_.clear();
  ramps_.begin(simulation_->time());
  const Value::Members slopes = action.initializing() ? Value::Members() : action.slopes();
  for (const auto& [name, slope] : slopes) {
    const auto [variable, role] = inputs_.at(name);
    if (!variable->is_continuous() || role == Role::initial) continue;
    const Value rate = settings_.shapes.flat(*variable, slope, "the slope of input");
    ramps_.add({variable, settings_.shapes.flat(*variable, action.input<Value>(name), "input")},
               rate, model_.time_unit);
  }
  for (const auto& [name, value] : action.deliveries()) {
    const auto [variable, role] = inputs_.at(name);
    if (variable->type == Type::clock) {
      triggers_.push_back({variable->reference, value.size()});
      continue;
    }
    Assignment delivery = {variable, settings_.shapes.flat(*variable, value, "input")};
    if (is_first && role != Role::later && variable->clocks.empty()) first_.push_back(delivery);
    if (role != Role::initial) {
      values_.push_back(std::move(delivery));
    } else if (!is_first) {
      throw Error(cat("input ", quote(name), " takes a value only at time 0"));
    }
  }
}

void Adapter::give_first_values(Action& action) {
  take_deliveries(action);
  simulation_->initialize_with(first_, failed_);
  write_initial_outputs(action);
  write_outputs(action);
  failed_ = false;
}

// An input that had a first value keeps it, since the one of this step may be of the step's end.
void Adapter::start_over_with_missing_values() {
  Values all = simulation_->first_inputs();
  std::erase_if(first_, [&](const Assignment& one) {
    return value_of(all, one.variable) != nullptr &&
           one.variable->variability != Variability::fixed;
  });
  for (const auto& [variable, value] : first_) assign(all, variable, value);
  if (!first_.empty()) simulation_->initialize_with(all, false);
  std::erase_if(values_, [&](const Assignment& one) {
    const Value* first = value_of(all, one.variable);
    return first != nullptr && same(*first, one.value);
  });
}

void Adapter::step(Action& action) {
  Simulation& simulation = *simulation_;
  const Time now = action.time();
  const Time length = action.step();
  if (simulation.terminated() && now > Time::zero()) return;
  if (!model_.abilities.varies_step && !settings_.is_full_step(now, length)) {
    throw Error(model_.file_name +
                " cannot vary its step, so no crossing can be located in one\n"
                "leave the `tolerance` out of its conditions");
  }
  take_deliveries(action);
  if (now == Time::zero() && settings_.initialize_with_inputs) start_over_with_missing_values();
  for (const auto& [variable, value] : ramps_.starts()) assign(values_, variable, value);
  if (!simulation.terminated()) simulation.give(values_, triggers_);
  const double end = settings_.own_time(now + length);
  simulation.advance(end, settings_.own_length(now, length), ramps_);
  if (settings_.end_steps_at_events && simulation.time() < end) {
    const double reached = simulation.time() * model_.time_unit - settings_.start_time;
    action.end_early(std::clamp(Time(std::llrint(reached * 1e9)) - now, Time(1), length));
  }
  write_outputs(action);
  if (simulation.terminated()) report_termination(action);
}

void Adapter::write_outputs(Reply& reply) {
  for (const Values* values : {&simulation_->outputs(), &simulation_->samples()}) {
    for (const Assignment& output : *values)
      reply.output(output.variable->name, settings_.shapes.nested(output));
  }
  for (const Tick& tick : simulation_->ticks()) reply.send(tick.clock->name, tick.time);
  simulation_->forget_ticks();
}

void Adapter::write_initial_outputs(Reply& reply) const {
  for (const Assignment& output : simulation_->initial_outputs())
    reply.output(initial_name(*output.variable), settings_.shapes.nested(output));
}

void Adapter::report_termination(Reply& reply) const {
  const std::string ending = "asked to terminate at " + model_.when(simulation_->time());
  if (settings_.on_terminate == Ending::fail) instance_->fail(ending);
  print(cat(model_.file_name, ' ', ending));
  if (settings_.on_terminate == Ending::stop) reply.stop();
}

Value Adapter::save() {
  const FloatingPointModes::Use own(modes_);
  instance_->messages.listen();
  return simulation_->save();
}

void Adapter::restore(const Value& state) {
  // The SDK saves null for a simulator that will not act again.
  if (state.is_null()) return;
  const FloatingPointModes::Use own(modes_);
  instance_->messages.listen();
  simulation_->restore(state, failed_);
  failed_ = false;
}

void Adapter::finish() {
  if (!instance_) return;
  const FloatingPointModes::Use own(modes_);
  instance_->messages.listen();
  library_->keep_loaded();
  try {
    if (!failed_) instance_->call(Function::terminate);
  } catch (const Error& error) {
    print(error.what());
  }
}

}  // namespace metasync::fmu
