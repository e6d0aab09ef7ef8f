// A time-stepped simulator's frontier is its own affair. An event-based one can be woken, so its
// frontier is a shortest path from somebody's own next event. Raising frontiers one edge at a time
// would creep round a cycle a microstep per turn; instead all frontiers that hang on a changed one
// are found afresh, by Dijkstra's algorithm.
#include "metasync/sync/kernel/time_bounds.hpp"

namespace metasync::sync {

Tag first_action_after(const Pace& pace, Tag stamp) {
  if (!pace.stepped()) return stamp;
  if (pace.ends_early && !stamp.is_never()) return {stamp.time, 0};
  if (stamp.time >= pace.until) return Tag::never();
  if (!pace.step.is_whole()) return {pace.step.floor(std::max<Nanos>(stamp.time, 0)), 0};
  return {std::max<Nanos>(stamp.time - pace.step.numerator + 1, 0), 0};
}

TimeBounds::TimeBounds(const Plan& plan, const DependencyTable& table,
                       const LogicalProcesses& processes, const UpdateRouter& router,
                       Worklists& work, Sabotage sabotage)
    : plan_(plan),
      table_(table),
      processes_(processes),
      router_(router),
      work_(work),
      sabotage_(sabotage),
      nodes_(plan.simulators.size()),
      frontiers_(nodes_.size()),
      stoppers_(nodes_.size(), Tag::never()),
      affected_(nodes_.size()) {}

void TimeBounds::enroll(SimId id, bool can_stop, bool strict) {
  edge_bounds_.resize(table_.edges().size());
  nodes_[id].bounds = MinTree(table_.edges_in(id).size());
  nodes_[id].strict = strict;
  nodes_[id].can_stop = can_stop;
  can_end_early_ |= can_stop;
  if (can_stop) stoppers_.set(id, frontier(id));
  if (strict) strict_.push_back(id);
}

void TimeBounds::assure_frontier(SimId id, std::uint64_t settled, Tag tag) {
  nodes_[id].assured = {settled, tag};
}

void TimeBounds::note_stop(SimId id, Tag stamp) {
  stamp = closing_tag(stamp);
  if (std::pair(stamp, id) >= std::pair(stop_, stopped_by_)) return;
  stop_ = stamp;
  stopped_by_ = id;
  work_.note_shared_limit();
}

Tag TimeBounds::own_frontier(SimId id) const {
  const LogicalProcess& process = processes_[id];
  Tag action = process.first_unsettled_action();
  if (const Tag change = open_from(id); !change.is_never())
    action = std::min(action, process.log.settled_cursor().upcoming(process.pace, change));
  const Tag stamp = process.pace.earliest_stamp(action);
  const auto& assured = nodes_[id].assured;
  return assured && assured->first == process.log.settled() ? std::max(stamp, assured->second)
                                                            : stamp;
}

Tag TimeBounds::bound_of(const Edge& edge, Tag frontier, bool waking_only) const {
  // What is built in may still write at (0, 0), where no delay or relaxation applies.
  if (frontier == Tag{}) return frontier;
  const Nanos lookahead = waking_only ? edge.waking_lookahead : edge.lookahead;
  Tag bound = lookahead == forever ? Tag::never() : frontier.delayed(lookahead);
  for (const LinkId id : edge.relaxed) {
    if (bound == frontier) break;
    const Link& link = table_[id];
    if (waking_only && !link.wakes) continue;
    const Pace& pace = processes_[edge.supplier].pace;
    bound = std::min(bound, router_.carrier(id).bound(link.rules, frontier, pace));
  }
  return bound;
}

// Lowers the consumer's candidate if the supplier could wake it sooner. True if it did.
bool TimeBounds::relax(const Edge& edge, Tag supplier_frontier) {
  const auto& [pace, log, queue] = processes_[edge.consumer];
  Node& consumer = nodes_[edge.consumer];
  const Tag woken = bound_of(edge, supplier_frontier, true);
  const Tag frontier = pace.stamp(log.settled_cursor().upcoming(pace, woken));
  if (frontier >= consumer.candidate) return false;
  consumer.candidate = frontier;
  consumer.frontier_from = edge.supplier;
  return true;
}

void TimeBounds::find_affected() {
  for (const SimId id : work_[Stage::bound].take()) affected_.add(id);
  for (std::size_t next = 0; next < affected_.ids().size(); ++next) {
    const SimId id = affected_.ids()[next];
    nodes_[id].candidate = own_frontier(id);
    for (const EdgeId out : table_.edges_out(id)) {
      const Edge& edge = table_[out];
      if (edge.wakes && nodes_[edge.consumer].frontier_from == id) affected_.add(edge.consumer);
    }
  }
}

void TimeBounds::find_shortest_paths() {
  for (const SimId id : affected_.ids()) {
    if (processes_[id].pace.stepped()) continue;
    nodes_[id].frontier_from.reset();
    for (const EdgeId in : table_.edges_in(id)) {
      const Edge& edge = table_[in];
      if (!edge.wakes) continue;
      if (!affected_.has(edge.supplier)) {
        relax(edge, frontier(edge.supplier));
      } else if (processes_[edge.supplier].pace.stepped()) {
        relax(edge, nodes_[edge.supplier].candidate);
      }
    }
    if (!nodes_[id].candidate.is_never()) heap_.emplace_back(nodes_[id].candidate, id);
  }
  std::ranges::make_heap(heap_, std::greater());
  while (!heap_.empty()) {
    std::ranges::pop_heap(heap_, std::greater());
    const auto [candidate, id] = heap_.back();
    heap_.pop_back();
    if (candidate != nodes_[id].candidate) continue;
    for (const EdgeId out : table_.edges_out(id)) {
      const Edge& edge = table_[out];
      if (!edge.wakes || !affected_.has(edge.consumer) || !relax(edge, candidate)) continue;
      heap_.emplace_back(nodes_[edge.consumer].candidate, edge.consumer);
      std::ranges::push_heap(heap_, std::greater());
    }
  }
}

void TimeBounds::raise_bound(EdgeId id, Tag frontier) {
  const Edge& edge = table_[id];
  Tag bound = step_that_reads(bound_of(edge, frontier, false), edge.read_step, plan_.until);
  if (sabotage_ == Sabotage::hasty_bounds) bound = bound.next();
  if (bound <= edge_bounds_[id]) return;
  edge_bounds_[id] = bound;
  const Tag before = lbts(edge.consumer);
  nodes_[edge.consumer].bounds.set(edge.index, bound.time > plan_.until ? Tag::never() : bound);
  work_.note(edge.consumer,
             lbts(edge.consumer) != before ? Change::safe_bound : Change::supplier_bound);
}

void TimeBounds::update_real_bounds() {
  // Every participant has the same horizon, but for the one that holds it back.
  const std::pair horizons(commit_horizon(), commit_horizon(SimId(stoppers_.holder())));
  if (std::exchange(real_for_, horizons) == horizons) return;
  for (const SimId id : strict_) {
    const Tag bound = first_action_after(processes_[id].pace, commit_horizon(id));
    if (std::exchange(nodes_[id].real_before, bound) != bound) work_.note(id, Change::safe_bound);
  }
}

void TimeBounds::update() {
  find_affected();
  find_shortest_paths();
  for (const SimId id : affected_.take()) {
    Node& node = nodes_[id];
    if (node.candidate > node.frontier) {
      node.frontier = node.candidate;
      frontiers_.set(id, node.frontier);
      if (node.can_stop) stoppers_.set(id, node.frontier);
      work_.note(id, Change::frontier);
    }
    for (const EdgeId out : table_.edges_out(id)) raise_bound(out, node.frontier);
  }
  if (can_end_early() && !strict_.empty()) update_real_bounds();
}

std::string TimeBounds::binding_dependency(EdgeId id) const {
  const Edge& edge = table_[id];
  std::pair best(Tag::never(),
                 cat(plan_.from_name(*edge.example), " -> ", plan_.to_name(*edge.example)));
  for (const LinkId one : edge.links) {
    const Link& link = table_[one];
    const Tag bound = router_.carrier(link.id).bound(link.rules, frontier(edge.supplier),
                                                     processes_[edge.supplier].pace);
    if (bound < best.first) best = {bound, table_.name_of(link.id)};
  }
  return best.second;
}

void TimeBounds::check_invariants() const {
  for (SimId id; id < nodes_.end_id(); ++id) {
    const LogicalProcess& process = processes_[id];
    ensure(gvt() <= frontier(id), "the GVT is the least frontier");
    ensure(frontier(id) <= process.pace.stamp(process.first_unsettled_action()),
           "nobody can write before its frontier");
    ensure(process.log.settled_cursor().heard < lbts(id), "a settled action has read safely");
    ensure(!nodes_[id].can_stop || commit_horizon() <= closing_tag(frontier(id)),
           "nobody can end the run before the commit horizon");
    ensure(!nodes_[id].strict || !can_end_early() ||
               real_before(id) == first_action_after(process.pace, commit_horizon(id)),
           "what is known to be real follows the commit horizon");
  }
}

}  // namespace metasync::sync
