#include "metasync/sync/topology/dependency_table.hpp"

#include "metasync/model/classes.hpp"
#include "metasync/sync/topology/operands.hpp"

namespace metasync::sync {
namespace {

void lower_lookahead(Edge& edge, bool wakes, Nanos lookahead) {
  // `forever` stands for an edge with no fixed lookahead.
  lookahead = std::min(lookahead, forever - 1);
  edge.lookahead = std::min(edge.lookahead, lookahead);
  if (wakes) edge.waking_lookahead = std::min(edge.waking_lookahead, lookahead);
  edge.wakes |= wakes;
}

}  // namespace

DependencyTable::DependencyTable(const Plan& plan)
    : plan_(plan), declarations_(plan.simulators.size()), nodes_(plan.simulators.size()) {}

void DependencyTable::build() {
  for (SimId id; id < nodes_.end_id(); ++id) {
    if (plan_.simulators[id].builtin == Builtin::loop)
      declarations_[id] = declarations_of_loop(plan_, id, declarations_);
  }
  for (const DependencyPlan& dependency : plan_.dependencies) {
    const SimId supplier(dependency.supplier);
    const SimId consumer(dependency.consumer);
    require_declared(plan_.simulators[supplier], declarations_[supplier], Role::output,
                     dependency.output, dependency.from);
    if (!dependency.implied) {
      require_declared(plan_.simulators[consumer], declarations_[consumer], Role::input,
                       dependency.input, dependency.to);
    }
    if (!has_star(dependency.output)) continue;
    nodes_[supplier].patterns.push_back(&dependency);
    // The first update of an item that is yet to appear is never held back.
    if (declarations_[supplier].may_gain_output(dependency.output))
      lower_lookahead(edges_[edge_of(dependency)], wakes(dependency), dependency.rules.delay);
  }
  links_.reserve(plan_.dependencies.size());
  for (const DependencyPlan& dependency : plan_.dependencies) {
    if (has_star(dependency.output)) continue;
    add_link(dependency, item_named(SimId(dependency.supplier), dependency.output),
             dependency.input);
  }
  for (SimId id; id < nodes_.end_id(); ++id) {
    for (const auto& [name, item] : declarations_[id].outputs) {
      if (!has_star(name)) item_named(id, name);
    }
  }
}

ItemId DependencyTable::item_named(SimId owner, const std::string& name) {
  const auto [entry, is_new] = nodes_[owner].items.emplace(name, outputs_.end_id());
  const ItemId item = entry->second;
  if (!is_new) return item;
  outputs_.push_back({owner, name});
  if (plan_.simulators[owner].shares_objects && name == object_writes) return item;
  for (const DependencyPlan* dependency : nodes_[owner].patterns) {
    const auto captures = match(dependency->output, name);
    if (!captures) continue;
    std::string input = fill(dependency->input, *captures);
    if (dependency->skips_unmatched &&
        !declarations_[SimId(dependency->consumer)].takes_input(input)) {
      skipped_.emplace(place_of(*dependency), item);
    } else {
      add_link(*dependency, item, std::move(input));
    }
  }
  return item;
}

void DependencyTable::validate(ItemId item) {
  for (const LinkId id : outputs_[item].links) {
    const Link& link = links_[id];
    if (link.fault) throw SpecError(*link.fault);
    if (link.rules.message != outputs_[item].is_message)
      throw SpecError(link.dependency->from, cat(name_of(item), mixed_kinds));
    const Link& first = links_[nodes_[link.consumer].inputs.emplace(link.input, id).first->second];
    const std::string clash =
        first.id == id ? "" : input_clash(*first.dependency, *link.dependency);
    if (clash.empty()) continue;
    throw SpecError(link.dependency->to,
                    cat(name_of(first.item), " and ", name_of(item), " both go into ",
                        plan_.simulators[link.consumer].name, '.', link.input, clash));
  }
}

std::vector<std::string> DependencyTable::doubtful_skips() const {
  std::vector<std::string> doubts;
  for (const auto& [place, item] : skipped_) {
    const DependencyPlan& dependency = plan_.dependencies[place];
    const SimId consumer(dependency.consumer);
    std::vector<std::string> unfed;
    for (const auto& [input, declared] : declarations_[consumer].inputs) {
      if (!has_star(input) && match(dependency.input, input) &&
          !nodes_[consumer].inputs.contains(input))
        unfed.push_back(cat(plan_.simulators[consumer].name, '.', input));
    }
    if (unfed.empty()) continue;
    doubts.push_back(dependency.to.say(
        cat(name_of(item), " is skipped, and nothing goes into ", join(unfed, ", "),
            "\nif they are meant for each other, make their names agree")));
  }
  return doubts;
}

void DependencyTable::fix_lookahead(LinkId id) {
  const Link& link = links_[id];
  Edge& edge = edges_[link.edge];
  lower_lookahead(edge, link.wakes, plus(link.rules.relaxation->limit, link.rules.delay));
  std::erase(edge.relaxed, id);
}

std::string DependencyTable::name_of(ItemId item) const {
  return cat(plan_.simulators[outputs_[item].owner].name, '.', outputs_[item].name);
}

std::string DependencyTable::name_of(LinkId link) const {
  const Link& row = links_[link];
  return cat(name_of(row.item), " -> ", plan_.simulators[row.consumer].name, '.', row.input);
}

bool DependencyTable::wakes(const DependencyPlan& dependency) const {
  return dependency.wake && plan_.simulators[dependency.consumer].step == 0;
}

EdgeId DependencyTable::edge_of(const DependencyPlan& dependency) {
  const SimId supplier(dependency.supplier);
  const SimId consumer(dependency.consumer);
  std::vector<EdgeId>& out = nodes_[supplier].edges_out;
  std::vector<EdgeId>& in = nodes_[consumer].edges_in;
  const StepSize read_step = plan_.read_step(dependency);
  for (const EdgeId id : out.size() < in.size() ? out : in) {
    const Edge& edge = edges_[id];
    if (edge.supplier == supplier && edge.consumer == consumer && edge.read_step == read_step &&
        edge.example->in_loop == dependency.in_loop)
      return id;
  }
  const EdgeId id = edges_.end_id();
  edges_.push_back(
      {supplier, consumer, static_cast<std::uint32_t>(in.size()), &dependency, read_step});
  out.push_back(id);
  in.push_back(id);
  return id;
}

void DependencyTable::add_link(const DependencyPlan& dependency, ItemId item, std::string input) {
  const SimId consumer(dependency.consumer);
  Link& link =
      links_.emplace_back(Link{.id = links_.end_id(),
                               .dependency = &dependency,
                               .place = place_of(dependency),
                               .item = item,
                               .edge = edge_of(dependency),
                               .consumer = consumer,
                               .input = std::move(input),
                               .slot = nodes_[consumer].slots++,
                               .wakes = wakes(dependency),
                               .early = plan_.simulators[consumer].builtin == Builtin::none,
                               .rules = dependency.rules,
                               .fault = {}});
  Output& output = outputs_[item];
  if (output.links.empty()) output.is_message = link.rules.message;
  output.read_early |= link.early;
  output.links.push_back(link.id);
  if (link.rules.interpolates()) nodes_[consumer].interpolated.push_back(link.id);
  Edge& edge = edges_[link.edge];
  edge.links.push_back(link.id);
  edge.wakes |= link.wakes;
  if (link.rules.relaxation) {
    edge.relaxed.push_back(link.id);
  } else {
    lower_lookahead(edge, link.wakes, link.rules.delay);
  }
  try {
    check_link(link);
  } catch (const SpecError& error) {
    link.fault = error.what();
  }
}

void DependencyTable::check_link(Link& link) const {
  const auto declared = [](const Items& items, const std::string& name) {
    const Item* item = find_item(items, name);
    return item != nullptr ? *item : Item{};
  };
  const Output& output = outputs_[link.item];
  const Item from = declared(declarations_[output.owner].outputs, output.name);
  if (link.dependency->implied) return check_implied(link, from);
  const Declarations& consumer = declarations_[link.consumer];
  require_declared(plan_.simulators[link.consumer], consumer, Role::input, link.input,
                   link.dependency->to,
                   has_star(link.dependency->input)
                       ? "\nto leave out outputs that have no input, add `unmatched: skip`"
                       : "");
  const Item to = declared(consumer.inputs, link.input);
  check_types(*link.dependency, from, to);
  add_conversion(link, from, to);
}

// The input belongs to the SDK or the daemon, so only the output has a declaration.
void DependencyTable::check_implied(Link& link, const Item& from) const {
  const DependencyPlan& dependency = *link.dependency;
  if (link.rules.message || plan_.simulators[link.consumer].builtin == Builtin::loop) return;
  if (!from.type.empty() && from.type != "number" && from.type != "integer" &&
      from.type != "boolean") {
    throw SpecError(dependency.from, cat("a condition needs numbers, or true and false, and ",
                                         name_of(link.item), " has type ", from.type));
  }
  const Operand operand{plan_.simulators[dependency.supplier].name, dependency.output};
  for (const Condition& condition : plan_.simulators[link.consumer].conditions) {
    if (condition.threshold_input(operand) == link.input)
      link.rules.adapt = conversion_of(plan_, declarations_, link.consumer, condition, operand);
  }
}

void DependencyTable::add_conversion(Link& link, const Item& from, const Item& to) const {
  const DependencyPlan& dependency = *link.dependency;
  const bool own_unit = !dependency.transform_unit.empty();
  const std::string& wanted = own_unit ? dependency.transform_unit : to.unit;
  if (own_unit && from.unit.empty()) {
    throw SpecError(dependency.from,
                    "`unit` converts from the output's unit, and it has none\n"
                    "give it one under the simulator's `outputs`");
  }
  if (from.unit.empty() || wanted.empty() || from.unit == wanted) return;
  std::function<Value(const Value&)> convert;
  try {
    convert = plan_.convert_units(from.unit, wanted);
  } catch (const Error& error) {
    const bool hint = link.rules.adapt && !own_unit;
    throw SpecError(
        dependency.to,
        cat(name_of(link.id), ": ", error.what(),
            hint ? cat("\nif the transform changes the quantity, add `unit: ", from.unit, "`")
                 : ""));
  }
  if (!convert) return;
  link.rules.adapt = [convert, transform = link.rules.adapt](const Value& value) {
    return transform ? transform(convert(value)) : convert(value);
  };
}

}  // namespace metasync::sync
