// check.
#include <iostream>

#include "metasync/analysis/authoring/warnings.hpp"
#include "metasync/analysis/common/table.hpp"
#include "metasync/analysis/common/wording.hpp"
#include "metasync/analysis/studies/convergence.hpp"
#include "metasync/cli/common.hpp"
#include "metasync/cli/survey.hpp"
#include "metasync/daemon/daemon.hpp"
#include "metasync/daemon/machine_limits.hpp"
#include "metasync/daemon/process.hpp"
#include "metasync/model/unrecorded.hpp"
#include "metasync/spec/alike_warnings.hpp"

namespace metasync::cli {
namespace {

void warn(const analysis::Warnings& warnings) {
  for (const std::string& warning : warnings) std::cerr << "warning: " << warning << '\n';
}

/// Says for each simulator whether its program is missing.
std::vector<bool> missing_programs(const Plan& plan, analysis::Warnings& warnings) {
  std::vector<bool> missing(plan.simulators.size());
  const spec::Folds folds(plan);
  for (const spec::Fold& fold : folds.all()) {
    std::vector<std::uint32_t> lacking;
    for (std::uint32_t id = fold.first; id < fold.first + fold.count; ++id) {
      const SimulatorPlan& simulator = plan.simulators[id];
      const bool is_known = id > fold.first && same_program(plan.simulators[id - 1], simulator);
      missing[id] = is_known ? missing[id - 1] : !why_missing(simulator, plan).empty();
      if (missing[id]) lacking.push_back(id);
    }
    if (lacking.empty()) continue;
    warnings.push_back(
        spec::for_copies(why_missing(plan.simulators[lacking[0]], plan), plan, lacking));
  }
  return missing;
}

analysis::Warnings copies_with_a_process_each(const Plan& plan) {
  constexpr std::size_t many = 20;
  analysis::Warnings warnings;
  const spec::Folds folds(plan);
  for (const spec::Fold& fold : folds.all()) {
    const SimulatorPlan& first = plan.simulators[fold.first];
    if (fold.count < many || first.must_share || !daemon::could_share_a_process(first)) continue;
    warnings.push_back(first.place.say(
        cat("each of the ", fold.count, " copies of ", quote(first.copy_of),
            " has a process of its own\nwith `processes: 2` they share two, start sooner and take "
            "less memory; each copy must then keep its state in its own object")));
  }
  return warnings;
}

/// Starts the adapters that only read files, and of very many copies the first ones.
record::Metamodels survey_of_files(const spec::Spec& spec, const std::vector<bool>& missing) {
  constexpr std::size_t most_copies = 256;
  const spec::Folds folds(spec.plan);
  return survey(spec, [&](const SimulatorPlan& simulator) {
    const auto id = static_cast<std::uint32_t>(&simulator - spec.plan.simulators.data());
    return id - folds.of(id).first < most_copies && only_reads_files(simulator) && !missing[id];
  });
}

/// Such an adapter describes itself even without its file, so that `describe` can list its params.
analysis::Warnings adapters_without_items(const Plan& plan, const record::Metamodels& models) {
  analysis::Warnings warnings;
  for (std::size_t id = 0; id < models.size(); ++id) {
    const SimulatorPlan& simulator = plan.simulators[id];
    if (!only_reads_files(simulator) || !models[id].described || !models[id].outputs.empty())
      continue;
    warnings.push_back(simulator.place.say(
        cat("simulator ", quote(simulator.name),
            " has no outputs\nis a param missing? metasync describe lists them")));
  }
  return warnings;
}

/// The spec's list of a simulator's items is taken as whole, which only starting it can disprove.
analysis::Wiring wiring_of(const Plan& plan, const record::Metamodels& models) {
  try {
    analysis::Warnings of_lag;
    analysis::Wiring wiring = analysis::checked_wiring(plan, models, &of_lag);
    warn(of_lag);
    return wiring;
  } catch (const SpecError& error) {
    const std::string message = error.what();
    for (std::size_t id = 0; id < models.size(); ++id) {
      const std::string lack = cat("simulator ", quote(plan.simulators[id].name), " has no ");
      if (models[id].described || message.find(lack) == std::string::npos) continue;
      throw SpecError(message +
                      "\nthis goes by the items that the spec declares; --start asks the program");
    }
    throw;
  }
}

std::string what_was_checked(const record::RecordedSimulator& simulator) {
  const sync::Statistics& done = simulator.statistics;
  if (simulator.rollback == "never") return "not tested: it is never rolled back";
  if (done.actions == 0) return "not tested: it had no action";
  return cat(counted(done.actions, "action"), ", ", done.replayed, " redone alike after ",
             counted(done.rollbacks, simulator.rollback == "save" ? "restore" : "restart"));
}

void check_rollback(spec::Spec spec) {
  record_everything(spec.plan);
  const daemon::Scratch scratch;
  const record::Claim claim(scratch.path() + "/check.db", record::Claim::Mode::create);
  require_finished(daemon::run_daemon(spec, claim, {.options = {.check_rollback = true}}));
  std::vector<analysis::Row> rows = {{"simulator", "by", "covered"}};
  for (const record::RecordedSimulator& simulator : record::Reader(claim.path()).simulators())
    rows.push_back({simulator.name, simulator.rollback, what_was_checked(simulator)});
  std::cout << analysis::format_table(rows);
}

/// The overrides that divide every step of the spec.
spec::Overrides with_shorter_steps(const spec::Spec& spec, spec::Overrides overrides,
                                   Nanos divisor) {
  for (std::size_t id = 0; id < spec.plan.wrapped(); ++id) {
    const SimulatorPlan& simulator = spec.plan.simulators[id];
    if (simulator.step > 0 && simulator.step < divisor)
      throw SpecError(simulator.place, "--steps needs a step of at least 4ns");
    const std::string& entry = simulator.copy_of.empty() ? simulator.name : simulator.copy_of;
    if (id > 0 && spec.plan.simulators[id - 1].copy_of == entry) {
      if (simulator.step != spec.plan.simulators[id - 1].step)
        throw SpecError(simulator.place, "--steps needs one step for all copies of a simulator");
    } else if (simulator.step > 0) {
      overrides.sets.push_back(
          cat("simulators.", entry, ".step=", format_step(part_of(simulator.step, divisor))));
    }
  }
  return overrides;
}

void check_steps(const spec::Spec& spec, const Arguments& arguments) {
  if (std::ranges::none_of(spec.plan.simulators, [](const auto& one) { return one.step > 0; }))
    throw SpecError("--steps: no simulator of the spec has a `step`");
  std::array<analysis::Curves, 3> runs;
  for (std::size_t halvings = runs.size(); halvings-- > 0;) {
    spec::Spec finer = spec::load_spec(
        spec.path, with_shorter_steps(spec, overrides_of(arguments), 1 << halvings));
    record_everything(finer.plan);
    const daemon::Scratch scratch;
    const record::Claim claim(scratch.path() + "/check.db", record::Claim::Mode::create);
    require_finished(daemon::run_daemon(finer, claim, {.quiet = true}));
    runs.at(halvings) = analysis::curves_of(record::Reader(claim.path()), finer.plan);
  }
  std::cout << analysis::format_convergence(spec.plan, runs);
}

}  // namespace

int check(const Arguments& arguments) {
  const spec::Spec spec = spec_of(arguments);
  const Plan& plan = spec.plan;
  const bool start_all = arguments.start || arguments.rollback || arguments.steps;
  if (start_all) daemon::require_room(plan);
  analysis::Warnings of_programs;
  const std::vector<bool> missing = missing_programs(plan, of_programs);
  if (!start_all) warn(of_programs);
  const std::string lack = daemon::lack_of_room(plan);
  warn(lack.empty() ? copies_with_a_process_each(plan) : analysis::Warnings{lack});
  const record::Metamodels models = start_all
                                        ? survey(spec, [](const SimulatorPlan&) { return true; })
                                        : survey_of_files(spec, missing);
  warn(spec::fold_warnings(plan, adapters_without_items(plan, models)));
  warn(analysis::unconnected_inputs(plan, models, wiring_of(plan, models)));
  warn(spec::fold_warnings(plan, analysis::unknown_results(plan, models)));
  warn(analysis::cycles_without_lookahead(plan));
  if (!plan.unrecorded.empty()) warn({unrecorded_notice(plan)});
  if (arguments.rollback) check_rollback(spec);
  if (arguments.steps) check_steps(spec, arguments);

  std::cout << arguments.spec << " is valid: " << counted(plan.wrapped(), "simulator") << ", "
            << counted(std::ranges::count(plan.dependencies, false, &DependencyPlan::implied),
                       "dependency")
            << '\n';
  std::vector<std::string> unasked;
  const spec::Folds folds(plan);
  for (const spec::Fold& fold : folds.all()) {
    const std::size_t count = std::ranges::count(std::span(models).subspan(fold.first, fold.count),
                                                 false, &record::Metamodel::described);
    if (count > 0 && fold.first < plan.wrapped()) unasked.push_back(fold.label(count));
  }
  if (!unasked.empty()) {
    std::cout << "not started: " << some_of(unasked)
              << "; --start also checks against what they declare\n";
  }
  return 0;
}

}  // namespace metasync::cli
