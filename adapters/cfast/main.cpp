// The cfast adapter: NIST's fire model on the user's own deck, with vents and fires that inputs
// control.
#include <algorithm>
#include <metasync/session.hpp>
#include <metasync/text.hpp>

#include "adapters/cfast/archive.hpp"
#include "adapters/cfast/program.hpp"
#include "adapters/cfast/results.hpp"

namespace metasync::cfast {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

constexpr Time shortest_interval = 10ms;

Item share(std::string about) {
  return {.type = "number", .unit = "1", .min = 0, .max = 1, .about = std::move(about)};
}

double share_in(const Action& action, const std::string& input) {
  const auto number = action.input<double>(input);
  if (number >= 0 && number <= 1) return number;
  throw Error(cat("input ", quote(input), " is ", number, "; it must be from 0 to 1"));
}

void declare_params(Setup& setup) {
  setup.declare_param("deck", {.type = "string", .about = "The CFAST input file"});
  setup.declare_param("program", {.type = "string", .about = "The CFAST executable to use"});
  setup.declare_param("keep",
                      {.about = "A folder for the final deck and CFAST's output, or false"});
  setup.declare_param("min_opening",
                      share("How far a wall vent stays open when an input shuts it"));
  setup.declare_param("opening_delay",
                      {.type = "string",
                       .about = "How much later vents move, so that changes share a run of CFAST"});
  setup.declare_param("max_solver_steps",
                      {.type = "integer",
                       .min = 1,
                       .max = 2e9,
                       .about = "The number of solver steps after which CFAST counts as stalled"});
}

Time opening_delay(const Setup& setup) {
  const auto text = setup.param<std::string>("opening_delay", "0s");
  try {
    // Half of all time is as good as never, and can be added without overflow.
    return std::min(Time(parse_duration(text)), Time::max() / 2);
  } catch (const Error& error) {
    throw Error(cat("parameter \"opening_delay\": ", error.what()));
  }
}

/// Nothing if no files are to be kept.
std::optional<fs::path> folder_to_keep(const Setup& setup) {
  const auto keep = setup.param("keep", Value::boolean(true));
  if (keep.kind() == Value::Kind::boolean) {
    const char* beside_log = std::getenv("METASYNC_FILES");
    if (!keep.as_bool() || beside_log == nullptr) return std::nullopt;
    return beside_log;
  }
  if (keep.kind() != Value::Kind::string || keep.as_string().empty()) {
    throw Error(cat("parameter \"keep\" is ", keep.brief(), "; give a folder, or false"));
  }
  fs::path folder = fs::path(keep.as_string()) / cat(setup.name(), ".files");
  std::error_code missing;
  if (fs::equivalent(fs::canonical(setup.param<std::string>("deck")).parent_path(), folder,
                     missing)) {
    throw Error(cat("the deck is in ", quote(folder.string()), ", whose files each run replaces; ",
                    "move it, or change the parameter `keep`"));
  }
  return folder;
}

class Cfast {
 public:
  explicit Cfast(Session& session, Setup& setup)
      : deck_(read_text(setup.param<std::string>("deck")), setup.param<std::string>("deck")),
        outputs_(outputs_of(deck_)),
        min_opening_(setup.param("min_opening", 0.0)),
        opening_delay_(opening_delay(setup)),
        chosen_program_(setup.param<std::string>("program", "")),
        step_(setup.step_size()) {
    declare_items(setup);
    if (step_ == 0) throw Error("the cfast adapter needs a `step`, such as 1s");
    if (const auto folder = folder_to_keep(setup)) archive_.emplace(*folder);
    settings_ = {.interval = std::clamp<Time>(setup.step(), shortest_interval, 1s),
                 .until = setup.until(),
                 .full_output = archive_.has_value()};
    if (!setup.params()["max_solver_steps"].is_null()) {
      settings_.max_solver_steps = setup.param<std::int64_t>("max_solver_steps");
    }
    Hooks hooks{.save = [this] { return state_.value(); },
                .restore = [this](const Value& saved) { state_ = State::from(saved); }};
    if (archive_) hooks.commit = std::bind_front(&Cfast::commit, this);
    session.offer(std::move(hooks));
    if (setup.describing()) return;

    batch::Job job{.name = "CFAST", .interpolate = true, .retains_folders = archive_.has_value()};
    job.prepare = std::bind_front(&Cfast::prepare, this);
    job.results = [this](const batch::Launch& launch, const std::string& used) {
      return results_of(deck_, outputs_, Controls(Value::from_bytes(used)), settings_, launch);
    };
    runner_ = std::make_unique<batch::Runner>(std::move(job), step_, settings_.until);
    write(Time::zero(), setup);
  }

  void act(Action& action) {
    if (!action.deliveries().empty()) {
      read_openings(action);
      read_fire_inputs(action);
    }
    const Time end = action.time() + action.step();
    if (end > state_.true_until) use_wanted_controls(action);
    if (archive_) action.note(state_.used);
    write(end, action);
  }

