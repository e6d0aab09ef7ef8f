#include "metasync/sync/participants/workers/wire_format.hpp"

#include <set>

#include "metasync/sync/participants/workers/update_store.hpp"
#include "metasync/sync/topology/operands.hpp"

namespace metasync::sync {
namespace {

void list_readings(const Plan& plan, ById<SimId, wire::Begin>& frames) {
  std::set<std::pair<std::uint32_t, std::uint32_t>> listed;
  for (const DependencyPlan& dependency : plan.dependencies) {
    const DeliveryRules& rules = dependency.rules;
    frames[SimId(dependency.consumer)].more.trends |= rules.extrapolate;
    // Within a phase, the operands of conditions wait for its end.
    const bool is_operand = plan.simulators[dependency.consumer].builtin == Builtin::conditions;
    if ((is_operand && frames[SimId(dependency.supplier)].more.phases) ||
        !listed.emplace(dependency.supplier, dependency.entry).second)
      continue;
    wire::Reading reading{dependency.output, rules.message};
    // A worker's copy cannot follow a prediction, or a distance of the spec's own.
    if (rules.relaxation && !rules.distance && !rules.extrapolate) {
      reading.relaxation = wire::flatten(*rules.relaxation);
      reading.lone_t_bound = rules.relaxation->lone_t_bound;
    }
    frames[SimId(dependency.supplier)].readings.push_back(std::move(reading));
  }
}

void list_conditions(const Plan& plan, ById<SimId, wire::Begin>& frames) {
  for (SimId host; host < frames.end_id(); ++host) {
    const bool checks_drift = frames[host].more.phases && plan.window.drift != 0;
    for (const Condition& one : plan.simulators[host].conditions) {
      frames[host].more.conditions.push_back(
          {one.name, one.when.text(), one.operands, one.tolerance, Value::real(one.hysteresis)});
      for (const Operand& operand : one.operands) {
        const std::optional<SimId> writer = writer_of(plan, host, operand);
        if (!checks_drift || !writer) continue;
        std::vector<std::string>& names = frames[*writer].more.drift_checked;
        if (std::ranges::count(names, operand.item) == 0) names.push_back(operand.item);
      }
    }
  }
}

}  // namespace

ById<SimId, wire::Begin> begin_frames(const Kernel& kernel) {
  const Plan& plan = kernel.plan();
  ById<SimId, wire::Begin> frames;
  for (const SimulatorPlan& simulator : plan.simulators) {
    frames.push_back({.version = simulator.step.is_whole() ? wire::protocol_version
                                                           : wire::fractional_step_version,
                      .name = simulator.name,
                      .params = simulator.params,
                      .pace = {simulator.step, plan.until},
                      .max_microsteps = simulator.cascade_from + plan.max_microsteps,
                      .describing = kernel.options().describe_only,
                      .inputs = to_value(simulator.inputs),
                      .outputs = to_value(simulator.outputs),
                      .more = {.phases = kernel.phases().are_enabled(),
                               .shares_objects = simulator.shares_objects}});
  }
  list_readings(plan, frames);
  list_conditions(plan, frames);
  return frames;
}

void read_reply(const Context& context, wire::Done& done, std::vector<ItemId>& numbering,
                LoggedAction& action) {
  for (const std::string& name : done.names) {
    if (name.empty() || !is_utf8(name)) throw wire::Malformed("an output has a bad name");
    numbering.push_back(context.kernel.item_named(context.id, name));
  }
  const Pace& pace = context.pace();
  action.tag = done.tag;
  action.outcome = done.outcome;
  // A step that failed might have ended at once.
  action.stamp = action.failed() ? pace.earliest_stamp(done.tag) : pace.stamp(done.tag, done.next);
  action.next = done.next;
  action.reads_from = std::max<Nanos>(done.reads_from, 0);
  action.crashed = false;
  action.finished = done.more.finished;
  action.printed.reset();
  action.note = std::move(done.note);
  action.took = done.took;
  action.reads.clear();
  action.writes.clear();
  const bool ends_early = pace.stepped() && action.next != forever;
  if (action.next < action.tag.time ||
      (ends_early && (!pace.ends_early || action.next == action.tag.time)) ||
      action.outcome > wire::Outcome::runaway_cascade ||
      (action.outcome == wire::Outcome::stopped && !context.ready->can_stop) ||
      (action.outcome == wire::Outcome::failed && action.note.kind() != Value::Kind::string)) {
    throw wire::Malformed("a reply is not valid");
  }
  UpdateStore store(done.writes.size());
  for (wire::Write& write : done.writes) {
    if (write.output >= numbering.size()) throw wire::Malformed("an output has no name");
    const ItemId item = numbering[write.output];
    // The consumer would fail on it, for a fault that is not its own.
    if (context.kernel.table()[item].is_message && write.value.kind() != Value::Kind::array)
      throw wire::Malformed("messages are not a list");
    action.writes.push_back(store.keep({action.stamp, std::move(write.value), item}));
  }
  if (action.writes.size() < 2) return;
  if (!std::ranges::is_sorted(action.writes, {}, &Update::item))
    std::ranges::sort(action.writes, {}, &Update::item);
  if (std::ranges::adjacent_find(action.writes, {}, &Update::item) != action.writes.end())
    throw wire::Malformed("an output is written twice");
}

LoggedAction read_start_up(const Context& context, wire::Done done) {
  if (context.pace().stepped() && done.next != forever)
    throw wire::Malformed("a reply is not valid");
  LoggedAction action;
  std::vector<ItemId> numbering;
  done.tag = {};
  read_reply(context, done, numbering, action);
  action.stamp = {};
  for (const UpdatePtr& update : action.writes) update->tag = {};
  action.began = context.now();
  action.took = 0;
  return action;
}

Nanos plausible(Nanos took) {
  constexpr Nanos year = Nanos{365} * 86'400'000'000'000;
  if (took < 0 || took > year) throw wire::Malformed("it reported an impossible time");
  return took;
}

}  // namespace metasync::sync
