// What the spec's dependencies make of an input that has changes, and when those hold it.
#pragma once

#include "metasync/model/plan.hpp"

namespace metasync {

class ChangedInput {
 public:
  /// `dependencies` are all those into the input's simulator.
  ChangedInput(std::span<const DependencyPlan* const> dependencies, std::string_view input);

  /// One of those that go into it, or null.
  const DependencyPlan* dependency() const { return dependency_; }
  /// Whether its simulator expects a slope with it.
  bool has_slope() const { return has_slope_; }
  /// Whether the change does anything. There is no hold to release unless values come from
  /// elsewhere too.
  bool is_moved_by(const ChangePlan& change) const {
    return change.kind != ChangePlan::Kind::release || takes_holds();
  }
  /// Whether a change causes an action of an event-based simulator.
  bool wakes() const { return wakes_; }
  bool takes_holds() const { return dependency_ != nullptr && !dependency_->rules.message; }

  /// Of changes at one time, the last one added counts.
  void add(const ChangePlan& change);
  /// Whether an action at this time gets a change's value, and not the dependencies'.
  bool is_held_at(Nanos time) const;

 private:
  const DependencyPlan* dependency_ = nullptr;
  bool has_slope_ = false;
  bool wakes_ = false;
  /// By time: whether it is held from then on.
  std::vector<std::pair<Nanos, bool>> holds_;
};

/// By consumer.
std::vector<std::vector<const DependencyPlan*>> dependencies_into(const Plan& plan);

/// By simulator and name: each input that the plan changes.
using ChangedInputs = std::map<std::pair<std::uint32_t, std::string>, ChangedInput>;
ChangedInputs changed_inputs(const Plan& plan);

}  // namespace metasync
