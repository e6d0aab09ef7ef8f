#include "metasync/spec/dependencies.hpp"

#include "metasync/spec/adaptation.hpp"
#include "metasync/spec/connections.hpp"
#include "metasync/spec/fields.hpp"

namespace metasync::spec {
namespace {

using Kind = Relaxation::Kind;

Relaxation relaxation_of(const Node& node) {
  expect_map(node, relaxation_keys, "a relaxation");
  Relaxation all;
  for (std::size_t i = 0; i < node.keys.size(); ++i) {
    const Node& field = node.items[i];
    Relaxation& part = all.parts.emplace_back();
    part.kind = static_cast<Kind>(choice_of(node.keys[i], relaxation_keys, "bound"));
    if (part.kind == Kind::t_bound) {
      part.limit = duration_of(field);
    } else if (part.kind == Kind::n_updates) {
      part.limit = integer_of(field, 0, forever - 1);
    } else if (part.kind == Kind::v_distance) {
      part.distance = real_of(field);
      if (part.distance < 0) field.refuse("a distance cannot be negative");
    } else {
      for (const Node& item : list_of(field, node.keys[i].text))
        part.parts.push_back(relaxation_of(item));
      if (part.parts.empty()) field.refuse("this list needs at least one relaxation");
    }
  }
  if (all.parts.empty())
    node.refuse("a relaxation needs a bound: t_bound, n_updates or v_distance");
  return all.parts.size() == 1 ? all.parts[0] : all;
}

void read_relaxation(const Node& entry, DeliveryRules& rules) {
  if (const Node* relax = entry.find("relax")) {
    if (rules.message)
      relax->refuse("a message dependency cannot be relaxed: every message is delivered");
    rules.relaxation = relaxation_of(*relax);
    rules.relaxation->lone_t_bound = rules.relaxation->kind == Kind::t_bound;
  }
  if (const Node* distance = entry.find("distance")) {
    if (!rules.relaxation || !rules.relaxation->uses(Kind::v_distance)) {
      distance->refuse("`distance` has no effect without a v_distance under `relax`");
    }
    rules.distance = distance_of(*distance);
  }
}

DependencyPlan settings_of(const Node& entry) {
  DependencyPlan dependency;
  DeliveryRules& rules = dependency.rules;
  if (const Node* kind = entry.find("kind"))
    rules.message = choice_of(*kind, kind_names, "kind") == 1;
  if (const Node* delay = entry.find("delay")) rules.delay = duration_of(*delay);
  if (const Node* wake = entry.find("wake")) dependency.wake = truth_of(*wake);
  if (const Node* transform = entry.find("transform")) rules.adapt = transform_of(*transform);
  if (const Node* unit = entry.find("unit")) {
    if (!rules.adapt)
      unit->refuse(
          "`unit` is the unit of x in a `transform`\ndeclare an item's unit under its simulator's "
          "`inputs` or `outputs`");
    dependency.transform_unit = text_of(*unit);
  }
  if (const Node* combine = entry.find("combine")) {
    if (rules.message) combine->refuse("messages are joined into one list, and take no `combine`");
    dependency.combine = static_cast<Combine>(1 + choice_of(*combine, combine_names, "rule"));
  }
  if (const Node* read = entry.find("read")) {
    rules.read = static_cast<Read>(choice_of(*read, read_names, "read"));
    dependency.states_read = true;
  }
  read_relaxation(entry, rules);
  if (const Node* how = entry.find("extrapolate");
      how != nullptr && choice_of(*how, extrapolate_names, "extrapolation") > 0) {
    if (rules.message || dependency.combine != Combine::none)
      how->refuse("messages and combined values cannot be extrapolated");
    if (rules.relaxation && rules.relaxation->lone_t_bound)
      how->refuse(
          "a t_bound alone makes every update late, and a late one has no slope\nuse `delay`, or "
          "add a v_distance");
    rules.extrapolate = true;
  }
  return dependency;
}

/// For each dependency, the place of the first that has the same item at that end.
std::vector<std::uint32_t> first_alike(const Plan& plan, std::uint32_t DependencyPlan::* simulator,
                                       std::string DependencyPlan::* item) {
  const std::vector<DependencyPlan>& all = plan.dependencies;
  std::vector<std::pair<std::uint32_t, std::uint32_t>> order(all.size());
  for (std::uint32_t place = 0; place < all.size(); ++place)
    order[place] = {all[place].*simulator, place};
  const auto before = [&](const auto& a, const auto& b) {
    return a.first != b.first ? a.first < b.first : all[a.second].*item < all[b.second].*item;
  };
  std::ranges::stable_sort(order, before);
  std::vector<std::uint32_t> firsts(all.size());
  for (std::size_t i = 0, first = 0; i < order.size(); ++i) {
    if (before(order[first], order[i])) first = i;
    firsts[order[i].second] = order[first].second;
  }
  return firsts;
}

}  // namespace

void check_clashes(const Plan& plan) {
  const std::vector<std::uint32_t> readers =
      first_alike(plan, &DependencyPlan::supplier, &DependencyPlan::output);
  const std::vector<std::uint32_t> writers =
      first_alike(plan, &DependencyPlan::consumer, &DependencyPlan::input);
  for (std::uint32_t place = 0; place < plan.dependencies.size(); ++place) {
    const DependencyPlan& dependency = plan.dependencies[place];
    if (plan.dependencies[readers[place]].rules.message != dependency.rules.message)
      throw SpecError(dependency.from, cat(plan.from_name(dependency), mixed_kinds));
    if (writers[place] == place || has_star(dependency.input)) continue;
    const DependencyPlan& writer = plan.dependencies[writers[place]];
    const std::string clash = input_clash(writer, dependency);
    if (clash.empty()) continue;
    throw SpecError(dependency.to, cat(plan.from_name(writer), " and ", plan.from_name(dependency),
                                       " both go into ", plan.to_name(dependency), clash));
  }
}

void read_dependencies(const Node& list, const Groups& groups, const std::vector<Copies>& copies,
                       bool exact, Plan& plan) {
  std::uint32_t place = 0;
  const DependencyReader read = [&](const Node& entry) {
    DependencyPlan dependency = settings_of(entry);
    dependency.entry = place;
    if (exact) dependency.rules.relaxation.reset();
    return dependency;
  };
  for (const Node& entry : list_of(list, "dependencies")) {
    expect_map(entry, dependency_keys, "a dependency");
    add_connections(entry, read, groups, copies, plan);
    ++place;
  }
}

}  // namespace metasync::spec
