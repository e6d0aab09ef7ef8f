// The seeded specs again, with their simulators put into shared processes at random.
#include <gtest/gtest.h>

#include "metasync/spec/spec.hpp"
#include "tests/simulation/random_spec.hpp"
#include "tests/simulation/setting.hpp"
#include "tests/simulation/world.hpp"

namespace metasync::testing {
namespace {

// A toy that crashes or hangs on input that is not real costs the others in its process a restart.
bool may_end_its_process(const SimulatorPlan& simulator) {
  return simulator.way_back != WayBack::automatic &&
         simulator.params["fragile"].small_integer().value_or(0) >= 2;
}

void share_at_random(Plan& plan, Dice& dice, bool faults) {
  std::array<std::optional<std::uint32_t>, 2> firsts;
  for (std::uint32_t id = 0; id < plan.wrapped(); ++id) {
    if (dice.percent(15) || (!faults && may_end_its_process(plan.simulators[id]))) continue;
    std::optional<std::uint32_t>& first = firsts[dice.percent(80) ? 0 : 1];
    plan.simulators[id].process = first = first.value_or(id);
  }
}

class SharedProcesses : public ::testing::TestWithParam<std::tuple<PolicyKind, bool>> {};

TEST_P(SharedProcesses, GiveTheHistoryEffectsAndLogsOfTheReference) {
  const auto [policy, faults] = GetParam();
  std::map<WayBack, std::uint64_t> rollbacks;
  const std::uint64_t first = setting("METASYNC_FIRST_SEED", 2'000'000);
  for (std::uint64_t seed = first; seed < first + setting("METASYNC_SEEDS", 400); ++seed) {
    Dice dice(seed);
    const std::string text = random_spec(dice);
    Plan plan = spec::parse_spec(text, "seed.yaml").plan;
    plan.policy = policy;
    share_at_random(plan, dice, faults);
    const Truth truth = run_reference(plan);
    Weather weather = Weather::random(dice, faults);
    weather.worker_crashes += faults ? 1 : 0;
    const Outcome outcome = simulate(plan, truth, weather, dice, {.check_all_invariants = true});
    std::string layout;
    for (std::size_t id = 0; id < outcome.statistics.size(); ++id) {
      const SimulatorPlan& simulator = plan.simulators[id];
      layout += simulator.process ? cat(*simulator.process, ' ') : "- ";
      if (simulator.process) rollbacks[simulator.way_back] += outcome.statistics[id].rollbacks;
    }
    ASSERT_EQ(fault_in(outcome, plan, truth, weather), "")
        << "seed " << seed << ", processes " << layout << '\n'
        << text;
  }
  if (policy != PolicyKind::optimistic) return;
  for (const WayBack way : {WayBack::save, WayBack::automatic, WayBack::fork, WayBack::replay})
    EXPECT_GT(rollbacks[way], 0U) << name_of(way);
}

INSTANTIATE_TEST_SUITE_P(
    Policies, SharedProcesses,
    ::testing::Combine(::testing::Values(PolicyKind::lockstep, PolicyKind::conservative,
                                         PolicyKind::optimistic, PolicyKind::hybrid),
                       ::testing::Bool()));

}  // namespace
}  // namespace metasync::testing
