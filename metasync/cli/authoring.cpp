// describe, init and graph.
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <iostream>

#include "metasync/analysis/authoring/description.hpp"
#include "metasync/analysis/authoring/graph.hpp"
#include "metasync/analysis/authoring/starter.hpp"
#include "metasync/analysis/common/wording.hpp"
#include "metasync/cli/common.hpp"
#include "metasync/cli/survey.hpp"

namespace metasync::cli {
namespace {

/// Tolerates wrong item names, since users run `describe` to find the right ones.
analysis::Wiring wiring_despite_faults(const Plan& plan, const record::Metamodels& models) {
  try {
    return analysis::checked_wiring(plan, models);
  } catch (const SpecError& error) {
    std::cerr << "warning: " << error.what() << '\n';
    return analysis::written_wiring(plan);
  }
}

[[noreturn]] void refuse_to_overwrite(const std::string& path) {
  throw SpecError(path + " exists already\nchoose another --out, or add --force to overwrite it");
}

void write_file(const std::string& path, const std::string& text, bool overwrite) {
  std::FILE* file = std::fopen(path.c_str(), overwrite ? "w" : "wx");
  if (file == nullptr && errno == EEXIST) refuse_to_overwrite(path);
  if (file == nullptr) throw SpecError(cat("cannot write ", path, ": ", std::strerror(errno)));
  const bool written = std::fwrite(text.data(), 1, text.size(), file) == text.size();
  if (std::fclose(file) != 0 || !written)
    throw Error(cat("cannot write ", path, ": ", std::strerror(errno)));
}

}  // namespace

int describe(const Arguments& arguments) {
  const bool in_spec = arguments.words.empty();
  if (in_spec == arguments.spec.empty()) {
    throw SpecError(
        "give either a spec or --simulator, as in\n"
        "  metasync describe office.yaml fire\n"
        "  metasync describe --simulator 'cfast deck=office.in'");
  }
  const spec::Spec spec = in_spec
                              ? spec_of(arguments)
                              : spec_of_simulators(arguments.words, "spec.yaml", arguments.sets);
  const Plan& plan = spec.plan;
  const SimulatorPlan* only =
      arguments.simulator.empty() ? nullptr : &simulator_named(plan, arguments.simulator);
  const auto wanted = [&](const SimulatorPlan& one) { return only == nullptr || only == &one; };
  const record::Metamodels models = survey(spec, [&](const SimulatorPlan& simulator) {
    if (!wanted(simulator)) return false;
    const std::string why = in_spec ? why_missing(simulator, plan) : "";
    if (!why.empty()) std::cerr << "warning: " << why << '\n';
    return why.empty();
  });
  const analysis::Wiring wiring = wiring_despite_faults(plan, models);

  Value::Members values;
  std::vector<std::string> texts;
  for (std::size_t id = 0; id < models.size(); ++id) {
    const SimulatorPlan& simulator = plan.simulators[id];
    if (!wanted(simulator)) continue;
    const analysis::Connections* ends = in_spec ? &wiring[id] : nullptr;
    if (arguments.json) {
      values.emplace_back(simulator.name, analysis::description_value(simulator, models[id], ends));
    } else {
      texts.push_back(analysis::format_description(simulator, models[id], ends));
    }
  }
  std::cout << (arguments.json
                    ? Value::object({{"simulators", Value::object(values)}}).json() + '\n'
                    : join(texts, "\n"));
  return 0;
}

int init(const Arguments& arguments) {
  const std::string path = arguments.out.empty() ? "spec.yaml" : arguments.out;
  const bool to_file = path != "-";
  if (to_file && !arguments.force && std::filesystem::exists(path)) refuse_to_overwrite(path);
  for (const std::string& set : arguments.sets) {
    if (set.starts_with("dependencies="))
      throw SpecError("init proposes the dependencies itself; add yours to the file afterwards");
  }
  const spec::Spec spec = spec_of_simulators(arguments.words, path, arguments.sets);
  if (!std::filesystem::is_directory(spec.plan.folder))
    throw SpecError(cat("cannot write ", path, ": its folder does not exist"));
  const record::Metamodels models = survey(spec, [](const SimulatorPlan&) { return true; });
  const auto proposals = analysis::propose_dependencies(spec.plan, models);
  const std::string text = analysis::starter_spec(spec, models, proposals);
  if (!to_file) {
    std::cout << text;
    return 0;
  }
  write_file(path, text, arguments.force);
  const auto sure = std::ranges::count_if(proposals, &analysis::Proposal::sure);
  std::cout << "wrote " << path << " with " << counted(models.size(), "simulator") << " and "
            << counted(sure, "dependency") << "\nedit it, then: metasync check " << shell_word(path)
            << '\n';
  return 0;
}

int graph(const Arguments& arguments) {
  const auto draw =
      arguments.format == "mermaid" ? analysis::graph_as_mermaid : analysis::graph_as_dot;
  std::cout << draw(spec_of(arguments).plan, arguments.each_copy);
  return 0;
}

}  // namespace metasync::cli
