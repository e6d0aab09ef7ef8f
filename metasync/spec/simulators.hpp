// Reads `simulators`, and makes the copies that a `count` or a table of `copies` asks for.
#pragma once

#include "metasync/spec/groups.hpp"
#include "metasync/spec/marks.hpp"
#include "metasync/spec/param_units.hpp"

namespace metasync::spec {

struct Simulators {
  Groups groups;
  /// In the order of the plan.
  std::vector<Copies> copies;
  /// By simulator, up to the last that has any. They can be read only once all names are known.
  std::vector<Node> conditions;
  std::vector<ParamUnit> param_units;
};

/// Reads one simulator's settings, in which all marks are filled in.
using SettingsReader = SimulatorPlan (*)(const Node& key, const Node& settings);

/// Adds the simulators to the plan. The tree has been through `embed_tables`.
Simulators read_simulators(const Node& root, SettingsReader read, Plan& plan);

}  // namespace metasync::spec
