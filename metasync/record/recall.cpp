// The recorder's reading side: committed actions for a replay, and the whole past for a resume.
#include "metasync/record/recorder.hpp"

namespace metasync::record {

UpdatePtr Recorder::recall_update(std::int64_t id) {
  if (!find_update_->with(id).step())
    throw Error(cat(database_.path(), ": update ", id, " is missing"));
  RecordedUpdate row = update_in(*find_update_);
  find_update_->reset();
  const auto item = items_by_row_.find(row.item);
  if (item == items_by_row_.end())
    throw Error(cat(database_.path(), ": update ", id, " has no item"));
  return std::make_shared<Update>(Update{row.tag, std::move(row.value), ItemId(item->second), id});
}

std::vector<sync::LoggedAction> Recorder::recall(SimId simulator, std::uint64_t position) {
  need_file();
  if (position >= submitted_[simulator]) flush();
  writer_->drain();
  constexpr std::size_t most_bytes = std::size_t{32} << 20;
  Pace pace = spec_.plan.pace_of(simulator);
  pace.ends_early = true;
  std::vector<sync::LoggedAction> acts;
  std::size_t bytes = 0;
  for (RecordedAction& recorded : Tables(database_).actions_at(simulator, position)) {
    if (recorded.position < position) continue;
    if (bytes > most_bytes) break;
    sync::LoggedAction& act = acts.emplace_back();
    const bool start = recorded.position == 0;
    act.before.position = recorded.position;
    act.tag = pace.stepped() && !start ? Tag::end_of(recorded.tag.time) : recorded.tag;
    act.stamp = start ? Tag{} : pace.stamp(act.tag, recorded.next);
    act.next = recorded.next;
    act.reads_from = recorded.reads_from;
    act.outcome = recorded.stopped ? wire::Outcome::stopped : wire::Outcome::done;
    act.finished = recorded.finished;
    act.note = std::move(recorded.note);
    act.took = recorded.took;
    for (std::int64_t i = 0; i < recorded.updates; ++i) {
      bytes +=
          act.writes.emplace_back(recall_update(recorded.first_update + i))->value.bytes().size();
    }
    for (const RecordedRead& read : recorded.reads) {
      const auto link = links_by_row_.find(read.dependency);
      if (link == links_by_row_.end()) throw Error(database_.path() + ": a read has no dependency");
      const UpdatePtr update = recall_update(read.update);
      if (update->value.is_unrecorded()) {
        throw Error(cat("simulator ", quote(spec_.plan.simulators[simulator].name),
                        " must do its action at ", format_tag(recorded.tag), " again, and ",
                        Tables(database_).items().at(item_rows_[update->item].id).name,
                        ", which it read there, is unrecorded\n",
                        "take that out of `unrecorded`, and run again"));
      }
      const bool trend = !read.trend.is_null();
      act.reads.push_back(
          {read.tag, LinkId(link->second), trend ? read.trend : update->value, update, trend});
      bytes += update->value.bytes().size();
    }
  }
  if (acts.empty()) throw Error(cat(database_.path(), ": action ", position, " is missing"));
  return acts;
}

void Recorder::require_resumable() const {
  const Tables tables(database_);
  if (const std::string fault = tables.array_file_fault(); !fault.empty()) throw SpecError(fault);
  const Plan& plan = spec_.plan;
  for (const DependencyPlan& dependency : plan.dependencies) {
    if (!unrecorded_.covers(dependency.supplier, dependency.output)) continue;
    throw SpecError(cat(database_.path(), " cannot be resumed: ", plan.to_name(dependency),
                        " reads ", plan.from_name(dependency),
                        ", whose values `unrecorded` left out\nrun the spec again"));
  }
}

sync::Past Recorder::past() const {
  const Tables tables(database_);
  const Plan& plan = spec_.plan;
  const auto damaged = [&] { return Error(database_.path() + " does not fit its own spec"); };
  sync::Past past;
  past.committed = submitted_;
  for (const RecordedSimulator& simulator : tables.simulators())
    past.statistics.push_back(simulator.statistics);
  if (past.statistics.size() != plan.simulators.size()) throw damaged();
  for (const auto& [id, item] : tables.items()) {
    if (item.simulator >= plan.simulators.size()) throw damaged();
    past.items.emplace_back(item.simulator, item.name.substr(item.name.find('.') + 1));
  }
  for (SimId id; id < plan.simulators.size(); ++id) {
    const std::string key = outlasted_key(id);
    if (!tables.text(key).empty()) past.outlasted[id] = tables.integer(key);
  }
  past.last_update = tables.last_update_id();
  Statement row(database_,
                "SELECT number, position, committed, announced, state FROM checkpoint_parts ORDER "
                "BY simulator");
  while (row.step()) {
    past.checkpoint.number = row.integer(0);
    past.checkpoint.simulators.push_back(
        {static_cast<std::uint64_t>(row.integer(1)), static_cast<std::uint64_t>(row.integer(2)),
         row.is_null(4) ? nullptr : std::make_shared<const std::string>(row.text(4)),
         static_cast<std::uint64_t>(row.integer(3))});
  }
  if (!past.checkpoint.simulators.empty() &&
      past.checkpoint.simulators.size() != plan.simulators.size())
    throw damaged();
  return past;
}

}  // namespace metasync::record
