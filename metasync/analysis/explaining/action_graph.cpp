#include "metasync/analysis/explaining/action_graph.hpp"

#include "metasync/record/recorded_spec.hpp"

namespace metasync::analysis {
namespace {

/// Keeps sums of wall times from overflowing.
constexpr Nanos longest = forever / 1024;

using Rows = std::map<std::int64_t, record::RecordedDependency>;

/// One simulator's update ids, which are needed until each read is linked to its writer.
struct Ids {
  Writers writers;
  /// The update of each read.
  std::vector<std::int64_t> read;
  /// The time of the first delivery by each row of `dependencies`.
  std::map<std::int64_t, Nanos> first_delivery;
};

[[noreturn]] void damaged(const record::Tables& record) {
  throw Error(record.database().path() + " does not fit its own spec");
}

Ids read_actions(const record::Tables& record, ActionGraph& graph, SimulatorIndex id,
                 const Rows& rows) {
  ActionGraph::Simulator& simulator = graph.simulators[id];
  const Pace pace{graph.plan.simulators[id].step, graph.plan.until};
  record::Statement stamp(record.database(), "SELECT time_ns, microstep FROM updates WHERE id = ?");
  Ids ids;
  Nanos reads_from = 0;
  each_action(record, id, [&](const record::RecordedAction& recorded) {
    ActionGraph::Action action{.tag = Tag::before_start(),
                               .stamp = {},
                               .began = std::clamp<Nanos>(recorded.began, 0, longest),
                               .took = std::clamp<Nanos>(recorded.took, 0, longest)};
    if (!simulator.actions.empty()) {
      action.tag = pace.stepped() ? Tag::end_of(recorded.tag.time) : recorded.tag;
      action.stamp = pace.stamp(action.tag);
      action.reads_nothing = action.tag.time < reads_from;
      // A step that was cut short ends where the next begins.
      Tag& last = simulator.actions.back().stamp;
      if (pace.stepped()) last = std::min(last, Tag{action.tag.time, 0});
    }
    reads_from = std::max(reads_from, recorded.reads_from);
    if (recorded.updates > 0) {
      ids.writers.emplace_back(recorded.first_update, simulator.actions.size());
      if (stamp.with(recorded.first_update).step())
        action.stamp = {stamp.integer(0), static_cast<std::uint32_t>(stamp.integer(1))};
    }
    for (const record::RecordedRead& read : recorded.reads) {
      const auto row = rows.find(read.dependency);
      if (row == rows.end()) damaged(record);
      simulator.reads.push_back({static_cast<std::uint32_t>(row->second.place)});
      ids.read.push_back(read.update);
      ids.first_delivery.try_emplace(read.dependency, read.tag.time);
    }
    action.reads_end = simulator.reads.size();
    simulator.actions.push_back(action);
  });
  return ids;
}

void find_writers(ActionGraph& graph, const std::vector<Ids>& ids) {
  for (std::size_t id = 0; id < ids.size(); ++id) {
    std::vector<ActionGraph::Read>& reads = graph.simulators[id].reads;
    for (std::size_t i = 0; i < reads.size(); ++i) {
      const Writers& writers = ids[graph.writer_of(reads[i]).simulator].writers;
      reads[i].position = position_of_writer(writers, ids[id].read[i]);
    }
  }
}

/// Whether an item that the pattern matches could appear at any time.
bool may_grow(const Value& description, const std::string& pattern) {
  if (!has_star(pattern)) return false;
  if (description["outputs_closed"] != Value::boolean(true)) return true;
  return std::ranges::any_of(description["outputs"].members(), [&](const auto& output) {
    return has_star(output.first) && (match(output.first, pattern) || match(pattern, output.first));
  });
}

void find_first_values(const record::Tables& record, ActionGraph& graph, const Rows& rows,
                       const std::vector<Ids>& ids) {
  std::vector<Value> descriptions;
  for (record::Statement row(record.database(), "SELECT description FROM simulators ORDER BY id");
       row.step();)
    descriptions.push_back(row.value(0));
  const Nanos early = record.integer("reached_ns") / 10;
  std::map<std::size_t, bool> has_first_values;
  for (const auto& [id, row] : rows) {
    const DependencyPlan& dependency = graph.plan.dependencies[row.place];
    const auto& first = ids[dependency.consumer].first_delivery;
    const auto [entry, is_new] = has_first_values.emplace(row.place, true);
    if (is_new) entry->second = !may_grow(descriptions[dependency.supplier], dependency.output);
    entry->second &= first.contains(id) && first.at(id) <= early;
    graph.dependencies[row.place].has_first_values = entry->second;
  }
}

void find_skipped(const record::Tables& record, ActionGraph& graph, const Rows& rows,
                  const std::vector<Ids>& ids) {
  std::multimap<std::int64_t, std::size_t> places;
  for (const auto& [id, row] : rows) {
    const auto& relaxation = graph.plan.dependencies[row.place].rules.relaxation;
    if (relaxation && !relaxation->lone_t_bound) places.emplace(row.item, row.place);
  }
  if (places.empty()) return;
  for (record::Statement row(record.database(), "SELECT item, id FROM updates ORDER BY id");
       row.step();) {
    for (auto [place, end] = places.equal_range(row.integer(0)); place != end; ++place) {
      const Writers& writers = ids[graph.plan.dependencies[place->second].supplier].writers;
      const std::uint32_t position = position_of_writer(writers, row.integer(1));
      std::vector<std::uint32_t>& known = graph.dependencies[place->second].writers;
      if (known.empty() || known.back() != position) known.push_back(position);
    }
  }
}

/// A step that reads at its end needs actions with later tags than its own, so those are moved up.
class SuppliersFirst {
 public:
  explicit SuppliersFirst(ActionGraph& graph)
      : graph_(graph),
        into_(graph.simulators.size()),
        next_(into_.size(), 1),
        is_waiting_(into_.size()) {
    for (const DependencyPlan& dependency : graph.plan.dependencies)
      into_[dependency.consumer].push_back(&dependency);
  }

