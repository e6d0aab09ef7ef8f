#include "adapters/fmu/simulation.hpp"

#include <algorithm>
#include <optional>

#include "metasync/model/words.hpp"

namespace metasync::fmu {
namespace {

/// How many rounds of one event, or steps in a row that get nowhere, count as being stuck.
constexpr int patience = 1000;

bool belongs_to(const Variable& variable, const Clocks& clocks) {
  return std::ranges::any_of(variable.clocks, [&](Reference own) { return contains(clocks, own); });
}

}  // namespace

Simulation::Simulation(const Settings& settings, Instance& instance)
    : settings_(settings),
      model_(settings.model),
      instance_(instance),
      timetable_(model_, instance) {
  for (const Variable* output : settings.outputs) {
    if (output->type == Type::clock) {
      output_clocks_.push_back(output);
      insert(output_clock_references_, output->reference);
    } else if (output->clocks.empty()) {
      outputs_.push_back({output, {}});
    } else {
      clocked_outputs_.push_back(output);
    }
  }
  for (const Variable* output : settings.initial_outputs) initial_outputs_.push_back({output, {}});
  initialize({});
}

void Simulation::initialize(Values inputs) {
  time_ = settings_.own_time({});
  terminated_ = false;
  next_event_ = never;
  first_inputs_ = std::move(inputs);
  waiting_.clear();
  active_.clear();
  forget_ticks();
  Values values = settings_.start;
  for (const auto& [variable, value] : first_inputs_) assign(values, variable, value);
  instance_.enter_initialization(values);
  instance_.read(initial_outputs_);
  if (model_.abilities.has_event_mode) timetable_.begin(time_);
  instance_.exit_initialization();
  if (model_.abilities.has_event_mode) settle_event();
}

void Simulation::initialize_with(Values inputs, bool after_failure) {
  const auto has_them = [&] {
    Values present = inputs;
    instance_.read(present);
    return same(present, inputs);
  };
  const bool lacks_some = std::ranges::any_of(first_inputs_, [&](const Assignment& earlier) {
    return value_of(inputs, earlier.variable) == nullptr;
  });
  if (after_failure || lacks_some || !has_them()) {
    instance_.renew();
    initialize(inputs);
    // Those of time 0 were written at start-up.
    ticks_.clear();
  }
  first_inputs_ = std::move(inputs);
}

void Simulation::give(Values& inputs, const std::vector<Trigger>& triggers) {
  bool has_clocked = false;
  bool jumps = false;
  for (const auto& [variable, value] : inputs) {
    if (variable->variability == Variability::fixed) {
      throw Error(cat("input ", quote(variable->name),
                      " is a fixed parameter, which takes a value only at time 0, and only with "
                      "`initialize_with_inputs`"));
    }
    if (variable->clocks.empty()) {
      // In Model Exchange, any jump may change the sign of an event indicator.
      jumps |= model_.exchange || variable->variability != Variability::continuous;
    } else {
      assign(waiting_, variable, value);
      has_clocked = true;
    }
  }
  if (has_clocked)
    std::erase_if(inputs, [](const Assignment& one) { return !one.variable->clocks.empty(); });
  if (!model_.abilities.has_event_mode || (!jumps && triggers.empty()))
    return instance_.write(inputs);
  const std::size_t events =
      triggers.empty() ? 1 : std::ranges::max(triggers, {}, &Trigger::count).count;
  for (std::size_t done = 0; done < events && !terminated_; ++done) {
    instance_.enter_event(time_);
    if (done == 0) instance_.write(inputs);
    for (const Trigger& trigger : triggers) {
      if (trigger.count > done) insert(active_, trigger.clock);
    }
    settle_event();
  }
}

void Simulation::advance(double end, double length, Ramps& ramps) {
  const Abilities& can = model_.abilities;
  const double start = time_;
  const double margin = slack(end);
  for (int stalls = 0; !terminated_ && time_ < end;) {
    const double began = time_;
    double target = next_planned();
    if (!(can.varies_step && began < target && target < end - margin)) target = end;
    const bool whole = !can.varies_step || (began == start && target == end);
    const Step outcome = step(target, whole ? length : target - began, ramps);
    const bool early = outcome.reached < target - slack(target);
    time_ = early ? std::max(began, outcome.reached) : target;
    terminated_ = outcome.terminated;
    const double planned = next_planned();
    const bool due = planned <= time_ + margin;
    const bool event = can.has_event_mode && (outcome.event || due);
    if (event && !terminated_) handle_event(due ? std::max(time_, planned) : time_, ramps);
    stalls = time_ - began <= margin ? stalls + 1 : 0;
    if (stalls == patience)
      instance_.fail("returns early again and again at " + model_.when(time_));
    if (settings_.end_steps_at_events && (event || early) && stalls == 0) break;
  }
  const bool held_mean = can.has_event_mode && !model_.exchange && !terminated_;
  if (held_mean && ramps.moves_an_output()) handle_event(time_, ramps);
}

Step Simulation::step(double& target, double length, Ramps& ramps) {
  const double whole = target;
  std::optional<Instance::State> before;
  if (copies_ && halvings_ > 0) before.emplace(instance_);
  for (int halved = 0; halved <= halvings_; ++halved) {
    const Step outcome = instance_.do_step(time_, length, target, ramps);
    if (!outcome.discarded) {
      if (before) before->free();
      return outcome;
    }
    if (before) before->put_back();
    length = shorter(length, outcome.reached - time_);
    target = time_ + length;
    if (length <= slack(target)) break;
  }
  const std::string what =
      cat("discarded the step from ", model_.when(time_), " to ", model_.when(whole));
  if (halvings_ == 0) instance_.fail(what, "give it a shorter `step`");
  instance_.fail(what + ", and shorter ones too",
                 "if it only needs a still shorter step, raise `max_halvings`");
}

// As much as the FMU says is possible, or else half, in whole internal steps.
double Simulation::shorter(double length, double possible) const {
  const double margin = slack(time_ + length);
  length = margin < possible && possible < length - margin ? possible : length / 2;
  const double internal = model_.internal_step / model_.time_unit;
  return internal > 0 ? internal * std::floor(length / internal + 1e-6) : length;
}

void Simulation::handle_event(double time, Ramps& ramps) {
  instance_.enter_event(time);
  instance_.write(ramps.at(time_));
  settle_event();
}

void Simulation::settle_event() {
  const double now = time_ + slack(time_);
  timetable_.add_due(now, active_);
  for (int round = 0; round < patience; ++round) {
    tick();
    const EventRound outcome = instance_.update_event();
    terminated_ = outcome.terminated;
    next_event_ = outcome.next_time > time_ ? outcome.next_time : never;
    if (terminated_) return active_.clear();
    timetable_.update(active_, time_);
    active_.clear();
    timetable_.add_due(now, active_);
    if (!outcome.again && active_.empty()) return instance_.leave_event();
  }
  instance_.fail(cat("has an event at ", model_.when(time_), " that never settles"));
}

// Clocked variables may be touched only while their clock is active.
void Simulation::tick() {
  static std::vector<std::uint8_t> states;
  static Clocks ticking;
  static Values values;
  if (!active_.empty()) {
    states.assign(active_.size(), 1);
    instance_.call(setter_of(Type::clock), active_.data(), active_.size(), states.data());
    const auto is_due = [&](const Assignment& one) { return belongs_to(*one.variable, active_); };
    values.clear();
    std::ranges::copy_if(waiting_, std::back_inserter(values), is_due);
    std::erase_if(waiting_, is_due);
    instance_.write(values);
  }
  ticking = active_;
  // The first read of a tick also clears it, so an alias must not be read again.
  if (const Clocks& references = output_clock_references_; !references.empty()) {
    states.assign(references.size(), 0);
    instance_.call(getter_of(Type::clock), references.data(), references.size(), states.data());
    for (std::size_t place = 0; place < references.size(); ++place) {
      if (states[place] != 0) insert(ticking, references[place]);
    }
  }
  for (const Variable* clock : output_clocks_) {
    if (contains(ticking, clock->reference)) ticks_.push_back({clock, time_});
  }
  values.clear();
  for (const Variable* output : clocked_outputs_) {
    if (belongs_to(*output, ticking)) values.push_back({output, {}});
  }
  instance_.read(values);
  for (const auto& [variable, value] : values) assign(samples_, variable, value);
}

const Values& Simulation::outputs() {
  instance_.read(outputs_);
  return outputs_;
}

void Simulation::forget_ticks() {
  samples_.clear();
  ticks_.clear();
}

}  // namespace metasync::fmu
