#include "metasync/sync/kernel/kernel.hpp"

namespace metasync::sync {
namespace {

/// Many simulators share the memory that a few would have for their queues.
std::size_t queue_limit_for(std::size_t simulators) {
  constexpr std::size_t in_all_queues = 64 * longest_queue;
  constexpr std::size_t shortest = 4;
  return std::clamp(in_all_queues / std::max<std::size_t>(simulators, 1), shortest, longest_queue);
}

}  // namespace

Kernel::Kernel(const Plan& plan, const Options& options, Journal& journal, bool speculates)
    : plan_(plan),
      options_(options),
      journal_(journal),
      work_(plan.simulators.size()),
      table_(plan),
      router_(table_, *this, plan.simulators.size()),
      bounds_(plan, table_, processes_, router_, work_, options.sabotage),
      committed_(plan, table_, journal),
      delayed_(plan.simulators.size()),
      phases_(plan, speculates),
      members_(plan.simulators.size()),
      failing_(members_.size()),
      throttled_(members_.size()),
      uncommitted_(members_.size()),
      queue_limit_(queue_limit_for(members_.size())) {
  processes_.reserve(members_.size());
  for (SimId id; id < members_.end_id(); ++id)
    processes_.push_back({plan.pace_of(id), {id, work_}, {id, table_, work_}});
}

void Kernel::follow_table() {
  router_.follow_table();
  committed_.follow_table();
}

void Kernel::build_table() {
  table_.build();
  follow_table();
  for (ItemId item; item < table_.outputs().end_id(); ++item) committed_.admit(item);
  for (const ChangePlan& change : plan_.changes) add_change(changes_.checked(change));
}

ItemId Kernel::item_named(SimId owner, const std::string& name) {
  const ItemId item = table_.item_named(owner, name);
  follow_table();
  return item;
}

void Kernel::start() {
  const std::optional<Past>& past = options_.past;
  if (past) {
    last_update_ = past->last_update;
    for (const auto& [owner, name] : past->items) committed_.admit(item_named(owner, name));
  }
  for (SimId id; id < members_.end_id(); ++id) {
    Member& member = members_[id];
    LogicalProcess& process = processes_[id];
    const Traits traits = member.participant->traits();
    process.pace = traits.pace;
    member.is_instant = traits.is_instant;
    member.may_go_back = options_.check_rollback;
    if (traits.is_instant) instant_.push_back(id);
    bounds_.enroll(id, traits.can_stop, traits.strict);
    member.recorded = past ? past->committed[id] : 0;
    if (past && traits.pace.ends_early && past->outlasted.contains(id))
      bounds_.assure_frontier(id, member.recorded, {past->outlasted.at(id) + 1, 0});
    std::optional<LoggedAction> recorded;
    if (member.recorded > 0) {
      recorded = journal_.recall(id, 0).front();
      std::ranges::sort(recorded->writes, {}, &Update::item);
    }
    LoggedAction start_up = member.participant->start_up(std::move(recorded));
    member.never_reads = start_up.reads_from == forever;
    process.log.draft() = std::move(start_up);
    process.log.append(process.pace);
  }
  propagate();
}

void Kernel::retrace(SimId id, const LoggedAction& action) {
  members_[id].participant->retrace(action);
  LoggedAction& copy = draft(id) = action;
  copy.reads.clear();
  copy.speculative = false;
  std::ranges::sort(copy.writes, {}, &Update::item);
  processes_[id].log.append(processes_[id].pace);
  settle_next(id);
}

void Kernel::report(SimId id) {
  ActionLog& log = processes_[id].log;
  const bool is_next_to_settle = log.is_settled();
  LoggedAction& action = log.append(processes_[id].pace);
  if (!is_next_to_settle || router_.has_unconfirmed(id) || action.failed() ||
      !bounds_.is_safe(id, action.before, action.tag))
    return router_.publish(id, action);
  // The common case, in which a long batch of reports passes through the log one by one.
  settle_next(id);
  if (!bounds_.can_end_early()) commit_through(id, Tag::never());
}

void Kernel::grant_instant() {
  for (const SimId id : instant_) {
    if (processes_[id].log.settled() < members_[id].recorded) continue;
    members_[id].participant->grant({.lbts = bounds_.lbts(id), .ceiling = bounds_.stop().next()});
  }
}

void Kernel::propagate() {
  IdSet& to_cancel = work_[Stage::cancel];
  IdSet& to_settle = work_[Stage::settle];
  // One may have been throttled for a queue that has since shrunk.
  if (to_cancel.empty() && to_settle.empty()) grant_instant();
  while (!ending_ && !(to_cancel.empty() && to_settle.empty() && work_[Stage::bound].empty())) {
    // An unconfirmed update below its writer's frontier would pass for a settled one, so none may
    // be left when bounds are raised.
    while (!to_cancel.empty()) {
      for (const SimId id : to_cancel.take()) cancel_unconfirmed(id);
    }
    for (const SimId id : to_settle.take()) settle(id);
    if (!to_cancel.empty()) continue;
    bounds_.update();
    grant_instant();
    for (const SimId id : failing_.take()) settle(id);
  }
  commit();
}

// It only ever waits for one that is further behind, so the last can always go on.
bool Kernel::throttle(SimId id, double bytes_per_action) {
  const auto is_backed_up = [&](EdgeId edge) {
    const SimId consumer = table_[edge].consumer;
    const MetaActionQueue& queue = processes_[consumer].queue;
    if (queue.bytes() > largest_queue_bytes && queue.deliveries().size() < longest_queue)
      compact_queue(consumer);
    return bounds_.closing_tag(bounds_.frontier(consumer)) < bounds_.frontier(id) &&
           (queue.bytes() > largest_queue_bytes ||
            queue.deliveries().size() > queue_limit_ + table_.slots(consumer));
  };
  const ActionLog& log = processes_[id].log;
  const auto uncommitted = static_cast<double>(log.settled() - log.committed());
  const bool waits = uncommitted > static_cast<double>(queue_limit_) ||
                     uncommitted * bytes_per_action > largest_queue_bytes ||
                     std::ranges::any_of(table_.edges_out(id), is_backed_up);
  if (waits) throttled_.add(id);
  return waits;
}

void Kernel::retry_throttled() {
  for (const SimId id : throttled_.take()) work_[Stage::grant].add(id);
}

void Kernel::fail(SimId id, const std::string& what) {
  if (ending_) return;
  const SimulatorPlan& simulator = plan_.simulators[id];
  ending_ =
      simulator.builtin != Builtin::none
          ? Ending{Ending::Kind::failed, cat("the ", simulator.name, " ", what)}
          : Ending{Ending::Kind::failed, cat("simulator ", quote(simulator.name), " ", what), id};
}

void Kernel::warn(SimId id, const std::string& what) const {
  journal_.warn(cat("simulator ", quote(plan_.simulators[id].name), " ", what));
}

Statistics Kernel::statistics(SimId id) const {
  Statistics statistics = members_[id].statistics;
  if (members_[id].participant != nullptr) members_[id].participant->count(statistics);
  if (options_.past) statistics.add_earlier(options_.past->statistics[id]);
  return statistics;
}

std::size_t Kernel::footprint() const {
  std::size_t total = router_.footprint();
  for (SimId id; id < members_.end_id(); ++id) {
    total += processes_[id].log.size() + processes_[id].queue.deliveries().size();
    if (members_[id].participant != nullptr) total += members_[id].participant->footprint();
  }
  return total;
}

void Kernel::check_invariants() const {
  router_.check_invariants();
  bounds_.check_invariants();
  for (SimId id; id < members_.end_id(); ++id) {
    const auto& [pace, log, queue] = processes_[id];
    queue.check_invariants();
    members_[id].participant->check_invariants();
    ensure(
        log.committed() == log.settled() || log[log.committed()].stamp > bounds_.commit_horizon(),
        "all that is behind the commit horizon is committed");
    if (log.is_settled()) continue;
    const LoggedAction& next = log[log.settled()];
    ensure(next.failed() || !bounds_.is_safe(id, next.before, next.tag),
           "a safe action is settled");
  }
}

}  // namespace metasync::sync
