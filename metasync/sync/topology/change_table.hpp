// Binds changes to the inputs that the simulators have, as the dependency table does dependencies.
// A change is no update: it has no link, and is sent to a worker beside the deliveries, which go on
// while an input is held. The worker keeps those from its simulator until the input is released.
#pragma once

#include "metasync/model/changed_input.hpp"
#include "metasync/sync/topology/dependency_table.hpp"

namespace metasync::sync {

/// The changes to one simulator's inputs, from the start of the run.
class InputChanges {
 public:
  struct Input {
    std::string name;
    ChangedInput rules;
    /// Null if it is not declared.
    const Item* declared = nullptr;
    std::uint32_t slot = 0;
    bool is_message = false;
    bool wakes = false;
  };
  struct Entry {
    Nanos at = 0;
    const Input* input = nullptr;
    /// As it is sent. For an input that takes holds, see wire::change_source.
    Value value;

    Tag tag() const { return {at, 0}; }
  };

  /// The earliest change after `tag` that causes an action, or never.
  Tag waking_after(Tag tag) const;
  bool is_held(const std::string& input, Tag tag) const;
  /// Those after the first tag, up to the second.
  std::span<const Entry> between(Tag after, Tag through) const;

 private:
  friend class ChangeTable;

  std::map<std::string, Input, std::less<>> inputs_;
  /// Both are in the order of time.
  std::vector<Entry> entries_;
  std::vector<Nanos> waking_;
};

class ChangeTable {
 public:
  ChangeTable(const Plan& plan, DependencyTable& table) : plan_(plan), table_(table) {}

  /// Throws SpecError unless the change fits its input. Gives it in the input's unit. Call it once
  /// the dependency table is built.
  ChangePlan checked(ChangePlan change) const;
  /// Takes a change that checked() gave. False if it does nothing.
  bool add(const ChangePlan& change);
  /// Null if the simulator has none. The result stays where it is.
  const InputChanges* of(SimId id) const {
    const auto found = changes_.find(id);
    return found != changes_.end() ? &found->second : nullptr;
  }

 private:
  const InputChanges::Input* find(const ChangePlan& change) const;
  InputChanges::Input describe(const ChangePlan& change) const;
  void convert(ChangePlan& change, const Item* declared) const;

  const Plan& plan_;
  DependencyTable& table_;
  /// By consumer; made when first needed.
  mutable std::vector<std::vector<const DependencyPlan*>> into_;
  std::map<SimId, InputChanges> changes_;
};

}  // namespace metasync::sync
