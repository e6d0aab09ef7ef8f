#include "metasync/spec/spec.hpp"

#include <filesystem>

#include "metasync/spec/adaptation.hpp"
#include "metasync/spec/builtins.hpp"
#include "metasync/spec/changes.hpp"
#include "metasync/spec/conditions.hpp"
#include "metasync/spec/copy_table.hpp"
#include "metasync/spec/dates.hpp"
#include "metasync/spec/fields.hpp"
#include "metasync/spec/maps.hpp"
#include "metasync/spec/overlay.hpp"
#include "metasync/spec/placement.hpp"
#include "metasync/spec/playback.hpp"
#include "metasync/spec/reads.hpp"
#include "metasync/spec/results.hpp"
#include "metasync/spec/simulators.hpp"
#include "metasync/spec/unrecorded.hpp"

namespace metasync::spec {
namespace {

Items declarations_of(const Node& node) {
  Items items;
  if (node.kind == Node::Kind::list) {
    for (const Node& name : node.items) items[text_of(name)];
    return items;
  }
  if (node.kind == Node::Kind::scalar)
    node.refuse("expected a map such as {level: {type: number, unit: m}}, or a list of names");
  for (std::size_t i = 0; i < node.keys.size(); ++i) {
    const Node& item = node.items[i];
    if (item.kind != Node::Kind::null) expect_map(item, item_keys, "a declaration");
    try {
      items[node.keys[i].text] = item_from(value_of(item));
    } catch (const Error& error) {
      item.refuse(error.what());
    }
  }
  return items;
}

void read_program(const Node& key, const Node& node, SimulatorPlan& simulator) {
  if (const Node* adapter = node.find("adapter"))
    simulator.adapter = adapter_names[choice_of(*adapter, adapter_names, "adapter")];
  if (const Node* command = node.find("command")) {
    if (command->kind == Node::Kind::scalar) {
      command->refuse(
          "a command is a list of words, since no shell splits it\nwrite it as in `command: "
          "[python3, model.py]`");
    }
    for (const Node& word : list_of(*command, "a command"))
      simulator.command.push_back(text_of(word));
  }
  if (node.find("replay") != nullptr) return;
  const std::string& adapter = simulator.adapter;
  if (simulator.command.empty() && (adapter.empty() || adapter == "stdio" || adapter == "batch")) {
    key.refuse(cat("simulator ", quote(key.text), " needs a `command`",
                   adapter.empty() ? " or an `adapter`" : ""));
  }
}

Environment environment_of(const Node& map) {
  if (map.kind == Node::Kind::null) return {};
  if (map.kind != Node::Kind::map) map.refuse("expected a map such as {OMP_NUM_THREADS: 1}");
  Environment environment;
  for (std::size_t i = 0; i < map.keys.size(); ++i) {
    const std::string& name = map.keys[i].text;
    if (name.empty() || name.find_first_of(std::string("=\0", 2)) != std::string::npos)
      map.keys[i].refuse("the name of a variable is not empty, and has no =");
    environment[name] = text_of(map.items[i]);
  }
  return environment;
}

SimulatorPlan simulator_of(const Node& key, const Node& node) {
  SimulatorPlan simulator{.name = key.text, .place = key.place};
  read_program(key, node, simulator);
  if (const Node* step = node.find("step")) simulator.step = step_of(*step);
  if (const Node* params = node.find("params");
      params != nullptr && params->kind != Node::Kind::null) {
    if (params->kind != Node::Kind::map) params->refuse("params must be a map of names and values");
    simulator.params = value_of(*params);
  }
  if (const Node* inputs = node.find("inputs")) simulator.inputs = declarations_of(*inputs);
  if (const Node* outputs = node.find("outputs")) simulator.outputs = declarations_of(*outputs);
  if (const Node* way = node.find("rollback"))
    simulator.way_back = static_cast<WayBack>(choice_of(*way, rollback_names, "way back"));
  if (const Node* most = node.find("max_restarts"))
    simulator.max_restarts = static_cast<int>(integer_of(*most, 0, 1'000'000));
  if (const Node* may = node.find("replay_after_crash"))
    simulator.replay_after_crash = truth_of(*may);
  if (const Node* none = node.find("stateless")) simulator.stateless = truth_of(*none);
  if (const Node* limit = node.find("start_timeout"))
    simulator.start_timeout = positive_duration_of(*limit);
  if (const Node* limit = node.find("action_timeout"))
    simulator.action_timeout = positive_duration_of(*limit);
  if (const Node* limit = node.find("finish_timeout"))
    simulator.finish_timeout = positive_duration_of(*limit);
  if (const Node* variables = node.find("env")) simulator.environment = environment_of(*variables);
  // An adapter must then not try its program's steps on its own account either.
  if (simulator.is_shipped() && simulator.way_back == WayBack::never)
    simulator.environment.insert_or_assign("METASYNC_NEVER_ROLLED_BACK", cat(1));
  if (const Node* folder = node.find("cwd")) simulator.cwd = text_of(*folder);
  simulator.placement = placement_of(node);
  if (const Node* record = node.find("replay")) play_back(*record, simulator);
  return simulator;
}

Nanos until_of(const Node& root) {
  const Node& until = required(root, "until", "60s");
  if (until.kind != Node::Kind::scalar) return duration_of(until);
  const std::optional<dates::Calendar> calendar = calendar_of(root);
  try {
    return parse_time(until.text, calendar);
  } catch (const Error& error) {
    until.refuse(error.what());
  }
}

void read_spec(const Node& root, Spec& spec) {
  if (root.kind == Node::Kind::null)
    root.refuse("the spec is empty\nit needs `until` and `simulators`; metasync init writes one");
  expect_map(root, top_keys, "the spec");
  Plan& plan = spec.plan;
  plan.convert_units = unit_conversion;
  plan.until = until_of(root);
  if (const Node* policy = root.find("policy")) {
    plan.policy = static_cast<PolicyKind>(
        choice_of(*policy, {policy_names.begin(), policy_names.end()}, "policy"));
  }
  if (const Node* most = root.find("max_microsteps"))
    plan.max_microsteps = integer_of(*most, 1, 1'000'000'000);

  if (const Node* every = root.find("checkpoint_every"))
    plan.checkpoint_every = every->text == "never" ? forever : positive_duration_of(*every);
  auto [groups, copies, conditions, param_units] = read_simulators(root, simulator_of, plan);
  spec.param_units = std::move(param_units);
  read_conditions(root.find("conditions"), conditions, groups, plan);
  if (const Node* list = root.find("objects")) read_sharers(*list, groups, plan);
  if (const Node* window = root.find("window")) plan.window = window_of(*window, plan);
  // Under a window it is the phases that bound speculation.
  if (plan.window.kind != Window::Kind::none) plan.max_speculation = 1024;
  if (const Node* most = root.find("max_speculation"))
    plan.max_speculation = integer_of(*most, 1, 100'000);
  if (const Node* list = root.find("dependencies"))
    read_dependencies(*list, groups, copies, spec.exact, plan);
  add_implied_dependencies(groups, plan);
  resolve_reads(root, groups, plan);
  check_clashes(plan);
  if (const Node* list = root.find("changes")) read_changes(*list, calendar_of(root), plan);
  if (const Node* list = root.find("results")) spec.measures = read_results(*list, groups, plan);
  read_unrecorded(root, groups, spec.measures, plan);
  if (const Node* maps = root.find("maps")) check_maps(*maps, plan);
}

}  // namespace

Spec parse_spec(const std::string& text, const std::string& path, const Overrides& overrides) {
  Node root = extended(parse_yaml(text, path), path);
  for (const std::string& assignment : overrides.sets) apply_set(root, assignment);
  anchor_records(root);
  embed_tables(root, path);
  if (const Node* base = root.find("extends")) base->refuse("`extends` belongs in the file");
  Spec spec{{}, path, text, dump_yaml(root), overrides.exact};
  read_spec(root, spec);
  spec.calendar = calendar_of(root);
  const Environment variables = date_variables(root);
  for (SimulatorPlan& simulator : spec.plan.simulators)
    simulator.environment.insert(variables.begin(), variables.end());
  spec.plan.folder = std::filesystem::absolute(path).parent_path();
  return spec;
}

Spec load_spec(const std::string& path, const Overrides& overrides) {
  return parse_spec(read_spec_file(path, {}), path, overrides);
}

}  // namespace metasync::spec
