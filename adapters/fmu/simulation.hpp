// Takes an FMU through initialization, steps and events, in its own time.
#pragma once

#include <vector>

#include "adapters/fmu/clocks.hpp"
#include "adapters/fmu/instance.hpp"

namespace metasync::fmu {

/// How often a triggered clock ticks.
struct Trigger {
  Reference clock = 0;
  std::size_t count = 0;
};

struct Tick {
  const Variable* clock = nullptr;
  double time = 0;
};

class Simulation {
 public:
  /// Initializes the FMU with its start values.
  Simulation(const Settings& settings, Instance& instance);

  double time() const { return time_; }
  bool terminated() const { return terminated_; }
  /// The inputs that it was initialized with.
  const Values& first_inputs() const { return first_inputs_; }

  /// Starts over, unless these are the values that it was initialized with.
  void initialize_with(Values inputs, bool after_failure);
  /// Sets inputs and ticks clocks. It takes the clocked inputs out of `inputs`.
  void give(Values& inputs, const std::vector<Trigger>& triggers);
  /// Goes on to `end`, or with `end_steps_at_events` to the first event or early return. A step
  /// that is taken whole is given as `length`, which is the same in every bit each time.
  void advance(double end, double length, Ramps& ramps);

  /// The outputs that have no clock, as they are now.
  const Values& outputs();
  /// The settings' initial outputs, as they were in initialization mode.
  const Values& initial_outputs() const { return initial_outputs_; }
  /// Clocked outputs, and the ticks of output clocks, since they were last forgotten.
  const Values& samples() const { return samples_; }
  const std::vector<Tick>& ticks() const { return ticks_; }
  void forget_ticks();

  /// Finds out which of the state functions that the FMU offers work. Call it before any step.
  void try_state_functions();
  /// Whether save and restore may be used.
  bool saves() const { return saves_; }
  Value save();
  void restore(const Value& state, bool after_failure);

 private:
  void initialize(Values inputs);
  /// Shortens `target` to what the accepted step aimed for.
  Step step(double& target, double length, Ramps& ramps);
  double shorter(double length, double possible) const;
  double next_planned() const { return std::min(next_event_, timetable_.next_tick()); }
  void handle_event(double time, Ramps& ramps);
  /// Starts in event mode, and leaves it unless the FMU terminates.
  void settle_event();
  void tick();

  void rely_on(bool copies, bool saves);
  bool repeats_after_restore();

  const Settings& settings_;
  const Model& model_;
  Instance& instance_;
  Timetable timetable_;
  double time_ = 0;
  double next_event_ = never;
  bool terminated_ = false;
  bool copies_ = false;
  bool saves_ = false;
  int halvings_ = 0;
  Values first_inputs_;
  Values outputs_;
  Values initial_outputs_;
  std::vector<const Variable*> output_clocks_;
  Clocks output_clock_references_;
  std::vector<const Variable*> clocked_outputs_;
  /// Clocked inputs, which wait for a tick of their clock.
  Values waiting_;
  Values samples_;
  std::vector<Tick> ticks_;
  /// The input clocks that tick in the next round of an event. Empty outside events.
  Clocks active_;
};

}  // namespace metasync::fmu
