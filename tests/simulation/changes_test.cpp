// Seeded runs with changes: in the spec, and made by a driver at the present time. Either must give
// the history of the reference, which knows them all beforehand.
#include "metasync/spec/changes.hpp"

#include <gtest/gtest.h>

#include "metasync/spec/spec.hpp"
#include "metasync/sync/kernel/present.hpp"
#include "tests/simulation/random_spec.hpp"
#include "tests/simulation/setting.hpp"
#include "tests/simulation/world.hpp"

namespace metasync::testing {
namespace {

using Kind = ChangePlan::Kind;

ChangePlan random_change(Dice& dice, const Plan& plan) {
  ChangePlan change{.at = dice.below(plan.until + 1)};
  change.value = Value::integer(dice.below(9));
  std::vector<const DependencyPlan*> listed;
  for (const DependencyPlan& dependency : plan.dependencies) {
    // The reference orders messages that are read at a step's end only if each step reads.
    const bool is_deaf = !plan.simulators[dependency.consumer].params["deaf"].is_null();
    if (!dependency.implied && !(is_deaf && dependency.rules.message))
      listed.push_back(&dependency);
  }
  if (listed.empty() || dice.percent(20)) {
    change.simulator = dice.below(static_cast<std::int64_t>(plan.wrapped()));
    change.kind = dice.pick({Kind::value, Kind::send});
    change.input = change.kind == Kind::send ? "hotline" : "knob";
    return change;
  }
  const DependencyPlan& dependency = *listed[dice.below(std::ssize(listed))];
  change.simulator = dependency.consumer;
  change.input = fill(dependency.input, {dice.pick({"0", "1"})});
  if (dice.percent(45)) change.kind = dependency.rules.message ? Kind::send : Kind::release;
  if (change.kind == Kind::release) change.value = {};
  if (dependency.rules.message && change.kind == Kind::value)
    change.value = Value::array(std::array{change.value, change.value});
  return change;
}

std::vector<ChangePlan> random_changes(Dice& dice, const Plan& plan) {
  std::vector<ChangePlan> changes(1 + dice.below(10));
  for (ChangePlan& change : changes) change = random_change(dice, plan);
  return changes;
}

std::string yaml_of(const std::vector<ChangePlan>& changes, const Plan& plan) {
  std::string text = "changes:\n";
  for (const ChangePlan& change : changes)
    text += cat("  - ", spec::entry_of(change, plan).json(), '\n');
  return text;
}

struct Mode {
  bool faults = false;
  bool live = false;
  /// Some step reads an event-based simulator at its end.
  bool awaits_events = false;
  /// Where a live run stands, or else from the record of a finished one.
  bool branches = false;
};

/// What the seeds have reached.
struct Counts {
  std::uint64_t rollbacks = 0;
  std::uint64_t restarts = 0;
  std::uint64_t live_changes = 0;
  std::uint64_t put_off = 0;
  std::uint64_t values_read = 0;
  std::uint64_t adopted = 0;
  std::uint64_t not_copied = 0;
  std::uint64_t records_branched = 0;
};

class Trial {
 public:
  Trial(std::uint64_t seed, PolicyKind policy, Mode mode, Counts& counts)
      : dice_(seed), counts_(counts), text_(random_spec(dice_)) {
    plan_ = spec::parse_spec(text_, "seed.yaml").plan;
    while (mode.awaits_events && !plan_.waits_out_instants)
      plan_ = spec::parse_spec(text_ = random_spec(dice_), "seed.yaml").plan;
    const std::string bare = text_;
    std::vector<ChangePlan> changes = random_changes(dice_, plan_);
    plan_ = spec::parse_spec(bare + yaml_of(changes, plan_), "seed.yaml").plan;
    plan_.policy = policy;
    if (mode.live) write_script(changes);
    text_ = bare + yaml_of(changes, plan_);
    whole_ = spec::parse_spec(text_, "seed.yaml").plan;
    truth_ = run_reference(whole_);

    Weather weather = Weather::random(dice_, mode.faults);
    if (mode.live) weather.drive = [this](sync::MetaSynchronizer& run) { return drive(run); };
    if (mode.branches && mode.live) {
      weather.branches = 30;
      if (mode.faults && dice_.percent(40)) share_a_process();
      weather.obstacles = mode.faults ? dice_.pick({0, 20}) : 0;
    } else if (mode.branches) {
      weather.branch_record = [&] { return branch_record(bare, changes); };
    }
    // The record has the changes so far, and the rest may as well be known.
    weather.before_resume = [this] { plan_.changes = whole_.changes; };
    const Outcome outcome = simulate(plan_, truth_, weather, dice_,
                                     {.check_all_invariants = true, .is_live = mode.live});
    fault_ = fault_in(outcome, whole_, truth_, weather);
    counts.adopted += outcome.adopted;
    counts.not_copied += outcome.not_copied;
    for (const sync::Statistics& one : outcome.statistics) {
      counts.rollbacks += one.rollbacks;
      counts.restarts += one.restarts;
    }
  }

