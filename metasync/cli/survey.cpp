#include "metasync/cli/survey.hpp"

#include <filesystem>

#include "metasync/analysis/authoring/declarations.hpp"
#include "metasync/cli/common.hpp"
#include "metasync/daemon/daemon.hpp"
#include "metasync/daemon/installation.hpp"
#include "metasync/daemon/process.hpp"
#include "metasync/spec/keys.hpp"
#include "metasync/spec/placement.hpp"
#include "metasync/spec/processes.hpp"

namespace metasync::cli {
namespace {

using spec::Words;

bool among(const std::string& word, const Words& words) {
  return std::ranges::count(words, word) > 0;
}

bool reads_files(const std::string& adapter) {
  return among(adapter, {"cfast", "csv", "energyplus", "fds", "fmu", "helics", "jupedsim",
                         "network", "ns3", "replay", "sumo"});
}

/// Splits at spaces outside quotes. Nothing else is special.
Words words_of(const std::string& text) {
  Words words;
  bool in_word = false;
  char open_quote = 0;
  for (const char c : text) {
    if (open_quote == 0 && c == ' ') {
      in_word = false;
      continue;
    }
    if (!std::exchange(in_word, true)) words.emplace_back();
    if (c == open_quote || (open_quote == 0 && (c == '"' || c == '\''))) {
      open_quote = open_quote == 0 ? c : '\0';
    } else {
      words.back() += c;
    }
  }
  if (open_quote != 0) throw SpecError(cat(quote(text), " has a quote that is not closed"));
  return words;
}

/// The simulator's entry under `simulators`. Its params are added to `sets`, which types them.
std::string entry_of(const std::string& text, Words& sets) {
  if (!is_utf8(text)) throw SpecError("a simulator on the command line is not UTF-8 text");
  const std::size_t equals = text.find('=');
  const bool named = equals < text.find(' ');
  Words words = words_of(named ? text.substr(equals + 1) : text);
  if (words.empty()) {
    throw SpecError(cat(quote(text), " names no adapter and no command\n",
                        "write a simulator as 'fire=cfast deck=office.in' or "
                        "'tank=python3 tank.py'"));
  }
  const std::string adapter = among(words[0], spec::adapter_names) ? words[0] : "";
  if (!adapter.empty()) words.erase(words.begin());
  std::string name = adapter;
  if (named) {
    name = text.substr(0, equals);
  } else if (!reads_files(adapter) && !words.empty()) {
    name = std::filesystem::path(words[words.size() > 1 && words[1][0] != '-' ? 1 : 0]).stem();
    std::ranges::replace(name, '.', '_');
  }

  Words fields;
  if (!adapter.empty()) fields.push_back("adapter: " + adapter);
  Words command;
  for (const std::string& word : words) {
    if (!reads_files(adapter)) {
      command.push_back(quote(word));
    } else if (word.find('=') == std::string::npos) {
      throw SpecError(
          cat("the ", adapter, " adapter takes params as key=value, not ", quote(word)));
    } else {
      sets.push_back(cat("simulators.", name, ".params.", word));
    }
  }
  if (!command.empty()) fields.push_back(cat("command: [", join(command, ", "), ']'));
  // These cannot do without a step.
  if (among(adapter, {"batch", "bmi", "cfast", "fmu", "jupedsim", "sumo"}))
    fields.emplace_back("step: 1s");
  if (adapter == "energyplus") fields.emplace_back("step: 1h");
  return cat("  ", quote(name), ": {", join(fields, ", "), "}\n");
}

}  // namespace

bool only_reads_files(const SimulatorPlan& simulator) {
  return reads_files(simulator.adapter) && simulator.command.empty() &&
         !spec::on_other_host(simulator);
}

bool same_program(const SimulatorPlan& a, const SimulatorPlan& b) {
  const auto program = [](const SimulatorPlan& one) {
    const auto path = one.environment.find("PATH");
    return std::pair(one.command.empty() ? std::string_view() : one.command[0],
                     path == one.environment.end() ? std::string_view() : path->second);
  };
  return !a.copy_of.empty() && a.copy_of == b.copy_of && a.adapter == b.adapter && a.cwd == b.cwd &&
         a.placement == b.placement && program(a) == program(b);
}

std::string why_missing(const SimulatorPlan& simulator, const Plan& plan) {
  if (spec::on_other_host(simulator)) return {};
  const std::string cause = daemon::missing_program(simulator, plan.folder);
  if (cause.empty()) return {};
  return simulator.place.say(cat("simulator ", quote(simulator.name), " is missing: ", cause));
}

record::Metamodels survey(const spec::Spec& spec,
                          const std::function<bool(const SimulatorPlan&)>& chosen) {
  record::Metamodels models;
  std::vector<std::size_t> ids;
  spec::Spec part = spec;
  part.plan.simulators.clear();
  part.plan.dependencies.clear();
  for (const SimulatorPlan& simulator : spec.plan.simulators) {
    models.push_back(analysis::declared_in_spec(simulator));
    // A built-in simulator is described from what all the others declare.
    if (simulator.builtin != Builtin::none ? ids.size() < spec.plan.wrapped() : !chosen(simulator))
      continue;
    if (const std::string why = why_missing(simulator, spec.plan); !why.empty()) throw Error(why);
    ids.push_back(models.size() - 1);
    part.plan.simulators.push_back(simulator);
  }
  if (ids.empty()) return models;
  spec::renumber_processes(part.plan);

  const daemon::Scratch scratch;
  const record::Claim claim(scratch.path() + "/survey.db", record::Claim::Mode::create);
  const sync::Ending ending =
      daemon::run_daemon(part, claim, {.quiet = true, .options = {.describe_only = true}});
  if (ending.kind == sync::Ending::Kind::failed && ending.simulator) {
    const SimulatorPlan& simulator = part.plan.simulators[*ending.simulator];
    // All that such an adapter has to go on is the spec and the files that it names.
    if (only_reads_files(simulator)) throw SpecError(simulator.place, ending.message);
    throw Error(simulator.place.say(ending.message));
  }
  require_finished(ending);
  record::Metamodels described = record::recorded_metamodels(record::Reader(claim.path()));
  for (std::size_t i = 0; i < ids.size(); ++i) models[ids[i]] = std::move(described.at(i));
  return models;
}

spec::Spec spec_of_simulators(const Words& simulators, const std::string& path, const Words& sets) {
  std::string text = "simulators:\n";
  Words all_sets;
  for (const std::string& simulator : simulators) text += entry_of(simulator, all_sets);
  // EnergyPlus runs only whole timesteps, of up to an hour.
  const bool has_building = text.find("step: 1h") != std::string::npos;
  text.insert(0, has_building ? "until: 1d\n" : "until: 60s\n");
  all_sets.insert(all_sets.end(), sets.begin(), sets.end());
  // The text is not the user's, so messages must not send them to a file for it.
  spec::Spec spec = spec::parse_spec(text, "(command line)", {all_sets});
  spec.plan.folder = std::filesystem::absolute(path).parent_path();
  for (SimulatorPlan& simulator : spec.plan.simulators) simulator.place = {};
  return spec;
}

}  // namespace metasync::cli