 private:
  void declare_items(Setup& setup) {
    for (const Output& output : outputs_) setup.declare_output(output.name, output.item);
    setup.declare_output("warning", {.type = "string",
                                     .about = "Says so if a rerun departs from the recorded past"});
    for (const Vent& vent : deck_.vents) {
      if (!vent.timed) continue;
      setup.declare_input(cat(vent.id, ".opening"), share("How far the vent is open, from 0 to 1"));
    }
    for (const Fire& fire : deck_.fires) {
      if (fire.name.empty()) continue;
      setup.declare_input(
          cat(fire.name, ".ignite"),
          {.type = "boolean", .about = "True lights the fire; false holds it back"});
      setup.declare_input(cat(fire.name, ".suppression"),
                          share("The share of the fire's heat release rate that is taken away"));
    }
  }

  void read_openings(const Action& action) {
    Controls controls(state_.wanted);
    const Time now = action.time();
    const Moment moment(now == Time::zero() ? now : now + opening_delay_, settings_.interval);
    for (const Vent& vent : deck_.vents) {
      const std::string input = cat(vent.id, ".opening");
      if (!vent.timed || !action.delivered(input)) continue;
      controls.open(vent, share_in(action, input), min_opening_, moment);
    }
    state_.want(controls, moment);
  }

  void read_fire_inputs(const Action& action) {
    Controls controls(state_.wanted);
    const Moment moment(action.time(), settings_.interval);
    for (const Fire& fire : deck_.fires) {
      if (fire.name.empty()) continue;
      if (const std::string input = cat(fire.name, ".ignite"); action.delivered(input)) {
        controls.ignite(fire, action.input<bool>(input), lit_at(fire, controls, moment), moment);
      }
      if (const std::string input = cat(fire.name, ".suppression"); action.delivered(input)) {
        controls.suppress(fire, share_in(action, input), lit_at(fire, controls, moment), moment);
      }
    }
    state_.want(controls, moment);
  }

  /// Nothing if the fire does not burn yet. Otherwise its ignition time, or where a target lit it,
  /// the time of the row before.
  std::optional<double> lit_at(const Fire& fire, const Controls& controls, const Moment& moment) {
    if (moment.is_start()) return std::nullopt;
    if (const auto time = controls.ignition_of(fire)) {
      return *time <= to_seconds(moment.last_row) ? time : std::nullopt;
    }
    const auto output = std::ranges::find(outputs_, cat(fire.name, ".ignited_at"), &Output::name);
    const Value first_row = values_at(moment.last_row).at(output - outputs_.begin());
    if (first_row.is_null()) return std::nullopt;
    return first_row.as_real() - to_seconds(settings_.interval);
  }

  /// A change that splits a slope of the deck alters that slope's rounding, and through the
  /// solver's choice of steps the last digits of earlier rows.
  void use_wanted_controls(Action& action) {
    const Time now = action.time();
    const auto recorded = values_at(now);
    state_.use_wanted();
    if (now == Time::zero()) return;
    const auto rerun = values_at(now);
    for (std::size_t i = 0; i < outputs_.size(); ++i) {
      if (outputs_[i].reading != Reading::layer || rerun[i] == recorded[i]) continue;
      return action.output(
          "warning", cat("with the change at ", format_duration(now.count()),
                         ", CFAST rounds differently before that time too: it now gives ",
                         rerun[i].json(), " for ", outputs_[i].name, ", where the record has ",
                         recorded[i].json(), ". So does the final deck"));
    }
  }

  batch::Launch prepare(const fs::path& folder, const std::string& used) {
    // Looked for only now, since a replay from the cache needs no CFAST.
    if (program_.empty()) program_ = find_cfast(chosen_program_);
    return prepare_run(program_, folder,
                       render(deck_, Controls(Value::from_bytes(used)), settings_));
  }

  std::vector<Value> values_at(Time time) {
    runner_->use_input(std::string(state_.used.bytes()));
    return runner_->values_at(time);
  }

  void write(Time time, Reply& reply) {
    const auto values = values_at(time);
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (!values[i].is_null()) reply.output(outputs_[i].name, values[i]);
    }
  }

  /// The action's note is the controls that it used. `state_` may be further on, and speculative.
  void commit(const Commit& commit) {
    // Another process of this simulator may have kept the steps between.
    if (commit.time != kept_until_) archive_->clear();
    kept_until_ = std::min(Time(step_.after(commit.time.count())), settings_.until);
    const bool last = kept_until_ == settings_.until;
    const fs::path run = runner_->folder_of(std::string(commit.note.bytes()), kept_until_, last);
    if (last) {
      archive_->finish(run);
    } else {
      archive_->follow(run, Moment(kept_until_, settings_.interval).last_row);
    }
  }

  Deck deck_;
  std::vector<Output> outputs_;
  double min_opening_;
  Time opening_delay_;
  std::string chosen_program_;
  StepSize step_;
  RunSettings settings_;
  fs::path program_;
  State state_;
  std::optional<Archive> archive_;
  Time kept_until_{};
  std::unique_ptr<batch::Runner> runner_;
};

}  // namespace
}  // namespace metasync::cfast

int main(int argc, char** /*argv*/) {
  using namespace metasync;
  std::unique_ptr<cfast::Cfast> simulator;
  const auto start = [&](Session& session) {
    Setup& setup = session.setup();
    if (argc > 1) {
      throw Error("the cfast adapter takes no `command`; name CFAST in the parameter `program`");
    }
    setup.roll_back_by(WayBack::save);
    cfast::declare_params(setup);
    if (!setup.describing() || !setup.params()["deck"].is_null()) {
      simulator = std::make_unique<cfast::Cfast>(session, setup);
    }
  };
  return run_session(start, [&](Action& action) { simulator->act(action); });
}
