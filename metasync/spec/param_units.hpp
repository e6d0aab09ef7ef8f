// Holds the units in the header of a table of copies against those that the simulator declares.
#pragma once

#include "metasync/model/plan.hpp"

namespace metasync::spec {

/// A param that is a cell of a column with a unit.
struct ParamUnit {
  /// The name under `simulators`.
  std::string copies_of;
  std::string param;
  std::string column;
  std::string unit;
  Place place;
};

/// Throws SpecError if the simulator would take a cell for a number in another unit. `declared`
/// has its params, as `to_value` gives them.
void check_param_units(const std::vector<ParamUnit>& units, const SimulatorPlan& simulator,
                       const Value& declared);

}  // namespace metasync::spec
