#include "metasync/report/coupling.hpp"

#include <algorithm>

#include "metasync/analysis/auditing/audit.hpp"
#include "metasync/analysis/auditing/audit_report.hpp"
#include "metasync/analysis/common/wording.hpp"
#include "metasync/report/json.hpp"
#include "metasync/spec/keys.hpp"

namespace metasync::report {
namespace {

/// An opened node shows this many of its copies, and one more node for the rest.
constexpr std::uint32_t most_opened = 100;
/// An opened relaxation shows the dependencies that came nearest to its bounds.
constexpr std::size_t most_gauges = 40;

struct Flow {
  std::uint32_t first_place = 0;
  std::uint64_t count = 0;
  std::uint64_t updates = 0;
  std::uint64_t reads = 0;
  std::uint64_t rollbacks = 0;
  Nanos waiting = 0;
};

/// The members are what a node is made of: a simulator, or the copies beyond `most_opened`.
Value members_of(const record::Tables& record, const Plan& plan, const spec::Folds& folds,
                 std::vector<std::uint32_t>& member_of) {
  const std::vector<record::RecordedSimulator> simulators = record.simulators();
  std::vector<Value> members;
  for (std::size_t node = 0; node < folds.all().size(); ++node) {
    const spec::Fold& fold = folds.all()[node];
    for (std::uint32_t done = 0, size = 0; done < fold.count; done += size) {
      size = done < most_opened ? 1 : fold.count - done;
      const record::RecordedSimulator& first = simulators.at(fold.first + done);
      std::uint64_t actions = 0;
      bool one_step = true;
      for (std::uint32_t id = fold.first + done; id < fold.first + done + size; ++id) {
        actions += simulators.at(id).statistics.actions;
        one_step &= simulators[id].step == first.step;
        member_of.push_back(members.size());
      }
      members.push_back(Value::object(
          {{"node", count(node)},
           {"name", text(size == 1 ? first.name : "other " + fold.name)},
           {"step",
            one_step ? Value::real(plan.simulators.at(fold.first + done).step.seconds()) : Value()},
           {"copies", count(size)},
           {"actions", count(actions)}}));
    }
  }
  return Value::array(members);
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

/// The largest share of a bound that was used.
double nearness(const Relaxation& relaxation, const analysis::Lag& worst) {
  using Kind = Relaxation::Kind;
  const auto share = [](double seen, double limit) { return seen > 0 ? seen / limit : 0; };
  if (relaxation.kind == Kind::t_bound) return share(worst.staleness, relaxation.limit);
  if (relaxation.kind == Kind::n_updates) return share(worst.missed, relaxation.limit);
  if (relaxation.kind == Kind::v_distance) return share(worst.distance, relaxation.distance);
  double largest = 0;
  for (const Relaxation& part : relaxation.parts)
    largest = std::max(largest, nearness(part, worst));
  return largest;
}

Value::Members gauges_of(const analysis::DependencyAudit& one, const Relaxation& relaxation) {
  std::vector<Value> bounds;
  list_bounds(relaxation, one.worst, false, bounds);
  return {{"from", text(one.from)},
          {"to", text(one.to)},
          {"rule", text(analysis::format_relaxation(relaxation))},
          {"bounds", Value::array(bounds)},
          {"violations", count(one.violations)}};
}

}  // namespace

Value graph(const record::Tables& record, const Plan& plan, const History& history,
            const analysis::Timeline& timeline) {
  const spec::Folds folds(plan);
  std::vector<std::uint32_t> member_of;
  const Value members = members_of(record, plan, folds, member_of);
  std::vector<std::uint64_t> updates(plan.dependencies.size());
  for (const auto& [id, link] : record.dependencies())
    updates.at(link.place) += history.updates_of(link.item);

  std::vector<Value> entries;
  for (const spec::FoldedDependency& folded : spec::fold_dependencies(plan, folds)) {
    std::map<std::pair<std::uint32_t, std::uint32_t>, Flow> flows;
    spec::CommonName manner;
    for (const std::uint32_t place : folded.places) {
      const DependencyPlan& dependency = plan.dependencies[place];
      const analysis::Traffic& traffic = timeline.dependencies.at(place);
      Flow& flow = flows[{member_of.at(dependency.supplier), member_of.at(dependency.consumer)}];
      if (flow.count++ == 0) flow.first_place = place;
      flow.updates += updates[place];
      flow.reads += traffic.deliveries;
      flow.rollbacks += traffic.rollbacks;
      flow.waiting += traffic.waiting;
      manner.add(manner_of(dependency));
    }
    const std::string common = manner.text() == "*" ? "settings differ" : manner.text();
    std::vector<Value> values;
    values.reserve(flows.size());
    for (const auto& [ends, flow] : flows) {
      const DependencyPlan& first = plan.dependencies[flow.first_place];
      const bool alone = flow.count == 1;
      values.push_back(Value::object({{"supplier", count(ends.first)},
                                      {"consumer", count(ends.second)},
                                      {"output", text(alone ? first.output : folded.output)},
                                      {"input", text(alone ? first.input : folded.input)},
                                      {"manner", text(alone ? manner_of(first) : common)},
                                      {"count", count(flow.count)},
                                      {"updates", count(flow.updates)},
                                      {"reads", count(flow.reads)},
                                      {"rollbacks", count(flow.rollbacks)},
                                      {"waiting", seconds(flow.waiting)}}));
    }
    entries.push_back(Value::object({{"output", text(folded.output)},
                                     {"input", text(folded.input)},
                                     {"manner", text(common)},
                                     {"flows", Value::array(values)}}));
  }
  std::vector<Value> names;
  for (const spec::Fold& fold : folds.all()) names.push_back(text(fold.name));
  return Value::object(
      {{"names", Value::array(names)}, {"members", members}, {"entries", Value::array(entries)}});
}

Value relaxations(const record::Tables& record, const Plan& plan) {
  const bool any = std::ranges::any_of(plan.dependencies, [](const DependencyPlan& dependency) {
    return dependency.rules.relaxation.has_value();
  });
  const analysis::Audit audit = any ? analysis::audit_run(record) : analysis::Audit();
  std::vector<Value> relaxed;
  for (auto& [all, places] : analysis::fold_audit(audit)) {
    if (!all.relaxation) continue;
    const Relaxation& relaxation = *all.relaxation;
    Value::Members entry = gauges_of(all, relaxation);
    entry.emplace_back("count", count(places.size()));
    std::ranges::stable_sort(places, std::greater(), [&](std::uint32_t place) {
      const analysis::DependencyAudit& one = audit.dependencies[place];
      return std::pair(one.violations, nearness(relaxation, one.worst));
    });
    places.resize(places.size() > 1 ? std::min(places.size(), most_gauges) : 0);
    std::vector<Value> copies;
    copies.reserve(places.size());
    for (const std::uint32_t place : places)
      copies.push_back(Value::object(gauges_of(audit.dependencies[place], relaxation)));
    entry.emplace_back("copies", Value::array(copies));
    relaxed.push_back(Value::object(std::move(entry)));
  }
  std::vector<Value> findings;
  std::ranges::transform(audit.findings, std::back_inserter(findings), text);
  return Value::object({{"relaxed", Value::array(relaxed)}, {"findings", Value::array(findings)}});
}

}  // namespace metasync::report
