// run, serve, resume, wrap and keygen.
#include "metasync/cli/running.hpp"

#include <charconv>
#include <cmath>
#include <filesystem>
#include <iostream>

#include "metasync/analysis/common/summary.hpp"
#include "metasync/cli/common.hpp"
#include "metasync/cli/times.hpp"
#include "metasync/cli/watching.hpp"
#include "metasync/daemon/daemon.hpp"
#include "metasync/daemon/engines.hpp"
#include "metasync/daemon/installation.hpp"
#include "metasync/daemon/keys.hpp"
#include "metasync/daemon/machine_limits.hpp"
#include "metasync/daemon/private_files.hpp"
#include "metasync/model/unrecorded.hpp"
#include "metasync/record/prefix.hpp"
#include "metasync/record/resumption.hpp"
#include "metasync/spec/playback.hpp"
#include "metasync/spec/processes.hpp"

namespace metasync::cli {
namespace {

namespace fs = std::filesystem;
using record::Claim;

daemon::Endpoint endpoint_of(const Arguments& arguments) {
  daemon::Endpoint endpoint{arguments.endpoint, arguments.keys, arguments.insecure};
  if (!endpoint.address.empty()) endpoint.check();
  return endpoint;
}

Nanos patience_of(const Arguments& arguments) {
  return arguments.patience.empty() ? daemon::default_patience
                                    : duration_of("--patience", arguments.patience);
}

double realtime_of(const Arguments& arguments) {
  const std::string& text = arguments.realtime;
  if (text.empty()) return 0;
  double factor = 0;
  const char* end = text.data() + text.size();
  if (std::from_chars(text.data(), end, factor).ptr != end || !std::isfinite(factor) ||
      factor <= 0) {
    throw SpecError(cat("--realtime: ", quote(text), " is not a number above 0\n",
                        "1 is real time, 60 is a minute per second, and 0.5 is half speed"));
  }
  return factor;
}

std::string unused_record(const std::string& spec) {
  const std::string stem = stem_of(spec);
  std::string path = stem + ".db";
  for (int number = 2; fs::exists(path); ++number) path = cat(stem, '-', number, ".db");
  return path;
}

void require_program(const SimulatorPlan& simulator, const Plan& plan) {
  const std::string missing = daemon::missing_program(simulator, plan.folder);
  if (!missing.empty())
    throw Error(
        simulator.place.say(cat("simulator ", quote(simulator.name), " is missing: ", missing)));
}

}  // namespace

daemon::DaemonSettings settings_of(const Arguments& arguments) {
  return {.endpoint = endpoint_of(arguments),
          .shared_memory = arguments.transport != "zmq",
          .patience = patience_of(arguments),
          .quiet = arguments.quiet,
          .each_copy = arguments.each_copy,
          .job_steps = true,
          .pacing = {realtime_of(arguments)}};
}

void require_programs(const Arguments& arguments, const Plan& plan) {
  if (!arguments.endpoint.empty()) return;
  daemon::require_engines(plan);
  daemon::require_room(plan);
  for (const std::size_t id : spec::wrappers_of(plan)) {
    if (plan.simulators[id].placement.is_null()) require_program(plan.simulators[id], plan);
  }
}

int drive(const Arguments& arguments, const spec::Spec& spec, const Claim& claim,
          daemon::DaemonSettings settings) {
  if (arguments.endpoint.empty()) {
    settings.logs = claim.path() + ".logs";
    const bool has_old_logs = !fs::create_directory(settings.logs) && !claim.reopened();
    for (const SimulatorPlan& simulator : spec.plan.simulators) {
      if (!has_old_logs) break;
      fs::remove(cat(settings.logs, '/', simulator.name, ".log"));
      fs::remove_all(cat(settings.logs, '/', simulator.name, ".files"));
    }
  }
  const std::shared_ptr<void> watcher = watch(arguments, claim.path());
  sync::Ending ending;
  try {
    ending = daemon::run_daemon(spec, claim, settings);
  } catch (const SpecError&) {
    if (fs::file_size(claim.path()) == 0) fs::remove(claim.path());
    throw;
  }
  if (settings.driver) return 0;
  if (ending.kind == sync::Ending::Kind::interrupted && !has_unrecorded_reads(spec.plan)) {
    ending.message += "\nto go on: metasync resume " + shell_word(claim.path());
    if (!arguments.endpoint.empty()) ending.message += " --bind " + shell_word(arguments.endpoint);
    if (!arguments.keys.empty()) ending.message += " --keys " + shell_word(arguments.keys);
    if (arguments.insecure) ending.message += " --insecure";
    if (!arguments.realtime.empty()) ending.message += " --realtime " + arguments.realtime;
  }
  require_finished(ending);
  const record::Reader record(claim.path());
  for (const std::string& warning :
       analysis::adapter_warnings(record, spec.plan, arguments.each_copy))
    std::cerr << "warning: " << warning << '\n';
  if (!arguments.quiet) {
    constexpr std::size_t most_simulators = 10;
    if (!ending.message.empty()) std::cout << ending.message << '\n';
    std::cout << analysis::format_statistics(
                     record, spec::Folds(spec.plan, arguments.each_copy),
                     arguments.each_copy ? std::string::npos : most_simulators)
              << "record " << claim.path() << '\n';
    if (!spec.plan.results.empty() || !spec.measures.empty()) std::cout << '\n';
  }
  std::cout << analysis::format_results(record, spec, arguments.each_copy || arguments.quiet);
  return 0;
}

int run(const Arguments& arguments) {
  const spec::Spec spec = spec_of(arguments);
  const daemon::DaemonSettings settings = settings_of(arguments);
  require_programs(arguments, spec.plan);
  spec::keep_played_records(spec.plan, arguments.out);
  while (true) {
    const std::string path = arguments.out.empty() ? unused_record(arguments.spec) : arguments.out;
    std::optional<Claim> claim;
    try {
      claim.emplace(path, arguments.force && !arguments.out.empty() ? Claim::Mode::overwrite
                                                                    : Claim::Mode::create);
    } catch (const SpecError&) {
      // Another run may have taken the default name just now.
      if (arguments.out.empty() && fs::exists(path)) continue;
      throw;
    }
    return drive(arguments, spec, *claim, settings);
  }
}

int resume(const Arguments& arguments) {
  daemon::DaemonSettings settings = settings_of(arguments);
  const Claim claim(arguments.record, Claim::Mode::reopen);
  std::vector<std::string> sets = overrides_of(arguments).sets;
  if (!arguments.time.empty())
    sets.push_back(
        cat("until=", format_duration(time_in(arguments.record, "--until", arguments.time))));
  const std::optional<spec::Spec> spec =
      record::spec_to_resume(*open_record(arguments.record), sets, arguments.force);
  if (!spec) {
    std::cout << arguments.record << " is finished already; --until extends it\n";
    return 0;
  }
  require_programs(arguments, spec->plan);
  settings.is_branch = !open_record(arguments.record)->text(record::lineage_key).empty();
  for (std::size_t id = 0; settings.is_branch && id < spec->plan.wrapped(); ++id) {
    const std::string why = daemon::why_not_private(spec->plan.simulators[id]);
    if (!why.empty()) throw SpecError(why);
  }
  settings.pacing.earlier = open_record(arguments.record)->text("realtime");
  return drive(arguments, *spec, claim, settings);
}

int wrap(const Arguments& arguments) {
  const spec::Spec spec = spec_of(arguments);
  const SimulatorPlan& simulator = simulator_named(spec.plan, arguments.simulator);
  if (simulator.builtin != Builtin::none)
    throw SpecError(cat(quote(simulator.name), " is part of the daemon, and needs no wrapper"));
  if (const auto first = simulator.process; first && &spec.plan.simulators[*first] != &simulator) {
    const std::string& name = spec.plan.simulators[*first].name;
    throw SpecError(cat(quote(simulator.name), " shares the process of ", quote(name), "\nwrap ",
                        shell_word(name), ", which starts it too"));
  }
  const daemon::Endpoint endpoint = endpoint_of(arguments);
  require_program(simulator, spec.plan);
  std::string log = arguments.log;
  if (log.empty()) {
    const std::string folder = stem_of(arguments.spec) + ".logs";
    fs::create_directory(folder);
    log = cat(folder, '/', simulator.name, ".log");
  }
  const std::string error =
      daemon::run_wrapper({.simulator = simulator.name,
                           .command = daemon::command_of(simulator),
                           .folder = daemon::working_folder(simulator, spec.plan.folder),
                           .environment = simulator.environment,
                           .log = log,
                           .endpoint = endpoint,
                           .patience = patience_of(arguments)});
  if (!error.empty()) throw Error(error);
  return 0;
}

int keygen(const Arguments& arguments) {
  const spec::Spec spec = spec_of(arguments);
  std::vector<std::string> names;
  names.reserve(spec.plan.simulators.size());
  for (const std::size_t id : spec::wrappers_of(spec.plan))
    names.push_back(spec.plan.simulators[id].name);
  const auto made = daemon::generate_keys(arguments.keys, names);
  std::cout << "made " << made.size() << " key pairs in " << arguments.keys << '\n'
            << "the daemon needs " << daemon::daemon_key_name << ".secret and every NAME.public\n"
            << "a wrapper needs its NAME.secret and NAME.public, and " << daemon::daemon_key_name
            << ".public\n";
  return 0;
}

}  // namespace metasync::cli
