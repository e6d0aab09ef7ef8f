#include "metasync/spec/results.hpp"

#include "metasync/spec/adaptation.hpp"
#include "metasync/spec/fields.hpp"

namespace metasync::spec {
namespace {

Expression condition_of(const Node& node, const Groups& groups, const Plan& plan) {
  const std::string& text = text_of(node);
  Expression when;
  try {
    when = Expression(text);
  } catch (const Error& error) {
    node.refuse(error.what());
  }
  if (when.names().empty()) node.refuse("this names no output, so it never changes");
  for (const std::string& name : when.names()) {
    if (has_star(name) || names_for(name, node, groups, plan) != std::vector{name})
      node.refuse(cat(quote(name), " must be one item, with no star and of one copy"));
  }
  return when;
}

/// The key that says which measure it is.
std::size_t kind_of(const Node& node) {
  const Words kinds(Measure::kind_names.begin(), Measure::kind_names.end());
  Words keys = kinds;
  keys.insert(keys.end(), {"name", "unit"});
  expect_map(node, keys, "a result");
  const auto given = [&](std::string_view kind) { return node.find(kind) != nullptr; };
  if (std::ranges::count_if(kinds, given) != 1)
    node.refuse("a result has one of min, max, mean, integral and first, as in {max: tank.level}");
  return std::ranges::find_if(kinds, given) - kinds.begin();
}

void read_measures(const Node& node, const Groups& groups, const Plan& plan,
                   std::vector<Measure>& measures) {
  const std::size_t kind = kind_of(node);
  const Node& subject = *node.find(Measure::kind_names.at(kind));
  Measure measure{.kind = static_cast<Measure::Kind>(kind)};
  const bool is_first = measure.kind == Measure::Kind::first;
  if (const Node* unit = node.find("unit")) {
    measure.unit = text_of(*unit);
    try {
      unit_conversion(is_first ? "s" : measure.unit, measure.unit);
    } catch (const Error& error) {
      unit->refuse(error.what());
    }
  }
  if (is_first) measure.when = condition_of(subject, groups, plan);
  const std::vector<std::string> names =
      is_first ? std::vector<std::string>(1) : names_for(text_of(subject), subject, groups, plan);
  if (const Node* name = node.find("name")) {
    measure.name = text_of(*name);
    if (names.size() != 1 || has_star(names[0]))
      name->refuse("this result stands for several items, so it cannot have one name");
    if (std::ranges::count(measures, measure.name, &Measure::name) > 0)
      name->refuse(cat("there is already a result named ", quote(measure.name)));
  }
  for (const std::string& items : names) measures.emplace_back(measure).items = items;
}

}  // namespace

std::vector<std::string> names_for(const std::string& name, const Node& node, const Groups& groups,
                                   const Plan& plan) {
  const std::size_t dot = name.find('.');
  if (dot == std::string::npos)
    node.refuse("expected a simulator, a dot and an item, such as crowd.evacuated");
  const std::string owner = name.substr(0, dot);
  if (has_star(owner)) return {name};
  const auto group = groups.find(owner);
  if (group == groups.end())
    node.refuse(cat("there is no simulator ", quote(owner), suggestion(owner, keys_of(groups))));
  std::vector<std::string> names;
  for (const std::uint32_t id : group->second)
    names.push_back(plan.simulators[id].name + name.substr(dot));
  return names;
}

std::vector<Measure> read_results(const Node& list, const Groups& groups, Plan& plan) {
  std::vector<Measure> measures;
  for (const Node& node : list_of(list, "results")) {
    if (node.kind == Node::Kind::map) {
      read_measures(node, groups, plan, measures);
      continue;
    }
    for (std::string& name : names_for(text_of(node), node, groups, plan))
      plan.results.push_back(std::move(name));
  }
  return measures;
}

}  // namespace metasync::spec