  std::string fault() const { return fault_.empty() ? "" : cat(fault_, '\n', text_); }

 private:
  /// Adds to `changes` those that the driver is to make, as they are to be recorded.
  void write_script(std::vector<ChangePlan>& changes) {
    script_[0];
    for (int stops = 0; stops < 4; ++stops) script_[dice_.below(plan_.until + 1)];
    for (const ChangePlan& change : random_changes(dice_, plan_))
      script_[change.at].push_back(change);
    for (auto& [time, made] : script_) {
      for (ChangePlan& change : made) {
        change.at += is_awaited(change.simulator, time) ? 1 : 0;
        changes.push_back(change);
      }
    }
  }

  void share_a_process() {
    for (std::uint32_t id = 0; id < plan_.wrapped(); ++id) {
      if (id == 0 || dice_.percent(85)) plan_.simulators[id].process = 0;
    }
  }

  /// Adds changes from some time on, which it gives, and makes the truth that of the branch.
  Nanos branch_record(const std::string& bare, std::vector<ChangePlan> changes) {
    // As for `metasync branch`, it is a time that the parent has reached.
    const Nanos reached = truth_.history.empty() ? 0 : std::get<0>(*truth_.history.rbegin()).time;
    const Nanos time = dice_.below(reached + 1);
    for (ChangePlan& change : random_changes(dice_, plan_)) {
      change.at = std::max(change.at, time);
      changes.push_back(change);
    }
    whole_ = spec::parse_spec(text_ = bare + yaml_of(changes, plan_), "seed.yaml").plan;
    truth_ = run_reference(whole_);
    ++counts_.records_branched;
    return time;
  }

  bool is_awaited(std::size_t id, Nanos time) const {
    const std::vector<bool> awaited = sync::EndReads(plan_).awaited_at(time);
    return !awaited.empty() && awaited[id];
  }

  bool drive(sync::MetaSynchronizer& run) {
    sync::Present* present = run.present();
    if (run.ending() || present == nullptr || !present->is_reached()) return false;
    check_values(*present);
    const auto stop = script_.find(present->time());
    for (const ChangePlan& change : stop->second) {
      if (present->change({change})[0].at != change.at) throw Error("a change has another time");
      ++counts_.live_changes;
      counts_.put_off += change.at > stop->first ? 1 : 0;
    }
    // A branch may come between the changes and the next advance.
    if (!std::exchange(stop->second, {}).empty()) return true;
    present->move_to(std::next(stop) != script_.end() ? std::next(stop)->first : forever);
    return true;
  }

  void check_values(const sync::Present& present) {
    std::map<std::string, std::string> expected;
    for (const auto& [tag, name, json] : truth_.history) {
      const std::string owner = name.substr(0, name.find('.'));
      const auto id = std::ranges::find(plan_.simulators, owner, &SimulatorPlan::name) -
                      plan_.simulators.begin();
      const bool is_final =
          tag <= Tag{present.time(), 0} || (tag.time == present.time() && is_awaited(id, tag.time));
      if (is_final && !json.starts_with('[')) expected[name] = json;
    }
    for (const auto& [name, json] : expected) {
      ++counts_.values_read;
      if (const std::string got = present.value_of(name).json(); got != json)
        throw Error(cat("at ", present.time(), "ns ", name, " reads ", got, ", not ", json));
    }
  }

