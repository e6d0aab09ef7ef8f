#include "adapters/replay/recording.hpp"

#include "metasync/model/phrases.hpp"
#include "metasync/model/unrecorded.hpp"
#include "metasync/record/recorded_spec.hpp"

namespace metasync::replay {
namespace {

using record::RecordedAction;
using record::RecordedSimulator;

/// The end of the action that failed a run, which only the run's message tells.
std::optional<Nanos> end_named_in(std::string_view message, const Plan& plan) {
  for (const SimulatorPlan& simulator : plan.simulators) {
    const std::string subject = cat("simulator ", quote(simulator.name), ' ');
    if (!message.starts_with(subject)) continue;
    const std::size_t at = message.find(" at ", subject.size() - 1);
    if (at == std::string_view::npos) return std::nullopt;
    message.remove_prefix(at + 4);
    try {
      const Nanos time = parse_duration(message.substr(0, message.find_first_of(" :\n")));
      return simulator.step == 0 ? time : simulator.step.after(time);
    } catch (const Error&) {
      return std::nullopt;
    }
  }
  return std::nullopt;
}

}  // namespace

Recording::Recording(const std::string& path, const std::string& simulator)
    : path_(path),
      record_(path),
      updates_(record_.database(),
               "SELECT id, item, time_ns, microstep, value FROM updates WHERE id >= ? AND id < ?"),
      until_(record_.integer("until_ns")) {
  const std::vector<RecordedSimulator> simulators = record_.simulators();
  std::vector<std::string> names;
  names.reserve(simulators.size());
  for (const RecordedSimulator& one : simulators) names.push_back(one.name);
  id_ = std::ranges::find(names, simulator) - names.begin();
  if (id_ == names.size()) {
    throw Error(cat(path, " has no simulator ", quote(simulator), "; it has ", some_of(names),
                    suggestion(simulator, names)));
  }
  // The table of simulators has each step only to the nearest nanosecond.
  const Plan plan = record::recorded_spec(record_, {}).plan;
  step_ = plan.simulators.at(id_).step;
  model_ = record::recorded_metamodels(record_).at(id_);
  if (action(0) == nullptr) {
    throw Error(cat("the run in ", path, " ended before ", quote(simulator),
                    " had started, so there is nothing to play back"));
  }
  for (const auto& [id, item] : record_.items()) {
    if (item.simulator == id_) names_[id] = item.name.substr(simulator.size() + 1);
  }
  const UnrecordedItems unrecorded(plan);
  for (const auto& [id, name] : names_) {
    if (!unrecorded.covers(id_, name)) continue;
    throw Error(cat(quote(simulator), " cannot be played back from ", path, ", where its output ",
                    quote(name), " is unrecorded"));
  }
  find_horizon(plan);
}

void Recording::find_horizon(const Plan& plan) {
  const RecordedAction* last = action(record_.action_count(id_) - 1);
  if (last == nullptr) throw Error(path_ + ": a batch of actions is damaged");
  const Nanos reached = record_.integer("reached_ns");
  const std::string message = record_.text("message");
  if (record_.text("status") == "finished") {
    stopped_by_another_ = !message.empty() && !last->stopped;
    horizon_ = end_ = message.empty() ? until_ : reached;
  } else {
    // The action that failed is the one to debug, so a run may go to its end.
    end_ = std::min(until_, end_named_in(message, plan).value_or(reached));
    horizon_ = std::max(end_, step_ > 0 && last->position > 0 ? end_of(*last) : last->tag.time);
  }
  if (last->stopped || last->finished) horizon_ = forever;
}

std::vector<std::string> Recording::outputs() const {
  std::vector<std::string> names;
  names.reserve(names_.size());
  for (const auto& [id, name] : names_) names.push_back(name);
  return names;
}

const RecordedAction* Recording::action(std::uint64_t position) {
  if (batch_.empty() || position < batch_.front().position || position > batch_.back().position)
    batch_ = record_.actions_at(id_, position);
  return batch_.empty() ? nullptr : &batch_[position - batch_.front().position];
}

Value::Members Recording::writes(const RecordedAction& action) {
  Value::Members writes;
  for (updates_.with(action.first_update, plus(action.first_update, action.updates));
       updates_.step();) {
    const record::RecordedUpdate update = record::update_in(updates_);
    if (const auto name = names_.find(update.item); name != names_.end())
      writes.emplace_back(name->second, update.value);
  }
  if (std::cmp_not_equal(writes.size(), action.updates))
    throw Error(
        cat(path_, " is damaged: it lacks updates of the action at ", format_tag(action.tag)));
  return writes;
}

Nanos Recording::end_of(const RecordedAction& step) const {
  return std::min({step_.after(step.tag.time), until_, step.next});
}

std::string Recording::lack() const {
  const std::string status = record_.text("status");
  const std::string end = format_duration(end_);
  const bool resumable = status != "failed" && !stopped_by_another_;
  return cat(path_, " goes only to ", end,
             status == "failed"     ? ", since that run failed"
             : stopped_by_another_  ? ", where a simulator stopped that run"
             : status == "finished" ? ""
                                    : ", since that run has not finished",
             "\nadd --set until=", end,
             resumable ? ", or take that run further with metasync resume" : "");
}

}  // namespace metasync::replay
