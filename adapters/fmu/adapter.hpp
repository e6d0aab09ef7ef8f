// The simulator that metasync sees: inputs and outputs are the FMU's variables.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "adapters/fmu/floating_point.hpp"
#include "adapters/fmu/simulation.hpp"
#include "metasync/session.hpp"

namespace metasync::fmu {

class Adapter {
 public:
  /// Does the start-up, and offers the session its hooks.
  explicit Adapter(Session& session);
  Adapter(const Adapter&) = delete;
  Adapter& operator=(const Adapter&) = delete;
  ~Adapter();

  void act(Action& action);
  /// Lets the FMU close its files. The history is complete, so a failure is only logged.
  void finish();

 private:
  enum class Role : std::uint8_t {
    /// Its first value takes part in initialization.
    plain,
    /// It has an item initial(NAME) for that.
    later,
    /// It is that item.
    initial,
  };
  struct Input {
    const Variable* variable = nullptr;
    Role role = Role::plain;
  };

  void load(Session& session);
  void take_deliveries(const Action& action);
  void give_first_values(Action& action);
  void start_over_with_missing_values();
  void step(Action& action);
  void write_outputs(Reply& reply);
  void write_initial_outputs(Reply& reply) const;
  void report_termination(Reply& reply) const;
  Value save();
  void restore(const Value& state);

  Settings settings_;
  const Model& model_;
  std::unordered_map<std::string, Input> inputs_;
  FloatingPointModes modes_;
  /// These three are empty if the FMU is only described.
  std::optional<Library> library_;
  std::unique_ptr<Instance> instance_;
  std::optional<Simulation> simulation_;
  /// From a failure until the instance has been renewed.
  bool failed_ = false;

  /// What the present action was given. `first_` has the values that may initialize the FMU.
  Values values_;
  Values first_;
  std::vector<Trigger> triggers_;
  Ramps ramps_;
};

}  // namespace metasync::fmu