  void reorder() {
    for (const ActionId id : std::exchange(graph_.order, {})) {
      if (id.position == next_[id.simulator]) add_next(id.simulator);
    }
  }

 private:
  /// Whether the dependency's supplier has an action left that its consumer's next must follow.
  bool comes_first(const DependencyPlan& dependency) const {
    const SimulatorIndex supplier = dependency.supplier;
    const std::vector<ActionGraph::Action>& actions = graph_.simulators[supplier].actions;
    return !is_waiting_[supplier] && next_[supplier] < actions.size() &&
           step_that_reads(actions[next_[supplier]].stamp.delayed(dependency.rules.delay),
                           graph_.plan.read_step(dependency), graph_.plan.until) <=
               graph_.at({dependency.consumer, next_[dependency.consumer]}).tag;
  }

  /// A chain of copies may be longer than the call stack is deep.
  void add_next(SimulatorIndex first) {
    std::vector<std::pair<SimulatorIndex, std::size_t>> waiting = {{first, 0}};
    while (!waiting.empty()) {
      auto& [id, done] = waiting.back();
      is_waiting_[id] = true;
      while (done < into_[id].size() && !comes_first(*into_[id][done])) ++done;
      if (done < into_[id].size()) {
        const SimulatorIndex supplier = into_[id][done]->supplier;
        waiting.emplace_back(supplier, 0);
        continue;
      }
      is_waiting_[id] = false;
      graph_.order.push_back({id, next_[id]++});
      waiting.pop_back();
    }
  }

