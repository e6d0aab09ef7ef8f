// Starts, follows and kills the runs of a batch program.
#include "adapters/batch/runner.hpp"

#include <algorithm>
#include <iostream>

#include "adapters/table/cells.hpp"
#include "metasync/text.hpp"

namespace metasync::batch {
namespace {

using std::chrono::milliseconds;

/// Answers that are cached ahead let a replay go beyond the point where it was killed.
constexpr std::size_t steps_ahead = 256;
constexpr int tries_when_interrupted = 3;
constexpr milliseconds longest_nap{16};
constexpr std::size_t log_lines_shown = 8;

}  // namespace

/// One run of the program, read from front to back.
class Runner::Run {
 public:
  Run(const Job& job, const fs::path& scratch, const std::string& input)
      : job_(job),
        input_(input),
        folder_(scratch),
        launch_(job.prepare(folder_.path(), input)),
        results_(job.results(launch_, input)),
        program_(launch_) {}

  const std::string& input() const { return input_; }
  const fs::path& folder() const { return launch_.folder; }
  void stop() { program_.stop(); }
  bool was_interrupted() {
    const std::optional<Ending>& ending = program_.wait(milliseconds(0));
    return ending && ending->interrupted();
  }
  bool has_reached(Time time) const {
    return (coming_ && coming_->time >= time) || (held_ && held_->time >= time);
  }
  /// Whether rows that `time` needs have been left behind.
  bool is_past(Time time) const { return time < asked_; }
  bool hit_fault() const { return !fault_.empty(); }
  const std::optional<Ending>& wait(milliseconds patience) { return program_.wait(patience); }

  /// The answer, if the rows written so far settle it. Never throws: a fault is kept, to be
  /// reported only if its row is really needed.
  std::optional<Value> answer(Time time) {
    // The rows on hand would give a line through other times, so there is no answer from this run.
    if (is_past(time)) return std::nullopt;
    asked_ = time;
    // Taken before reading, so that an ending means that every row is there to be read.
    std::optional<Ending> ending = program_.wait(milliseconds(0));
    if (ending && ending->interrupted()) ending.reset();

    while (!coming_ || coming_->time < time) {
      if (coming_) held_ = std::exchange(coming_, std::nullopt);
      if (read_row(ending)) continue;
      const bool holds = job_.hold_last && held_ && ending && ending->clean() && !hit_fault();
      return holds ? std::optional(Value::array(held_->values)) : std::nullopt;
    }
    // Of several rows for one time the first counts, since the next may be long in coming.
    if (coming_->time == time) return Value::array(coming_->values);
    if (!held_) return Value::array({});
    std::vector<Value> values = held_->values;
    for (std::size_t i = 0; job_.interpolate && i < values.size(); ++i) {
      values[i] = table::between(held_->time, values[i], coming_->time, coming_->values[i], time);
    }
    return Value::array(values);
  }

  /// Why there will be no answer for `time`.
  std::string failure(Time time) {
    const std::optional<Ending>& ending = program_.wait(milliseconds(0));
    std::string why = fault_;
    if (ending && (!hit_fault() || !ending->clean())) {
      const std::string reached =
          held_ ? cat("wrote rows up to ", format_duration(held_->time.count()), " but none for ",
                      format_duration(time.count()), ", and ")
                : "wrote no row, and ";
      why = cat(job_.name, " ", ending->start_error == 0 ? reached : "", ending->words(),
                results_->advice(*ending), held_ && hit_fault() ? cat("\n", fault_) : "");
    }
    const std::string log = last_lines(launch_.standard_error, log_lines_shown);
    return log.empty() ? why : cat(why, "\nthe last lines from ", job_.name, ":", log);
  }

 private:
  bool read_row(const std::optional<Ending>& ending) {
    if (hit_fault()) return false;
    try {
      coming_ = results_->next(ending);
    } catch (const Error& error) {
      fault_ = error.what();
    }
    if (!coming_) return false;
    for (std::size_t i = 0; held_ && i < held_->values.size(); ++i) {
      if (coming_->values[i].is_null()) coming_->values[i] = held_->values[i];
    }
    return true;
  }

