// What a simulator declares of its items, and whether a dependency fits that.
#pragma once

#include "metasync/model/plan.hpp"

namespace metasync::sync {

struct Declarations {
  Items inputs{};
  Items outputs{};
  /// Whether a dependency on an undeclared input, or output, is an error.
  bool inputs_closed = false;
  bool outputs_closed = false;
  bool writes_only_declared = false;
  /// Whether a change can hold an input that a dependency goes into.
  bool takes_holds = true;

  /// Whether an output that fits the pattern may first appear while the run goes on.
  bool may_gain_output(std::string_view pattern) const;
  bool takes_input(const std::string& name) const {
    return !inputs_closed || find_item(inputs, name) != nullptr;
  }
};

/// A loop's guesses have the types and units that its members declare for the items themselves.
Declarations declarations_of_loop(const Plan& plan, SimId loop,
                                  const ById<SimId, Declarations>& others);

enum class Role : std::uint8_t { input, output };

/// Whether the spec gives the simulator this output, whatever the program declares.
bool is_implied_output(const SimulatorPlan& simulator, const std::string& name);

/// Both throw SpecError.
void require_declared(const SimulatorPlan& simulator, const Declarations& declared, Role role,
                      const std::string& name, const Place& place,
                      std::string_view more_advice = {});
void check_types(const DependencyPlan& dependency, const Item& from, const Item& to);

}  // namespace metasync::sync
