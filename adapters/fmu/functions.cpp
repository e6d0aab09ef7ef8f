#include "adapters/fmu/functions.hpp"

namespace metasync::fmu {
namespace {

std::string accessor_stem(Function function, int version) {
  const int place = static_cast<int>(function) - static_cast<int>(Function::first_getter);
  const auto type = static_cast<Type>(place / 2);
  std::string_view name = name_of(type);
  if (version < 3 && type == Type::float64) name = "Real";
  if (version < 3 && type == Type::int32) name = "Integer";
  return (place % 2 == 0 ? "Get" : "Set") + std::string(name);
}

}  // namespace

std::string stem_of(Function function, int version) {
  const bool first = version == 1;
  const bool third = version == 3;
  const std::string state = third ? "FMUState" : "FMUstate";
  switch (function) {
    using enum Function;
    case instantiate:
      return first ? "InstantiateSlave" : third ? "InstantiateCoSimulation" : "Instantiate";
    case instantiate_exchange:
      return "InstantiateModelExchange";
    case free_instance:
      return first ? "FreeSlaveInstance" : "FreeInstance";
    case reset:
      return first ? "ResetSlave" : "Reset";
    case terminate:
      return first ? "TerminateSlave" : "Terminate";
    case set_debug_logging:
      return "SetDebugLogging";
    case enter_configuration:
      return "EnterConfigurationMode";
    case exit_configuration:
      return "ExitConfigurationMode";
    case setup_experiment:
      return "SetupExperiment";
    case enter_initialization:
      return "EnterInitializationMode";
    case exit_initialization:
      return first ? "InitializeSlave" : "ExitInitializationMode";
    case enter_event:
      return "EnterEventMode";
    case update_event:
      return third ? "UpdateDiscreteStates" : "NewDiscreteStates";
    case enter_step_mode:
      return "EnterStepMode";
    case do_step:
      return "DoStep";
    case set_input_derivatives:
      return "SetRealInputDerivatives";
    case get_boolean_status:
      return "GetBooleanStatus";
    case get_real_status:
      return "GetRealStatus";
    case get_state:
      return "Get" + state;
    case set_state:
      return "Set" + state;
    case free_state:
      return "Free" + state;
    case serialized_size:
      return "Serialized" + state + "Size";
    case serialize:
      return "Serialize" + state;
    case deserialize:
      return (third ? "Deserialize" : "DeSerialize") + state;
    case get_interval:
      return "GetIntervalDecimal";
    case set_interval:
      return "SetIntervalDecimal";
    case get_shift:
      return "GetShiftDecimal";
    case enter_continuous_time:
      return "EnterContinuousTimeMode";
    case set_time:
      return "SetTime";
    case count_states:
      return "GetNumberOfContinuousStates";
    case count_indicators:
      return "GetNumberOfEventIndicators";
    case get_states:
      return "GetContinuousStates";
    case set_states:
      return "SetContinuousStates";
    case get_nominals:
      return "GetNominalsOfContinuousStates";
    case get_derivatives:
      return third ? "GetContinuousStateDerivatives" : "GetDerivatives";
    case get_indicators:
      return "GetEventIndicators";
    case complete_step:
      return "CompletedIntegratorStep";
    default:
      return accessor_stem(function, version);
  }
}

}  // namespace metasync::fmu
