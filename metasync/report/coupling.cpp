#include "metasync/report/coupling.hpp"

#include <algorithm>

#include "metasync/analysis/auditing/audit.hpp"
#include "metasync/analysis/common/wording.hpp"
#include "metasync/report/json.hpp"
#include "metasync/spec/keys.hpp"

namespace metasync::report {
namespace {

constexpr std::size_t most_ungrouped = 16;

struct Node {
  std::string name{};
  StepSize step{};
  std::uint64_t copies = 0;
  std::uint64_t actions = 0;
};

struct Flow {
  const DependencyPlan* plan = nullptr;
  std::uint64_t updates = 0;
  std::uint64_t reads = 0;
  std::uint64_t rollbacks = 0;
  Nanos waiting = 0;
};

bool are_copies(const SimulatorPlan& a, const SimulatorPlan& b) {
  const auto stem = [](const std::string& name) { return name.substr(0, name.rfind('_')); };
  return a.place.line == b.place.line && a.place.column == b.place.column &&
         stem(a.name) == stem(b.name);
}

/// Gives each simulator's node.
std::vector<std::size_t> group(const record::Tables& record, const Plan& plan,
                               std::vector<Node>& nodes) {
  std::vector<std::size_t> node_of;
  for (const record::RecordedSimulator& simulator : record.simulators()) {
    const std::size_t id = node_of.size();
    const std::size_t planned = plan.simulators.size();
    if (planned > most_ungrouped && id > 0 && id < planned &&
        are_copies(plan.simulators[id - 1], plan.simulators[id])) {
      nodes.back().name = simulator.name.substr(0, simulator.name.rfind('_')) + "_*";
    } else {
      nodes.push_back({simulator.name, simulator.step});
    }
    ++nodes.back().copies;
    nodes.back().actions += simulator.statistics.actions;
    node_of.push_back(nodes.size() - 1);
  }
  return node_of;
}

std::string manner_of(const DependencyPlan& dependency) {
  const DeliveryRules& rules = dependency.rules;
  std::vector<std::string> parts;
  if (rules.message) parts.emplace_back("messages");
  if (rules.read != Read::start)
    parts.push_back("read " + spec::read_names[static_cast<std::size_t>(rules.read)]);
  if (rules.delay > 0) parts.push_back("delay " + format_duration(rules.delay));
  if (rules.relaxation) parts.push_back(analysis::format_relaxation(*rules.relaxation));
  if (!dependency.wake) parts.emplace_back("does not wake");
  return join(parts, ", ");
}

/// Each bound in the expression, with the worst that any action saw of what it limits.
void list_bounds(const Relaxation& relaxation, const analysis::Lag& worst, bool optional,
                 std::vector<Value>& bounds) {
  const auto add = [&](const char* kind, const Value& limit, const Value& seen) {
    bounds.push_back(Value::object({{"kind", text(kind)},
                                    {"limit", limit},
                                    {"worst", seen},
                                    {"optional", Value::boolean(optional)}}));
  };
  using Kind = Relaxation::Kind;
  if (relaxation.kind == Kind::t_bound)
    add("t_bound", seconds(relaxation.limit), seconds(worst.staleness));
  if (relaxation.kind == Kind::n_updates)
    add("n_updates", count(relaxation.limit), count(worst.missed));
  if (relaxation.kind == Kind::v_distance)
    add("v_distance", Value::real(relaxation.distance), Value::real(worst.distance));
  const bool has_others = relaxation.kind == Kind::any && relaxation.parts.size() > 1;
  for (const Relaxation& part : relaxation.parts)
    list_bounds(part, worst, optional || has_others, bounds);
}

}  // namespace

Value graph(const record::Tables& record, const Plan& plan, const History& history,
            const analysis::Timeline& timeline) {
  std::vector<Node> nodes;
  const std::vector<std::size_t> node_of = group(record, plan, nodes);
  using Key = std::tuple<std::size_t, std::size_t, std::uint32_t>;
  std::map<Key, Flow> flows;
  const auto flow_of = [&](const DependencyPlan& dependency) -> Flow& {
    return flows
        .try_emplace(
            {node_of.at(dependency.supplier), node_of.at(dependency.consumer), dependency.entry},
            Flow{&dependency})
        .first->second;
  };
  for (std::size_t place = 0; place < plan.dependencies.size(); ++place) {
    const analysis::Traffic& traffic = timeline.dependencies.at(place);
    Flow& flow = flow_of(plan.dependencies[place]);
    flow.reads += traffic.deliveries;
    flow.rollbacks += traffic.rollbacks;
    flow.waiting += traffic.waiting;
  }
  for (const auto& [id, link] : record.dependencies())
    flow_of(plan.dependencies.at(link.place)).updates += history.updates_of(link.item);

  std::vector<Value> node_values;
  node_values.reserve(nodes.size());
  for (const Node& node : nodes) {
    node_values.push_back(Value::object({{"name", text(node.name)},
                                         {"step", Value::real(node.step.seconds())},
                                         {"copies", count(node.copies)},
                                         {"actions", count(node.actions)}}));
  }
  std::vector<Value> flow_values;
  flow_values.reserve(flows.size());
  for (const auto& [key, flow] : flows) {
    flow_values.push_back(Value::object({{"supplier", count(std::get<0>(key))},
                                         {"consumer", count(std::get<1>(key))},
                                         {"output", text(flow.plan->output)},
                                         {"input", text(flow.plan->input)},
                                         {"manner", text(manner_of(*flow.plan))},
                                         {"updates", count(flow.updates)},
                                         {"reads", count(flow.reads)},
                                         {"rollbacks", count(flow.rollbacks)},
                                         {"waiting", seconds(flow.waiting)}}));
  }
  return Value::object(
      {{"nodes", Value::array(node_values)}, {"flows", Value::array(flow_values)}});
}

Value relaxations(const record::Tables& record, const Plan& plan) {
  const bool any = std::ranges::any_of(plan.dependencies, [](const DependencyPlan& dependency) {
    return dependency.rules.relaxation.has_value();
  });
  const analysis::Audit audit = any ? analysis::audit_run(record) : analysis::Audit();
  std::vector<Value> relaxed;
  for (const analysis::DependencyAudit& one : audit.dependencies) {
    if (!one.relaxation) continue;
    std::vector<Value> bounds;
    list_bounds(*one.relaxation, one.worst, false, bounds);
    relaxed.push_back(Value::object({{"from", text(one.from)},
                                     {"to", text(one.to)},
                                     {"rule", text(analysis::format_relaxation(*one.relaxation))},
                                     {"bounds", Value::array(bounds)},
                                     {"violations", count(one.violations)}}));
  }
  std::vector<Value> findings;
  std::ranges::transform(audit.findings, std::back_inserter(findings), text);
  return Value::object({{"relaxed", Value::array(relaxed)}, {"findings", Value::array(findings)}});
}

}  // namespace metasync::report
