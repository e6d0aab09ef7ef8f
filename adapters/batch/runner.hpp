// Answers "what does the program write for this time, given this input file?", running it as
// seldom as it can. The answer, and whether there is one, depend on that question alone.
#pragma once

#include <functional>

#include "adapters/batch/cache.hpp"
#include "adapters/batch/program.hpp"
#include "adapters/table/table.hpp"

namespace metasync::batch {

/// Reads the rows of one run as they are written.
class Results {
 public:
  Results() = default;
  Results(const Results&) = delete;
  Results& operator=(const Results&) = delete;
  virtual ~Results() = default;

  /// The next row, or nothing if it has not been written. `ending` is set once the program has
  /// ended by itself. Throws Error in place of a faulty row.
  virtual std::optional<table::Row> next(const std::optional<Ending>& ending) = 0;
  /// What the user should know when the rows stop early.
  virtual std::string advice(const Ending& ending) = 0;
};

struct Job {
  /// What errors call the program.
  std::string name;
  /// Fills a fresh folder for one run, and says what to start there.
  std::function<Launch(const fs::path& folder, const std::string& input)> prepare{};
  std::function<std::unique_ptr<Results>(const Launch& launch, const std::string& input)> results{};
  /// Between two rows, join numbers with a straight line, where the earlier would hold.
  bool interpolate = false;
  /// After a clean exit the last row holds for good.
  bool hold_last = false;
  /// The folder of a superseded run stays until Runner::folder_of is asked for a later time.
  bool retains_folders = false;
};

class Runner {
 public:
  /// Answers are expected to be asked for at multiples of `step`, and at `until`.
  Runner(Job job, StepSize step, Time until);
  ~Runner();

  /// Sets the input. A run on another input is killed once an answer needs a new run.
  void use_input(std::string input);
  /// One value per column, null where there is none yet. Waits only until that row is written.
  std::vector<Value> values_at(Time time);
  /// The folder of a run on `input`, which need not be the present one, once that run has written
  /// its rows up to `time`. With `finished`, waits until it has ended by itself. The path is valid
  /// until the next call of any method.
  fs::path folder_of(const std::string& input, Time time, bool finished);

 private:
  class Run;

  void retire_run();
  std::unique_ptr<Run>& run_for(const std::string& input, Time time, bool finished);
  /// Starts a run in `run` if the one there cannot answer.
  Value compute(std::unique_ptr<Run>& run, const std::string& input, Time time);
  void read_ahead(Time time);

  Job job_;
  StepSize step_;
  Time until_;
  fs::path scratch_;
  Cache cache_;
  std::string input_;
  std::string key_;
  std::unique_ptr<Run> run_;
  /// Runs that only folder_of still needs.
  std::vector<std::unique_ptr<Run>> retired_;
  /// Answers that were taken from the run before anybody asked.
  std::map<Time, Value> ahead_;
};

}  // namespace metasync::batch
