#include "metasync/sync/kernel/present.hpp"

#include <algorithm>

namespace metasync::sync {

EndReads::EndReads(const Plan& plan) : plan_(plan) {
  if (!plan.waits_out_instants) return;
  to_events_.resize(plan.simulators.size());
  for (const DependencyPlan& dependency : plan.dependencies) {
    if (dependency.rules.delay > 0 || plan.simulators[dependency.supplier].step > 0) continue;
    if (plan.read_step(dependency) > 0) to_steps_.push_back(&dependency);
    if (plan.simulators[dependency.consumer].step == 0)
      to_events_[dependency.consumer].push_back(&dependency);
  }
}

std::vector<bool> EndReads::awaited_at(Nanos time) const {
  std::vector<const DependencyPlan*> open;
  for (const DependencyPlan* dependency : to_steps_) {
    const Pace pace = plan_.pace_of(dependency->consumer);
    if (time > 0 && pace.stamp(step_that_reads({time, 0}, pace.step, pace.until)).time == time)
      open.push_back(dependency);
  }
  std::vector<bool> awaited(open.empty() ? 0 : plan_.simulators.size());
  while (!open.empty()) {
    const std::uint32_t id = open.back()->supplier;
    open.pop_back();
    if (!awaited[id]) open.insert(open.end(), to_events_[id].begin(), to_events_[id].end());
    awaited[id] = true;
  }
  return awaited;
}

Present::Present(Kernel& kernel) : kernel_(kernel), end_reads_(kernel.plan()) {
  kernel.committed().on_update = [this](const UpdatePtr& update) { observe(update); };
  open();
}

void Present::open() {
  const Plan& plan = kernel_.plan();
  awaited_ = time_ == forever ? std::vector<bool>() : end_reads_.awaited_at(time_);
  for (SimId id; id < plan.simulators.size(); ++id) {
    Tag tag = time_ == forever ? Tag::never() : Tag{time_ + (is_awaited(id) ? 1 : 0), 0};
    // What is built in has no input to change, and does just the actions that write by then.
    if (id >= plan.wrapped() && !is_awaited(id))
      tag = first_action_after(plan.pace_of(id), tag.next());
    kernel_.open_from(id, tag);
  }
}

void Present::move_to(Nanos time) {
  ensure(time >= time_, "the present time never falls");
  for (const ItemId item : messages_) {
    std::erase_if(tracks_[item]->updates,
                  [&](const UpdatePtr& update) { return update->tag.time <= time_; });
  }
  time_ = time;
  open();
}

bool Present::is_reached() const {
  const TimeBounds& bounds = kernel_.bounds();
  // A run that ends by then has reached no present time.
  if (time_ == forever || bounds.gvt() <= Tag{time_, 0} || bounds.is_history_whole()) return false;
  for (SimId id; id < awaited_.size(); ++id) {
    if (awaited_[id] && bounds.frontier(id).time <= time_) return false;
  }
  return true;
}

std::vector<ChangePlan> Present::change(std::vector<ChangePlan> changes) {
  for (ChangePlan& change : changes) {
    change = kernel_.changes().checked(std::move(change));
    change.at = kernel_.bounds().open_from(SimId(change.simulator)).time;
  }
  for (const ChangePlan& change : changes) kernel_.add_change(change);
  return changes;
}

bool Present::is_message(SimId owner, const std::string& output) const {
  const Item* declared = find_item(kernel_.table().declarations()[owner].outputs, output);
  return declared != nullptr && declared->type == "message";
}

void Present::observe(const UpdatePtr& update) {
  if (update->item >= tracks_.end_id()) tracks_.resize(update->item + 1);
  std::optional<Track>& track = tracks_[update->item];
  if (!track) {
    const Output& output = kernel_.table()[update->item];
    track = Track{output.is_message || is_message(output.owner, output.name), {}};
    ids_[kernel_.table().name_of(update->item)] = update->item;
    if (track->is_message) messages_.push_back(update->item);
  }
  if (track->is_message && time_ == forever) return;
  if (!track->is_message && track->updates.size() == 2)
    track->updates.erase(track->updates.begin());
  track->updates.push_back(update);
}

std::optional<ItemId> Present::find(const std::string& name) const {
  const auto found = ids_.find(name);
  return found != ids_.end() ? std::optional(found->second) : std::nullopt;
}

std::optional<Value> Present::value_of(ItemId item) const {
  const Track& track = *tracks_[item];
  const auto end = std::ranges::find_if(
      track.updates, [&](const UpdatePtr& update) { return update->tag.time > time_; });
  if (!track.is_message)
    return end != track.updates.begin() ? std::optional((*std::prev(end))->value) : std::nullopt;
  std::vector<Value> messages;
  for (const UpdatePtr& update : std::span(track.updates.begin(), end))
    std::ranges::move(update->value.elements(), std::back_inserter(messages));
  return Value::array(messages);
}

std::pair<SimId, std::string> Present::split(const std::string& name) const {
  const std::vector<SimulatorPlan>& all = kernel_.plan().simulators;
  const std::string simulator = name.substr(0, name.find('.'));
  const auto found = std::ranges::find(all, simulator, &SimulatorPlan::name);
  if (found == all.end() || simulator == name)
    throw SpecError(cat("the run has no item ", quote(name), suggestion(name, names())));
  return {SimId(found - all.begin()), name.substr(simulator.size() + 1)};
}

Item Present::declaration(const std::string& name, Role role) const {
  const auto [id, item] = split(name);
  const Declarations& declared = kernel_.table().declarations()[id];
  require_declared(kernel_.plan().simulators[id], declared, role, item, {});
  const Item* found = find_item(role == Role::input ? declared.inputs : declared.outputs, item);
  return found != nullptr ? *found : Item{};
}

Value Present::value_of(const std::string& name) const {
  const std::optional<ItemId> item = find(name);
  if (const std::optional<Value> value = item ? value_of(*item) : std::nullopt) return *value;
  const Plan& plan = kernel_.plan();
  const std::pair parts = split(name);
  const SimId id = parts.first;
  const std::string& output = parts.second;
  const Declarations& declared = kernel_.table().declarations()[id];
  if (!item && find_item(declared.inputs, output) != nullptr &&
      find_item(declared.outputs, output) == nullptr)
    throw SpecError(cat(name, " is an input, and only outputs can be read"));
  if (!item) require_declared(plan.simulators[id], declared, Role::output, output, {});
  const auto reads_messages = [&](const DependencyPlan& one) {
    return one.supplier == id && one.rules.message && match(one.output, output);
  };
  if (is_message(id, output) || std::ranges::any_of(plan.dependencies, reads_messages))
    return Value::array({});
  throw SpecError(cat(name, " has not been written by ", format_time(std::min(time_, plan.until)),
                      item || declared.outputs_closed ? "" : suggestion(name, names())));
}

}  // namespace metasync::sync
