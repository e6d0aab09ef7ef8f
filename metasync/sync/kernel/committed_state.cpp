#include "metasync/sync/kernel/committed_state.hpp"

#include <set>

namespace metasync::sync {

void CommittedState::follow_table() {
  items_.resize(table_.outputs().size());
  last_read_.resize(table_.links().size());
}

void CommittedState::admit(ItemId item) {
  if (std::exchange(items_[item].admitted, true)) return;
  const Output& output = table_[item];
  const Item* declared = find_item(table_.declarations()[output.owner].outputs, output.name);
  journal_.name_item(item, output.owner, output.name, declared != nullptr ? declared->unit : "");
  table_.validate(item);
  for (const LinkId id : output.links)
    journal_.name_link(id, item, *table_[id].dependency, table_[id].input);
}

void CommittedState::warn_if_non_finite(const Update& update) {
  /// One NaN soon spreads to all that depends on it, and the first few tell where it began.
  constexpr std::size_t most_told = 5;
  if (non_finite_items_ == most_told || !update.value.has_non_finite()) return;
  if (std::exchange(items_[update.item].has_been_non_finite, true)) return;
  journal_.warn(
      cat(table_.name_of(update.item),
          update.value.is_number() ? " is " + update.value.json() : " holds a NaN or an infinity",
          " at ", format_tag(update.tag),
          ++non_finite_items_ == most_told ? "; further such items are not named" : ""));
}

void CommittedState::add(const LoggedAction& action) {
  for (const UpdatePtr& update : action.writes) {
    ItemState& item = items_[update->item];
    if (!item.admitted) admit(update->item);
    item.last_written = update->id;
    warn_if_non_finite(*update);
    if (keeps_updates_) item.previous = std::exchange(item.latest, update);
    if (on_update) on_update(update);
  }
  for (const Delivery& read : action.reads) {
    if (!items_[read.update->item].admitted) admit(read.update->item);
    last_read_[read.link] = read.update->id;
  }
}

UpdatePtr CommittedState::last_update_before(ItemId item, Tag tag) const {
  const ItemState& state = items_[item];
  return state.latest && state.latest->tag < tag ? state.latest : state.previous;
}

std::vector<GlobalCheckpoint::Transit> CommittedState::in_transit() const {
  std::vector<GlobalCheckpoint::Transit> all;
  for (const Link& link : table_.links()) {
    const std::int64_t written = items_[link.item].last_written;
    if (written > last_read_[link.id]) all.push_back({link.id, last_read_[link.id], written});
  }
  return all;
}

void CommittedState::warn_of_silent_outputs() const {
  ById<SimId, std::set<std::string>> written(plan_.simulators.size());
  for (ItemId item; item < items_.end_id(); ++item) {
    if (items_[item].last_written != 0) written[table_[item].owner].insert(table_[item].name);
  }
  std::set<std::pair<SimId, std::string_view>> seen;
  for (const DependencyPlan& dependency : plan_.dependencies) {
    const SimId id(dependency.supplier);
    const SimulatorPlan& supplier = plan_.simulators[id];
    const std::string& output = dependency.output;
    if (dependency.implied || is_implied_output(supplier, output) ||
        table_.declarations()[id].outputs_closed || !seen.emplace(id, output).second)
      continue;
    const std::set<std::string>& names = written[id];
    const auto fits = [&](const std::string& name) { return match(output, name).has_value(); };
    if (has_star(output) ? std::ranges::any_of(names, fits) : names.contains(output)) continue;
    journal_.warn(
        dependency.from.say(cat("simulator ", quote(supplier.name), " never wrote the output ",
                                quote(output), suggestion(output, {names.begin(), names.end()}))));
  }
}

}  // namespace metasync::sync
