// METASYNC_SEEDS sets how many seeds each test draws, and METASYNC_FIRST_SEED where they start.
#include <gtest/gtest.h>

#include "metasync/spec/spec.hpp"
#include "tests/simulation/random_spec.hpp"
#include "tests/simulation/setting.hpp"
#include "tests/simulation/world.hpp"

namespace metasync::testing {
namespace {

struct Trial {
  Trial(std::uint64_t seed, PolicyKind policy, bool faults, sync::Options options = {}) {
    options.check_all_invariants = true;
    Dice dice(seed);
    text = random_spec(dice);
    plan = spec::parse_spec(text, "seed.yaml").plan;
    plan.policy = policy;
    truth = run_reference(plan);
    const Weather weather = Weather::random(dice, faults);
    // A check of rollbacks does every action twice on purpose.
    for (SimulatorPlan& simulator : plan.simulators) {
      Value::Members params = simulator.params.members();
      std::erase_if(params, [&](const auto& one) {
        return options.check_rollback && one.first == "effects";
      });
      simulator.params = Value::object(params);
    }
    outcome = simulate(plan, truth, weather, dice, options);
    fault = fault_in(outcome, plan, truth, weather);
  }

  std::string text;
  Plan plan;
  Truth truth;
  Outcome outcome;
  std::string fault;
};

class EverySeed : public ::testing::TestWithParam<PolicyKind> {
 protected:
  /// Gives the rollbacks and the restarts by way back.
  static std::map<WayBack, sync::Statistics> run_seeds(bool faults) {
    std::map<WayBack, sync::Statistics> totals;
    const std::uint64_t first = setting("METASYNC_FIRST_SEED", faults ? 1'000'000 : 0);
    for (std::uint64_t seed = first; seed < first + setting("METASYNC_SEEDS", 2000); ++seed) {
      const Trial trial(seed, GetParam(), faults);
      if (!trial.fault.empty()) {
        ADD_FAILURE() << "seed " << seed << ": " << trial.fault << '\n' << trial.text;
        break;
      }
      for (std::size_t id = 0; id < trial.plan.wrapped(); ++id) {
        sync::Statistics& total = totals[trial.plan.simulators[id].way_back];
        total.rollbacks += trial.outcome.statistics[id].rollbacks;
        total.restarts += trial.outcome.statistics[id].restarts;
      }
    }
    return totals;
  }
};

TEST_P(EverySeed, GivesTheHistoryOfTheReferenceUnderAnyDelays) {
  auto totals = run_seeds(false);
  for (const WayBack way : {WayBack::save, WayBack::automatic, WayBack::fork, WayBack::replay})
    EXPECT_EQ(totals[way].rollbacks > 0, GetParam() >= PolicyKind::optimistic) << name_of(way);
  EXPECT_EQ(totals[WayBack::never].rollbacks, 0U);
}

TEST_P(EverySeed, GivesTheHistoryOfTheReferenceThroughCrashesAndReconnects) {
  for (const auto& [way, total] : run_seeds(true)) EXPECT_GT(total.restarts, 0U) << name_of(way);
}

INSTANTIATE_TEST_SUITE_P(Policies, EverySeed,
                         ::testing::Values(PolicyKind::lockstep, PolicyKind::conservative,
                                           PolicyKind::optimistic, PolicyKind::hybrid),
                         [](const auto& info) {
                           return std::string(
                               policy_names.at(static_cast<std::size_t>(info.param)));
                         });

TEST(TheRollbackCheck, GivesTheHistoryOfTheReference) {
  for (std::uint64_t seed = 0; seed < setting("METASYNC_SEEDS", 2000) / 4; ++seed) {
    const Trial trial(seed, PolicyKind::conservative, false, {.check_rollback = true});
    ASSERT_EQ(trial.fault, "") << "seed " << seed << '\n' << trial.text;
  }
}

TEST(TheSeeds, ReachCutStepsBrokenInvariantsRefusedWritesAndLoopsWithRollbacks) {
  int cuts = 0;
  int breaches = 0;
  int refusals = 0;
  int loops = 0;
  for (std::uint64_t seed = 0; seed < 600; ++seed) {
    const Trial trial(seed, PolicyKind::optimistic, false);
    if (std::ranges::none_of(trial.outcome.statistics, &sync::Statistics::rollbacks)) continue;
    cuts += trial.truth.cut_steps > 0 ? 1 : 0;
    breaches += trial.truth.breach.empty() ? 0 : 1;
    loops += trial.truth.repeated_passes > 0 ? 1 : 0;
    refusals += trial.truth.refusals > 0 ? 1 : 0;
  }
  EXPECT_GT(cuts, 5);
  EXPECT_GT(breaches, 0);
  EXPECT_GT(refusals, 5);
  EXPECT_GT(loops, 0);
}

bool is_caught(sync::Sabotage sabotage, PolicyKind policy) {
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    if (!Trial(seed, policy, false, {.sabotage = sabotage}).fault.empty()) return true;
  }
  return false;
}

TEST(TheSeededTest, CatchesASynchronizerThatIgnoresLateDeliveries) {
  EXPECT_TRUE(is_caught(sync::Sabotage::ignore_stragglers, PolicyKind::optimistic));
}

TEST(TheSeededTest, CatchesASynchronizerThatKeepsWithdrawnDeliveries) {
  EXPECT_TRUE(is_caught(sync::Sabotage::keep_withdrawn, PolicyKind::optimistic));
}

TEST(TheSeededTest, CatchesBoundsThatAreOneMicrostepTooHigh) {
  EXPECT_TRUE(is_caught(sync::Sabotage::hasty_bounds, PolicyKind::conservative));
}

}  // namespace
}  // namespace metasync::testing