  Dice dice_;
  Counts& counts_;
  std::string text_;
  /// Without the driver's changes, and with them.
  Plan plan_;
  Plan whole_;
  Truth truth_;
  /// By the times at which the driver stops.
  std::map<Nanos, std::vector<ChangePlan>> script_;
  std::string fault_;
};

class SeedsWithChanges : public ::testing::TestWithParam<PolicyKind> {
 protected:
  static constexpr std::uint64_t default_seeds = 2000;

  /// A run with fewer seeds, as under the sanitizers, need not reach every case.
  static void expect_reached(std::uint64_t count, const char* what) {
    EXPECT_TRUE(count > 0 || setting("METASYNC_SEEDS", default_seeds) < default_seeds) << what;
  }

  static Counts run_seeds(Mode mode) {
    Counts counts;
    const std::uint64_t first = setting("METASYNC_FIRST_SEED", mode.faults ? 3'000'000 : 2'000'000);
    const std::uint64_t share = mode.awaits_events ? 80 : mode.branches ? 40 : 20;
    const auto seeds = std::max<std::uint64_t>(setting("METASYNC_SEEDS", default_seeds) / share, 5);
    for (std::uint64_t seed = first; seed < first + seeds; ++seed) {
      const std::string fault = Trial(seed, GetParam(), mode, counts).fault();
      if (fault.empty()) continue;
      ADD_FAILURE() << "seed " << seed << ": " << fault;
      break;
    }
    if (GetParam() == PolicyKind::optimistic) expect_reached(counts.rollbacks, "rollbacks");
    if (mode.faults) expect_reached(counts.restarts, "restarts");
    // In a live run, a fragile toy that dies while it runs ahead may cost a restart too.
    EXPECT_TRUE(mode.faults || mode.live || counts.restarts == 0);
    if (mode.live) expect_reached(std::min(counts.live_changes, counts.values_read), "live use");
    return counts;
  }
};

TEST_P(SeedsWithChanges, InTheSpecGiveTheHistoryOfTheReference) { run_seeds({}); }

TEST_P(SeedsWithChanges, InTheSpecGiveItThroughCrashes) { run_seeds({.faults = true}); }

TEST_P(SeedsWithChanges, FromADriverGiveTheHistoryAndTheValuesOfAFreshRun) {
  run_seeds({.live = true});
}

TEST_P(SeedsWithChanges, ArePutOffWhereAStepHasReadTheEventsOfThePresentTime) {
  expect_reached(run_seeds({.live = true, .awaits_events = true}).put_off, "put_off");
}

TEST_P(SeedsWithChanges, FromADriverGiveThemThroughCrashes) {
  run_seeds({.faults = true, .live = true});
}

TEST_P(SeedsWithChanges, InBranchesOfALiveRunAndInItsParentGiveTheSame) {
  expect_reached(run_seeds({.live = true, .branches = true}).adopted, "adopted");
}

TEST_P(SeedsWithChanges, InBranchesGiveTheSameThroughCrashesAndObstacles) {
  expect_reached(run_seeds({.faults = true, .live = true, .branches = true}).not_copied,
                 "not_copied");
}

TEST_P(SeedsWithChanges, InABranchOfARecordGiveTheSame) {
  expect_reached(run_seeds({.faults = true, .branches = true}).records_branched,
                 "records_branched");
}

INSTANTIATE_TEST_SUITE_P(Policies, SeedsWithChanges,
                         ::testing::Values(PolicyKind::lockstep, PolicyKind::conservative,
                                           PolicyKind::optimistic, PolicyKind::hybrid),
                         [](const auto& info) {
                           return std::string(
                               policy_names.at(static_cast<std::size_t>(info.param)));
                         });

}  // namespace
}  // namespace metasync::testing