  const Job& job_;
  std::string input_;
  // In this order, the program is dead before its folder goes.
  Folder folder_;
  Launch launch_;
  std::unique_ptr<Results> results_;
  Program program_;
  /// The last row before `asked_`, and the row after that one.
  std::optional<table::Row> held_;
  std::optional<table::Row> coming_;
  Time asked_{};
  std::string fault_;
};

Runner::Runner(Job job, StepSize step, Time until)
    : job_(std::move(job)),
      step_(step),
      until_(until),
      scratch_(Setup::scratch()),
      cache_(scratch_ / "answers.db") {}

Runner::~Runner() = default;

void Runner::use_input(std::string input) {
  if (input == input_ && !key_.empty()) return;
  ahead_.clear();
  input_ = std::move(input);
  key_ = Cache::key_of(input_);
}

std::vector<Value> Runner::values_at(Time time) {
  ahead_.erase(ahead_.begin(), ahead_.lower_bound(time));
  if (!ahead_.contains(time)) {
    if (const auto cached = cache_.find(key_, time)) return cached->elements();
    ahead_.clear();
    if (run_ && run_->input() != input_) retire_run();
    ahead_.emplace(time, compute(run_, input_, time));
    cache_.store(key_, ahead_);
  }
  // Topping up in batches keeps the cache's transactions few.
  if (ahead_.size() <= steps_ahead / 2) read_ahead(ahead_.rbegin()->first);
  return ahead_.at(time).elements();
}

void Runner::retire_run() {
  run_->stop();
  if (job_.retains_folders) retired_.push_back(std::move(run_));
  run_.reset();
}

fs::path Runner::folder_of(const std::string& input, Time time, bool finished) {
  std::unique_ptr<Run>& run = run_for(input, time, finished);
  for (int tries = 1;; ++tries) {
    if (!run || !run->has_reached(time)) compute(run, input, time);
    while (finished && !run->wait(longest_nap)) {
    }
    if (!finished || !run->was_interrupted() || tries == tries_when_interrupted) break;
    run.reset();
  }
  return run->folder();
}

std::unique_ptr<Runner::Run>& Runner::run_for(const std::string& input, Time time, bool finished) {
  // Times only grow, so a run that was stopped short of this one is of no more use.
  std::erase_if(retired_, [&](const std::unique_ptr<Run>& run) {
    if (!run) return true;
    if (run->input() != input) return !run->has_reached(time);
    return run->was_interrupted() && (finished || !run->has_reached(time));
  });
  const auto same = std::ranges::find(retired_, input, &Run::input);
  if (same != retired_.end()) {
    // Those before it were superseded earlier still.
    retired_.erase(retired_.begin(), same);
    return retired_.front();
  }
  if (run_ ? run_->input() == input : input_ == input) return run_;
  return *retired_.emplace(retired_.begin());
}

Value Runner::compute(std::unique_ptr<Run>& run, const std::string& input, Time time) {
  if (run && run->is_past(time)) run.reset();
  for (int tries = 1;; ++tries) {
    if (!run) {
      std::cerr << "running " << job_.name << " for " << format_duration(time.count()) << '\n';
      run = std::make_unique<Run>(job_, scratch_, input);
    }
    std::optional<Ending> ending;
    for (milliseconds nap{1};; nap = std::min(nap * 2, longest_nap)) {
      if (const auto answer = run->answer(time)) return *answer;
      if (run->hit_fault()) throw Error(run->failure(time));
      if (ending) break;
      ending = run->wait(nap);
    }
    if (!ending->interrupted() || tries == tries_when_interrupted) throw Error(run->failure(time));
    std::cerr << job_.name << " " << ending->words() << '\n';
    run.reset();
  }
}

void Runner::read_ahead(Time time) {
  if (!run_ || run_->input() != input_) return;
  std::map<Time, Value> fresh;
  while (step_ > 0 && time < until_ && ahead_.size() + fresh.size() < steps_ahead) {
    time = std::min(Time(step_.after(time.count())), until_);
    auto answer = run_->answer(time);
    if (!answer) break;
    fresh.emplace(time, std::move(*answer));
  }
  cache_.store(key_, fresh);
  ahead_.merge(fresh);
}

}  // namespace metasync::batch
