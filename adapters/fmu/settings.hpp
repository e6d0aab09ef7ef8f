// The adapter's params, and the items that follow from them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "adapters/fmu/values.hpp"
#include "metasync/action.hpp"

namespace metasync::fmu {

enum class Ending : std::uint8_t { stop, hold, fail };

struct Settings {
  /// Reads and declares the params, and declares the items. Throws Error.
  explicit Settings(Setup& setup);

  /// The FMU's time, in its own unit, at that time of the run. The start of a step such as 1/60 s
  /// is not rounded to nanoseconds here.
  double own_time(Time time) const;
  /// The length of the action from that time, which is the same in every bit for each full step.
  double own_length(Time time, Time length) const;
  /// Whether that action is a step that nothing has cut short.
  bool is_full_step(Time time, Time length) const;

  const Model& model;
  Shapes shapes;
  StepSize step;
  /// These two are in seconds.
  double start_time = 0;
  std::optional<double> stop_time;
  std::optional<double> tolerance;
  bool initialize_with_inputs = true;
  bool end_steps_at_events = false;
  int max_halvings = 0;
  Ending on_terminate = Ending::stop;
  /// Empty leaves debug logging off, and an empty list asks for all of it.
  std::optional<std::vector<std::string>> log;
  Values start;
  std::vector<const Variable*> inputs;
  std::vector<const Variable*> outputs;
  /// Those of the inputs and outputs that have a second item, for initialization mode.
  std::vector<const Variable*> initial_inputs;
  std::vector<const Variable*> initial_outputs;
};

/// The name of that second item.
std::string initial_name(const Variable& variable);

}  // namespace metasync::fmu
