// sweep.
#include <unistd.h>

#include <charconv>
#include <filesystem>
#include <fstream>
#include <iostream>

#include "metasync/analysis/common/wording.hpp"
#include "metasync/analysis/studies/results.hpp"
#include "metasync/analysis/studies/stray_rows.hpp"
#include "metasync/cli/common.hpp"
#include "metasync/cli/grammar.hpp"
#include "metasync/cli/study_pool.hpp"
#include "metasync/cli/study_slurm.hpp"
#include "metasync/cli/survey.hpp"
#include "metasync/daemon/installation.hpp"
#include "metasync/daemon/process.hpp"

namespace metasync::cli {
namespace {

namespace fs = std::filesystem;
using study::Run;
using study::RunFiles;
using study::Status;
using study::Study;
using Words = std::vector<std::string>;

struct Options {
  Words varied;
  std::string table;
  std::string seeds;
  Words seed_keys;
  Words ignored;
  std::string jobs;
  std::string part;
  bool collect = false;
  bool slurm = false;
  std::string tasks;
  Words sbatch;
  bool wait = false;
};

std::size_t count_of(const std::string& flag, std::string_view text, std::size_t fallback) {
  std::size_t count = 0;
  if (text.empty()) return fallback;
  const char* end = text.data() + text.size();
  if (std::from_chars(text.data(), end, count).ptr != end || count == 0)
    throw SpecError(cat(flag, ": expected a whole number above 0, not ", quote(text)));
  return count;
}

void check_flags(const Options& options, const Arguments& arguments) {
  if (options.varied.empty() && options.table.empty() && options.seeds.empty())
    throw SpecError("nothing varies\nadd --vary KEY=A,B,C, --table FILE or --seeds 1..5");
  if (!options.slurm && (options.wait || !options.sbatch.empty() || !options.tasks.empty()))
    throw SpecError("--wait, --sbatch and --tasks go with --slurm");
  if (options.slurm && !options.part.empty()) throw SpecError("--part does not go with --slurm");
  if (options.collect && (arguments.force || !options.part.empty()))
    throw SpecError("--collect runs nothing, so it takes neither --force nor --part");
}

/// The `seed` of each simulator that is given one, or is a shipped adapter that declares one.
Words seed_keys_of(const spec::Spec& spec) {
  const auto is_given = [](const SimulatorPlan& one) { return !one.params["seed"].is_null(); };
  const record::Metamodels models = survey(spec, [&](const SimulatorPlan& one) {
    return only_reads_files(one) && !is_given(one) && why_missing(one, spec.plan).empty();
  });
  std::set<std::string> keys;
  for (std::size_t id = 0; id < models.size(); ++id) {
    const SimulatorPlan& simulator = spec.plan.simulators[id];
    if (!is_given(simulator) && !models[id].params.contains("seed")) continue;
    keys.insert(cat("simulators.", simulator.copy_of.empty() ? simulator.name : simulator.copy_of,
                    ".params.seed"));
  }
  if (keys.empty()) {
    throw SpecError(
        "no simulator has a `seed` among its params\n"
        "give it one in the spec, or say where the seed goes: --seed-key NAME.params.KEY");
  }
  return {keys.begin(), keys.end()};
}

Study study_of(const Options& options, const Arguments& arguments) {
  Study study{arguments.spec,    overrides_of(arguments), {},
              options.seed_keys, options.ignored,         arguments.out};
  if (study.folder.empty()) study.folder = stem_of(study.spec) + "-study";
  const auto cross = [&](const study::Design& part) { study.design = crossed(study.design, part); };
  if (!options.table.empty()) {
    const study::Design table = study::tabled(options.table, study.spec);
    for (const std::string& warning : stray_rows(table))
      std::cerr << "warning: " << warning << '\n';
    cross(table);
  }
  for (const std::string& one : options.varied) cross(study::varied(one, "--vary " + one));
  if (!options.seeds.empty())
    cross(study::varied(cat(study::seed_column, '=', options.seeds), "--seeds " + options.seeds));
  if (!study.design.column(study::seed_column)) {
    if (study.seed_keys.empty()) return study;
    throw SpecError("--seed-key needs --seeds, or a column `seed` in the table");
  }
  if (study.seed_keys.empty()) study.seed_keys = seed_keys_of(study::spec_at(study, 0));
  for (const std::string& key : study.seed_keys) {
    if (study.design.column(key))
      throw SpecError(
          cat(quote(key), " is varied, and gets the seed too\nname the others with --seed-key"));
  }
  return study;
}

/// The same study, for a job of Slurm's.
Words command_of(const Options& options, const Study& study) {
  Words words = {daemon::own_program(), "sweep", fs::absolute(study.spec), "--out=" + study.folder};
  const auto add = [&](const char* flag, const Words& values) {
    for (const std::string& value : values) {
      if (!value.empty()) words.push_back(cat(flag, '=', value));
    }
  };
  add("--set", study.overrides.sets);
  add("--table", {options.table});
  add("--vary", options.varied);
  add("--seeds", {options.seeds});
  add("--seed-key", study.seed_keys);
  add("--ignore", study.ignored);
  if (study.overrides.exact) words.emplace_back("--exact");
  return words;
}

/// Every run, or with `--part I/N` each Nth from the Ith on.
std::vector<Run> runs_of(const Study& study, const std::string& part) {
  const std::size_t slash = part.find('/');
  const std::size_t first = count_of("--part", part.substr(0, slash), part.empty() ? 1 : 0);
  const std::size_t stride =
      slash == std::string::npos ? 1 : count_of("--part", part.substr(slash + 1), 0);
  if (!part.empty() && (slash == std::string::npos || first == 0 || first > stride))
    throw SpecError(cat("--part: expected one of so many, such as 2/8, not ", quote(part)));
  std::vector<Run> runs;
  const std::size_t size = study.design.points.size();
  for (std::size_t index = first - 1; index < size; index += std::min(stride, size))
    runs.push_back(study::run_at(study, index));
  return runs;
}

std::vector<Run> without_repeats(std::vector<Run> runs) {
  std::set<std::string> seen;
  std::erase_if(runs, [&](const Run& run) { return !seen.insert(run.id).second; });
  return runs;
}

void discard(const Study& study, const std::vector<Run>& runs) {
  for (const Run& run : runs) {
    if (RunFiles(study, run).status() == Status::running)
      throw SpecError(cat("another sweep is doing run ", run.index + 1, ", so --force must wait"));
  }
  for (const Run& run : runs) RunFiles(study, run).remove_record();
}

/// A reader sees the old table or the new one, never half of one.
void write_sheet(const study::Sheet& sheet, const fs::path& path) {
  const std::string draft = cat(path.string(), '.', getpid());
  if (!(std::ofstream(draft) << sheet.csv()).flush()) {
    fs::remove(draft);
    throw Error("cannot write " + path.string());
  }
  fs::rename(draft, path);
}

int report(const Study& study, const std::vector<Run>& runs, bool quiet) {
  const study::Results results = study::collect(study, runs);
  const fs::path table = fs::path(study.folder) / "results.csv";
  const fs::path summary = fs::path(study.folder) / "summary.csv";
  const bool seeded = !results.summary.columns.empty();
  write_sheet(results.runs, table);
  if (seeded) write_sheet(results.summary, summary);
  if (!seeded) fs::remove(summary);
  for (const std::string& warning : results.warnings) std::cerr << "warning: " << warning << '\n';

  Words tally;
  for (const auto& [status, count] : results.tally) tally.push_back(cat(count, ' ', status));
  const std::string outcome = cat(counted(runs.size(), "run"), ": ", join(tally, ", "), '\n');
  if (!quiet) {
    std::cout << results.headlines.text() << '\n' << outcome << "table " << table.string() << '\n';
    if (seeded) std::cout << "summary " << summary.string() << '\n';
  }
  if (results.tally.size() == 1 && results.tally.contains("finished")) return 0;
  std::cout.flush();
  std::cerr << (quiet ? outcome : "");
  if (results.tally.contains("failed"))
    std::cerr << "the column `error` of " << table.string() << " says why runs failed\n";
  return exit_failed;
}

/// False if there is no job to wait for.
bool hand_to_slurm(const Options& options, const Study& study, const std::vector<Run>& runs) {
  // Slurm's default MaxArraySize admits no higher index.
  constexpr std::size_t most_tasks = 1000;
  Submission submission{
      .folder = study.folder,
      .command = command_of(options, study),
      .wanted = {},
      .parts = std::min(count_of("--tasks", options.tasks, most_tasks), study.design.points.size()),
      .jobs = count_of("--jobs", options.jobs, 0),
      .sbatch_flags = options.sbatch};
  std::size_t left = 0;
  for (const Run& run : runs) {
    if (RunFiles(study, run).status() == Status::finished) continue;
    submission.wanted.insert(run.index % submission.parts + 1);
    ++left;
  }
  if (left == 0) return false;
  const std::string id = submit(submission);
  std::cout << "submitted " << counted(left, "run") << " as job " << id << ", an array of "
            << counted(submission.wanted.size(), "task") << "\nthe table will be "
            << (fs::path(study.folder) / "results.csv").string() << '\n'
            << std::flush;
  return true;
}

int sweep(const Options& options, const Arguments& arguments) {
  check_flags(options, arguments);
  const std::size_t jobs = count_of("--jobs", options.jobs, daemon::usable_cores());
  const Study study = study_of(options, arguments);
  const std::vector<Run> runs = runs_of(study, options.part);
  const std::vector<Run> distinct = without_repeats(runs);
  std::error_code error;
  if (fs::create_directories(fs::path(study.folder) / "runs", error); error)
    throw SpecError(cat("cannot make the folder ", study.folder, ": ", error.message()));
  if (const std::string changes = describe_changes(study, distinct);
      !changes.empty() && options.part.empty())
    std::cerr << changes << '\n';
  if (options.collect) return report(study, runs, arguments.quiet);

  const Words queued = options.slurm ? queued_jobs(study.folder) : Words();
  if (!queued.empty() && (!options.wait || arguments.force)) {
    throw Error(
        cat("the study is still with Slurm\n--wait waits for it, --collect shows how far it "
            "is, and `scancel ",
            join(queued, " "), "` ends it"));
  }
  if (arguments.force) discard(study, distinct);
  if (options.slurm) {
    if (queued.empty() && hand_to_slurm(options, study, distinct) && !options.wait) return 0;
    await_jobs(study.folder);
    return report(study, runs, arguments.quiet);
  }

  const std::string reason = do_runs(study, distinct, jobs, arguments.quiet);
  const auto finished = [&](const Run& run) {
    return RunFiles(study, run).status() == Status::finished;
  };
  const int status = options.part.empty() ? report(study, runs, arguments.quiet)
                     : std::ranges::all_of(distinct, finished) ? 0
                                                               : exit_failed;
  if (!reason.empty() && status != 0) throw Error(reason + "\nthe same command goes on from here");
  return status;
}

}  // namespace

void add_sweep(Grammar& grammar) {
  const auto options = std::make_shared<Options>();
  Arguments& shared = grammar.arguments();
  grammar
      .command(
          "sweep", [options](const Arguments& arguments) { return sweep(*options, arguments); },
          "Run a spec over a grid or a table of parameters and seeds")
      .option("SPEC", shared.spec, "The YAML spec")
      .option("--vary", options->varied,
              "A key and its values, as in tank.params.area=1,2,5 or until=10s..60s:10s",
              "KEY=VALUES")
      .option("--table", options->table,
              "A CSV, xlsx or Parquet file with a key for each column and a run in each row",
              "FILE")
      .option("--seeds", options->seeds, "Repeat each run with these seeds, as in 1..10", "VALUES")
      .option("--seed-key", options->seed_keys,
              "Where the seed goes; by default to each param `seed`", "KEY")
      .option("--set", shared.sets, "Change the spec for every run", "KEY=VALUE")
      .option("--policy", shared.policy, "lockstep, conservative, optimistic or hybrid")
      .flag("--exact", shared.exact, "Ignore all relaxations")
      .option("--out", shared.out, "The study's folder; by default NAME-study here", "FOLDER")
      .option("--jobs", options->jobs, "The most runs at a time; by default one for each core", "N")
      .option("--ignore", options->ignored,
              "A file that the spec names, whose changes do not matter", "FILE")
      .flag("--force", shared.force, "Do every run afresh")
      .flag("--collect", options->collect, "Run nothing, and write the table of what there is")
      .option("--part", options->part, "Do only every Nth run from the Ith on, and write no table",
              "I/N")
      .flag("--slurm", options->slurm, "Submit the runs as a Slurm job array")
      .option("--sbatch", options->sbatch, "A flag for sbatch, as in --sbatch=--time=30", "FLAG")
      .option("--tasks", options->tasks, "The most tasks in the array (1000)", "N")
      .flag("--wait", options->wait, "Wait for Slurm, and print the results")
      .flag("--quiet", shared.quiet, "No progress and no results");
}

}  // namespace metasync::cli
