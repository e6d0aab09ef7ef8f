// branch.
#include <filesystem>
#include <iostream>

#include "metasync/cli/grammar.hpp"
#include "metasync/cli/running.hpp"
#include "metasync/cli/times.hpp"
#include "metasync/daemon/private_files.hpp"
#include "metasync/model/unrecorded.hpp"
#include "metasync/os/local_socket.hpp"
#include "metasync/record/changes.hpp"
#include "metasync/record/metamodel.hpp"
#include "metasync/record/prefix.hpp"
#include "metasync/record/resumption.hpp"
#include "metasync/record/stored_value.hpp"
#include "metasync/spec/changes.hpp"
#include "metasync/spec/playback.hpp"
#include "metasync/sync/topology/change_table.hpp"

namespace metasync::cli {
namespace {

namespace fs = std::filesystem;
using spec::Node;

struct Request {
  std::string at;
  std::vector<std::string> changes;
};

void relocate(Node& node, const Place& place) {
  node.place = place;
  for (Node& key : node.keys) relocate(key, place);
  for (Node& item : node.items) relocate(item, place);
}

/// From INPUT=VALUE, or from an entry of `changes` that may leave out `at`.
Node entry_of(const std::string& text, Nanos at) {
  const Place place{.file = "--change " + as_utf8(text)};
  const auto scalar = [](const std::string& word) {
    return Node{.kind = Node::Kind::scalar, .text = word};
  };
  const std::size_t equals = text.find('=');
  Node entry;
  if (text.starts_with('{')) {
    entry = spec::parse_yaml(text, place.file);
  } else if (equals != std::string::npos && equals + 1 < text.size()) {
    entry = {.kind = Node::Kind::map,
             .keys = {scalar("input"), scalar("value")},
             .items = {scalar(text.substr(0, equals)),
                       spec::parse_yaml(text.substr(equals + 1), place.file)}};
  } else {
    throw SpecError(place, "expected INPUT=VALUE, or a map such as '{input: a.b, release: true}'");
  }
  if (entry.find("at") == nullptr) {
    entry.keys.push_back(scalar("at"));
    entry.items.push_back(scalar(format_duration(at)));
  }
  relocate(entry, place);
  return entry;
}

/// Checked against what the simulators declared in the parent, so that a fault leaves no record.
std::vector<ChangePlan> changes_of(const Request& request, Nanos at, const record::Tables& parent,
                                   const spec::Spec& spec) {
  Node list{.kind = Node::Kind::list};
  for (const std::string& text : request.changes) list.items.push_back(entry_of(text, at));
  Plan plan = spec.plan;
  plan.changes.clear();
  spec::read_changes(list, spec.calendar, plan);
  sync::DependencyTable table(plan);
  const record::Metamodels models = record::recorded_metamodels(parent);
  for (SimId id; id < plan.wrapped(); ++id)
    table.declare(id, {models.at(id).inputs, models.at(id).outputs, models.at(id).inputs_closed});
  sync::ChangeTable checker(plan, table);
  for (const ChangePlan& change : spec.plan.changes) checker.add(checker.checked(change));
  for (ChangePlan& change : plan.changes) {
    if (change.at < at)
      throw SpecError(change.place, "this comes before the branch\nmake --at earlier");
    checker.add(change = checker.checked(change));
  }
  return plan.changes;
}

void require_branchable(const record::Tables& parent, const Plan& plan, Nanos at) {
  const std::string& path = parent.database().path();
  if (const Nanos reached = parent.integer("reached_ns"); at > reached) {
    throw SpecError(cat("--at: ", path, " has only reached ", format_tag({reached, 0})));
  }
  if (has_unrecorded_reads(plan))
    throw SpecError(path + " cannot be branched: `unrecorded` left out values that were read");
  const record::Metamodels models = record::recorded_metamodels(parent);
  for (SimId id; id < plan.wrapped(); ++id) {
    const SimulatorPlan& simulator = plan.simulators[id];
    if (parent.action_count(id) == 0)
      throw SpecError(path + " cannot be branched: its run never started");
    if (models.at(id).rollback == name_of(WayBack::never) && !simulator.replay_after_crash) {
      throw SpecError(cat("simulator ", quote(simulator.name),
                          " has `rollback: never`, so its effects cannot be kept apart from its ",
                          "parent's\nif its actions may be done again, add `--set simulators.",
                          simulator.copy_of.empty() ? simulator.name : simulator.copy_of,
                          ".replay_after_crash=true`"));
    }
    if (const std::string why = daemon::why_not_private(simulator); !why.empty())
      throw SpecError(why);
  }
}

std::string unused_beside(const std::string& parent) {
  const std::string stem = fs::path(parent).replace_extension().string() + "-branch";
  std::string path = stem + ".db";
  for (int number = 2; fs::exists(path); ++number) path = cat(stem, '-', number, ".db");
  return path;
}

void mark_as_branch(const std::string& path, const record::Tables& parent, Nanos at,
                    const std::vector<ChangePlan>& changes) {
  record::Database branch(path, true);
  branch.execute("BEGIN");
  record::Statement insert(branch, record::add_change);
  for (const ChangePlan& change : changes) {
    insert
        .with(change.at, change.simulator, std::string_view(change.input),
              change_kinds.at(static_cast<std::size_t>(change.kind)),
              std::string_view(record::exact_text_of(change.value)))
        .step();
  }
  const auto set = [&](std::string_view key, std::string_view text) {
    record::Statement(branch, "REPLACE INTO run VALUES (?, ?)").with(key, text).step();
  };
  set(record::parent_key, fs::absolute(parent.database().path()).lexically_normal().string());
  set(record::lineage_key,
      record::lineage_after(parent.text(record::lineage_key), at, os::random_name()));
  branch.execute("COMMIT");
}

void tell_of_replays(const std::string& path, const Plan& plan) {
  const record::Reader branch(path);
  std::vector<std::string> names;
  for (record::Statement row(branch.database(),
                             "SELECT simulator FROM checkpoint_parts "
                             "WHERE state IS NULL AND committed > 1 ORDER BY simulator");
       row.step();) {
    const SimulatorPlan& simulator = plan.simulators.at(row.integer(0));
    const std::string name = quote(simulator.copy_of.empty() ? simulator.name : simulator.copy_of);
    if (simulator.builtin == Builtin::none && (names.empty() || names.back() != name))
      names.push_back(name);
  }
  if (!names.empty())
    std::cerr << "replaying from the start, for want of an earlier checkpoint: "
              << join(names, ", ") << '\n';
}

void write_branch(const Request& request, const Arguments& arguments, const std::string& out) {
  const Nanos at = time_in(arguments.record, "--at", request.at);
  const auto parent = open_record(arguments.record);
  const spec::Spec spec =
      record::spec_to_branch(*parent, overrides_of(arguments).sets, arguments.force);
  require_branchable(*parent, spec.plan, at);
  require_programs(arguments, spec.plan);
  spec::keep_played_records(spec.plan, out);
  const std::vector<ChangePlan> changes = changes_of(request, at, *parent, spec);
  const record::Claim claim(
      out, arguments.force ? record::Claim::Mode::overwrite : record::Claim::Mode::create);
  try {
    record::copy_prefix(*parent, record::prefix_before(*parent, spec.plan, at), out);
    mark_as_branch(out, *parent, at, changes);
  } catch (const std::exception&) {
    fs::remove(out);
    throw;
  }
  daemon::prepare_branch_logs(out + ".logs", spec.plan);
  tell_of_replays(out, spec.plan);
}

int branch(const Request& request, Arguments arguments) {
  const std::string out = arguments.out.empty() ? unused_beside(arguments.record) : arguments.out;
  if (std::error_code ignored; fs::equivalent(out, arguments.record, ignored))
    throw SpecError("--out: the branch would replace its parent; choose another name");
  write_branch(request, arguments, out);
  arguments.record = out;
  return resume(arguments);
}

}  // namespace

void add_branch(Grammar& grammar) {
  const auto request = std::make_shared<Request>();
  Arguments& shared = grammar.arguments();
  grammar
      .command(
          "branch", [request](const Arguments& arguments) { return branch(*request, arguments); },
          "Run again from a time of a recorded run, with changes")
      .option("RUN", shared.record, "The parent's record")
      .option("--at", request->at, "The time or date at which the branch begins", "TIME")
      .required("--at")
      .option("--change", request->changes,
              "Hold an input from then on; or an entry of `changes`, as a YAML map", "INPUT=VALUE")
      .option("--out", shared.out, "The branch's record; by default a new file beside RUN", "RUN")
      .flag("--force", shared.force, "Overwrite it, and go on although an input file has changed")
      .option("--policy", shared.policy, "lockstep, conservative, optimistic or hybrid")
      .option("--set", shared.sets, "Change what `resume` may change, as in until=2h", "KEY=VALUE")
      .flag("--quiet", shared.quiet, "No progress line and no summary");
}

}  // namespace metasync::cli
