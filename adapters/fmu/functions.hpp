// The functions of FMI that the adapter calls, and their names in each version.
#pragma once

#include <cstdint>
#include <string>

#include "adapters/fmu/variable.hpp"

namespace metasync::fmu {

enum class Function : std::uint8_t {
  instantiate,
  instantiate_exchange,
  free_instance,
  reset,
  terminate,
  set_debug_logging,
  enter_configuration,
  exit_configuration,
  setup_experiment,
  enter_initialization,
  exit_initialization,
  enter_event,
  update_event,
  enter_step_mode,
  do_step,
  set_input_derivatives,
  get_boolean_status,
  get_real_status,
  get_state,
  set_state,
  free_state,
  serialized_size,
  serialize,
  deserialize,
  get_interval,
  set_interval,
  get_shift,
  enter_continuous_time,
  set_time,
  count_states,
  count_indicators,
  get_states,
  set_states,
  get_nominals,
  get_derivatives,
  get_indicators,
  complete_step,
  /// A getter and a setter for each Type follow.
  first_getter,
};

constexpr Function getter_of(Type type) {
  return static_cast<Function>(static_cast<int>(Function::first_getter) +
                               2 * static_cast<int>(type));
}
constexpr Function setter_of(Type type) {
  return static_cast<Function>(static_cast<int>(getter_of(type)) + 1);
}
constexpr std::size_t function_count = static_cast<std::size_t>(setter_of(Type::clock)) + 1;

/// Its name after the prefix fmi, fmi2 or fmi3.
std::string stem_of(Function function, int version);

}  // namespace metasync::fmu