  ActionGraph& graph_;
  std::vector<std::vector<const DependencyPlan*>> into_;
  std::vector<std::uint32_t> next_;
  std::vector<bool> is_waiting_;
};

void order_actions(ActionGraph& graph) {
  using Next = std::tuple<Tag, Tag, SimulatorIndex, std::uint32_t>;
  std::vector<Next> heap;
  const auto offer = [&](SimulatorIndex id, std::uint32_t position) {
    if (position >= graph.simulators[id].actions.size()) return;
    const ActionGraph::Action& action = graph.at({id, position});
    heap.emplace_back(action.tag, action.stamp, id, position);
    std::ranges::push_heap(heap, std::greater());
  };
  for (SimulatorIndex id = 0; id < graph.simulators.size(); ++id) offer(id, 1);
  while (!heap.empty()) {
    std::ranges::pop_heap(heap, std::greater());
    const auto [tag, stamp, id, position] = heap.back();
    heap.pop_back();
    graph.order.push_back({id, position});
    offer(id, position + 1);
  }
}

}  // namespace

std::span<const ActionGraph::Read> ActionGraph::reads_of(ActionId id) const {
  const std::size_t first = id.position == 0 ? 0 : at({id.simulator, id.position - 1}).reads_end;
  return std::span(simulators[id.simulator].reads).subspan(first, at(id).reads_end - first);
}

std::uint32_t position_of_writer(const Writers& writers, std::int64_t update) {
  const auto after = std::ranges::upper_bound(writers, std::pair(update, no_index));
  return after == writers.begin() ? 0 : std::prev(after)->second;
}

Nanos ActionGraph::start_up() const {
  Nanos last = 0;
  for (const Simulator& simulator : simulators) last = std::max(last, simulator.actions[0].began);
  return last;
}

void each_action(const record::Tables& record, SimulatorIndex simulator,
                 const std::function<void(const record::RecordedAction&)>& visit) {
  for (std::uint64_t position = 0;;) {
    const std::vector<record::RecordedAction> batch = record.actions_at(simulator, position);
    if (batch.empty()) return;
    for (const record::RecordedAction& action : batch) visit(action);
    position = batch.back().position + 1;
  }
}

ActionGraph read_action_graph(const record::Tables& record) {
  ActionGraph graph;
  graph.plan = record::recorded_spec(record).plan;
  const auto policy = std::ranges::find(policy_names, record.text("policy"));
  if (policy != policy_names.end())
    graph.plan.policy = static_cast<PolicyKind>(policy - policy_names.begin());
  graph.wall = std::clamp<Nanos>(record.integer("wall_ns"), 0, longest);
  for (const record::RecordedSimulator& simulator : record.simulators())
    graph.simulators.push_back({simulator});
  if (graph.simulators.size() != graph.plan.simulators.size()) damaged(record);

  const Rows rows = record.dependencies();
  for (const auto& [id, row] : rows) {
    if (row.place >= graph.plan.dependencies.size()) damaged(record);
  }
  std::vector<Ids> ids;
  for (SimulatorIndex id = 0; id < graph.simulators.size(); ++id) {
    ids.push_back(read_actions(record, graph, id, rows));
    // A simulator with no recorded action spent the whole run starting up.
    auto& actions = graph.simulators[id].actions;
    if (actions.empty()) actions.push_back({Tag::before_start(), {}, graph.wall});
    graph.wall = std::max(graph.wall, actions.back().ended());
  }
  find_writers(graph, ids);
  graph.dependencies.resize(graph.plan.dependencies.size());
  find_first_values(record, graph, rows, ids);
  find_skipped(record, graph, rows, ids);
  order_actions(graph);
  const auto reads_ahead = [&](const DependencyPlan& one) { return graph.plan.read_step(one) > 0; };
  if (std::ranges::any_of(graph.plan.dependencies, reads_ahead)) SuppliersFirst(graph).reorder();
  return graph;
}

std::vector<ActionId> critical_path(const ActionGraph& graph) {
  ActionTimes ends(graph);
  const auto latest_cause = [&](ActionId id) {
    ActionId latest{id.simulator, id.position - 1};
    for (const ActionGraph::Read read : graph.reads_of(id)) {
      if (ends[graph.writer_of(read)] > ends[latest]) latest = graph.writer_of(read);
    }
    return latest;
  };
  ActionId last;
  for (const ActionId id : graph.order) {
    ends[id] = plus(ends[latest_cause(id)], graph.at(id).took);
    if (last.position == 0 || ends[id] >= ends[last]) last = id;
  }
  std::vector<ActionId> path;
  for (; last.position > 0 && path.size() < graph.order.size(); last = latest_cause(last))
    path.push_back(last);
  std::ranges::reverse(path);
  return path;
}

}  // namespace metasync::analysis
