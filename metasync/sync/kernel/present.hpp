// The present time of a live run. Its driver may yet change any input from then on, so it bounds
// every participant as a supplier would.
#pragma once

#include "metasync/sync/kernel/kernel.hpp"

namespace metasync::sync {

/// Which simulators must do their events at the present time before it is reached. A step that ends
/// then, and is read at its end, waits for them.
class EndReads {
 public:
  explicit EndReads(const Plan& plan);

  /// By simulator; empty if there are none at this time.
  std::vector<bool> awaited_at(Nanos time) const;

 private:
  const Plan& plan_;
  /// Those with no delay from an event-based simulator: to a step's end, and by event-based
  /// consumer.
  std::vector<const DependencyPlan*> to_steps_;
  std::vector<std::vector<const DependencyPlan*>> to_events_;
};

/// Invariant: no action reads beyond a tag at which a change could still be made. A step that spans
/// the present time waits too, unless it may end early, so nobody acts once that time is reached.
class Present {
 public:
  /// Call once the dependency table is built, and before the kernel starts. The time is zero.
  explicit Present(Kernel& kernel);

  Nanos time() const { return time_; }
  /// Lets the run go on to a later time, or with `forever` to its end.
  void move_to(Nanos time);
  /// Whether every value up to the present time is committed.
  bool is_reached() const;

  /// Makes all of the changes at the present time, or throws SpecError and makes none. Gives them
  /// as a spec would need them for the same history.
  std::vector<ChangePlan> change(std::vector<ChangePlan> changes);

  /// Nothing unless the item has been written.
  std::optional<ItemId> find(const std::string& name) const;
  /// Its value at the present time, if it has one by then; or else the list of its messages since
  /// the present time last moved.
  std::optional<Value> value_of(ItemId item) const;
  /// The same by name. Throws SpecError if there is none.
  Value value_of(const std::string& name) const;
  /// Those that have been written.
  std::vector<std::string> names() const { return keys_of(ids_); }
  /// Of an item, by its full name; empty if its simulator declares none. Throws SpecError.
  Item declaration(const std::string& name, Role role) const;

 private:
  struct Track {
    bool is_message = false;
    /// Of a value, the last two, since one at most lies after the present time.
    std::vector<UpdatePtr> updates;
  };

  void open();
  /// The simulator and its item. Throws SpecError.
  std::pair<SimId, std::string> split(const std::string& name) const;
  bool is_awaited(SimId id) const { return !awaited_.empty() && awaited_[id]; }
  bool is_message(SimId owner, const std::string& output) const;
  void observe(const UpdatePtr& update);

  Kernel& kernel_;
  EndReads end_reads_;
  Nanos time_ = 0;
  std::vector<bool> awaited_;
  ById<ItemId, std::optional<Track>> tracks_;
  std::map<std::string, ItemId> ids_;
  std::vector<ItemId> messages_;
};

}  // namespace metasync::sync
