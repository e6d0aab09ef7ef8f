#include "tests/simulation/memory_journal.hpp"

namespace metasync::testing {
namespace {

using Numbers = std::map<std::uint32_t, std::uint32_t>;

/// A copy with its own updates, renumbered. Its reads hold values as the supplier wrote them.
sync::LoggedAction renumbered(sync::LoggedAction act, const Numbers& items, const Numbers& links) {
  const auto copy = [&](UpdatePtr& update) {
    update = std::make_shared<Update>(*update);
    update->item = ItemId(items.at(update->item));
  };
  for (UpdatePtr& write : act.writes) copy(write);
  for (Delivery& read : act.reads) {
    copy(read.update);
    read.link = LinkId(links.at(read.link));
    if (!read.trend) read.value = read.update->value;
  }
  act.before = {.position = act.before.position};
  return act;
}

}  // namespace

void MemoryJournal::name_item(ItemId item, SimId simulator, const std::string& name,
                              const std::string& /*unit*/) {
  items_.add({simulator, name}, item);
}

void MemoryJournal::name_link(LinkId link, ItemId item, const DependencyPlan& dependency,
                              const std::string& /*input*/) {
  links_.add({&dependency, items_.row_of.at(item)}, link);
}

void MemoryJournal::commit(SimId simulator, const sync::LoggedAction& act) {
  if (act.before.position != acts_[simulator].size())
    throw Error("an action is committed out of turn");
  if (std::ranges::any_of(act.reads, [](const Delivery& read) { return read.update->id == 0; })) {
    throw Error("a committed action read an update that is not settled");
  }
  acts_[simulator].push_back(renumbered(act, items_.row_of, links_.row_of));
}

std::vector<sync::LoggedAction> MemoryJournal::recall(SimId simulator, std::uint64_t position) {
  std::vector<sync::LoggedAction> batch;
  do {
    batch.push_back(
        renumbered(acts_[simulator].at(position++), items_.number_of, links_.number_of));
  } while (position < acts_[simulator].size() && dice_.percent(80));
  return batch;
}

void MemoryJournal::checkpoint(Nanos /*now*/, const sync::GlobalCheckpoint& checkpoint) {
  for (std::size_t id = 0; id < acts_.size(); ++id) {
    if (checkpoint.simulators[id].position > acts_[id].size())
      throw Error("a checkpoint holds state that is not committed");
    states_[{id, checkpoint.simulators[id].position}] = checkpoint.simulators[id].state;
  }
  checkpoint_ = checkpoint;
}

void MemoryJournal::flush() {
  for (std::size_t id = 0; id < acts_.size(); ++id) durable_[id] = acts_[id].size();
  durable_checkpoint_ = checkpoint_;
  durable_outlasted_ = outlasted_;
}

sync::Past MemoryJournal::crash() {
  checkpoint_ = durable_checkpoint_;
  outlasted_ = durable_outlasted_;
  sync::Past past{durable_,     checkpoint_, 0, std::vector<sync::Statistics>(acts_.size()),
                  items_.names, outlasted_};
  for (std::size_t id = 0; id < acts_.size(); ++id) {
    acts_[id].resize(durable_[id]);
    for (const sync::LoggedAction& act : acts_[id]) {
      for (const UpdatePtr& write : act.writes)
        past.last_update = std::max(past.last_update, write->id);
    }
  }
  return past;
}

sync::Past MemoryJournal::cut(Nanos time) {
  durable_checkpoint_ = {checkpoint_.number, {}, {}};
  for (SimId id; id < acts_.size(); ++id) {
    const std::uint64_t kept = durable_[id] = std::ranges::count_if(
        acts_[id],
        [&](const auto& act) { return act.before.position == 0 || act.stamp.time < time; });
    auto& part = durable_checkpoint_.simulators.emplace_back(0, kept, nullptr, kept);
    for (const auto& [key, state] : states_) {
      if (key.first == id && key.second <= kept && state) part = {key.second, kept, state, kept};
    }
    if (plan_.pace_of(id).stepped()) durable_outlasted_[id] = time - 1;
  }
  return crash();
}

History MemoryJournal::history() const {
  History history;
  for (const auto& acts : acts_) {
    for (const sync::LoggedAction& act : acts) {
      for (const UpdatePtr& write : act.writes) {
        const auto& [owner, name] = items_.names[write->item];
        const bool objects = plan_.simulators[owner].builtin == Builtin::objects;
        // How writes and news of shared objects are spelt is no part of their meaning.
        if (name == object_writes || (objects && name != "changes")) continue;
        std::vector<Value> changes = objects ? write->value.elements() : std::vector<Value>();
        std::erase_if(changes, [](const Value& change) { return !change["classes"].is_null(); });
        if (objects && changes.empty()) continue;
        history.emplace(write->tag, cat(plan_.simulators[owner].name, '.', name),
                        (objects ? Value::array(changes) : write->value).json());
      }
    }
  }
  return history;
}

}  // namespace metasync::testing
