#include "tests/simulation/random_spec.hpp"

#include "metasync/spec/spec.hpp"

namespace metasync::testing {
namespace {

// The order in which arguments are evaluated is unspecified, so each statement rolls once.

std::string random_relaxation(Dice& dice, int depth) {
  switch (dice.below(depth < 2 ? 6 : 3)) {
    case 0:
      return cat("{t_bound: ", dice.pick({0, 1, 2, 5, 9}), "ns}");
    case 1:
      return cat("{n_updates: ", dice.below(4), "}");
    case 2:
      return cat("{v_distance: ", dice.below(5), "}");
    case 3: {
      const std::string first = cat("{t_bound: ", 1 + dice.below(9), "ns, ");
      return cat(first, "n_updates: ", dice.below(5), "}");
    }
    default:
      break;
  }
  std::string text = dice.percent(50) ? "{all: [" : "{any: [";
  for (auto parts = dice.below(3); parts >= 0; --parts)
    text += random_relaxation(dice, depth + 1) + ", ";
  return text + "]}";
}

/// What a spec has besides plain toys.
struct Mix {
  std::int64_t simulators = 0;
  bool relaxed = false;
  bool continuous = false;
  bool things = false;
  bool reads = false;
  /// The step of those that may be in a loop, in nanoseconds, or empty.
  std::string loop_step{};
  bool fractions = false;
};

std::string any_simulator(Dice& dice, const Mix& mix) {
  return cat('s', dice.below(mix.simulators));
}

std::string random_step(Dice& dice, const Mix& mix) {
  return mix.fractions ? dice.pick({"3/2", "4/3", "5/3", "5/2", "17/7", "2", "15/4", "50/7"})
                       : dice.pick({"1", "2", "3", "4", "7"});
}

std::string random_settings(Dice& dice) {
  const std::string band = dice.percent(30) ? ", hysteresis: 2" : "";
  return band + (dice.percent(8) ? ", invariant: true}" : "}");
}

/// Levels are whole numbers, so that no margin is ever zero.
std::string own_conditions(Dice& dice, const Mix& mix, std::int64_t id, bool stepped,
                           bool locates) {
  const std::string other = any_simulator(dice, mix);
  const std::string tolerance = locates ? ", tolerance: 1ns" : "";
  const std::string threshold =
      stepped && other != cat('s', id) && dice.percent(50) ? other + ".x" : "3";
  std::string text = cat(", conditions: {c: {when: level < 0.5 + ", threshold, tolerance);
  text += random_settings(dice);
  if (dice.percent(50)) text += cat(", d: {when: level > 6.5", tolerance, "}, e: c and x > 0");
  return text + "}";
}

std::string random_simulator(Dice& dice, const Mix& mix, std::int64_t id) {
  std::string way = dice.pick({"save", "save", "save", "fork", "fork", "replay", "replay", "never",
                               "auto", "auto", "auto", "auto"});
  const bool may_loop = !mix.loop_step.empty() && way != "never" && dice.percent(85);
  std::string text =
      cat("  s", id,
          ": {command: [toy], replay_after_crash: true, max_restarts: 1000, rollback: ", way);
  const bool stepped =
      may_loop || (mix.loop_step.empty() && dice.percent(mix.continuous ? 70 : 45));
  // A step that may be cut cannot know in advance whether it lies within a run that ends early.
  const bool cuts = mix.continuous && stepped && !may_loop && way != "never" && dice.percent(50);
  if (stepped) text += cat(", step: ", may_loop ? mix.loop_step : random_step(dice, mix), "ns");
  if (mix.continuous && dice.percent(70)) text += own_conditions(dice, mix, id, stepped, cuts);
  text += cat(", params: {seed: ", dice.below(1'000'000));
  text += cat(", change: ", dice.pick({5, 20, 50, 100}));
  if (mix.continuous) text += cat(", flow: ", dice.pick({1, 10, 60}));
  if (cuts) text += dice.pick({"", "", ", finder: 1", mix.reads ? "" : ", early: 1"});
  if (cuts && way != "save" && dice.percent(50)) text += ", opaque: 1";
  if (mix.things) text += ", things: 1";
  if (!stepped && dice.percent(70))
    text += cat(", gaps: ", dice.pick({"[1, 2, 3]", "[0, 4]", "[5, 11]", "[2]"}));
  if (dice.percent(15) && !may_loop) text += ", deaf: 30";
  if (dice.percent(8)) text += ", stop: 4";
  if (dice.percent(8)) text += ", finish: 6";
  if (way == "auto") text += cat(", effects: ", dice.pick({0, 20, 100}));
  if (way == "auto" && !cuts)
    text += dice.pick({"", "", ", opaque: 1", may_loop ? "" : ", threads: 1", ", obstacles: 1"});
  if (dice.percent(30)) text += ", forgetful: 1";
  if (dice.percent(30)) text += ", late: 1";
  if (dice.percent(25)) text += ", commits: 1";
  if (dice.percent(30) && !cuts && !may_loop) text += cat(", fragile: ", 1 + dice.below(3));
  return text + "}}\n";
}

std::string shared_conditions(Dice& dice, const Mix& mix) {
  std::string text =
      cat("conditions:\n  c: {when: abs(", any_simulator(dice, mix), ".level - 2 * ");
  text += cat(any_simulator(dice, mix), ".level) < ", 3);
  text += random_settings(dice);
  text += cat("\n  d: ", any_simulator(dice, mix), ".level > 9 and not c or ");
  return text + any_simulator(dice, mix) + ".x > 4\n";
}

std::string continuous_dependency(Dice& dice, const Mix& mix, std::int64_t place) {
  const bool trend = dice.percent(35);
  const std::string supplier = trend || dice.percent(40) ? any_simulator(dice, mix) : "conditions";
  std::string text = cat("  - {from: ", supplier,
                         trend ? dice.pick({".level", ".level", ".x"}) : dice.pick({".c", ".d"}));
  text +=
      cat(", to: ", any_simulator(dice, mix), ".in", place, trend ? ", extrapolate: linear" : "");
  if (dice.percent(15)) text += ", transform: \"x > 0.5\"";
  if (dice.percent(30)) text += cat(", delay: ", dice.pick({1, 2, 6}), "ns");
  if (dice.percent(25)) text += ", wake: false";
  if (mix.relaxed && dice.percent(65))
    text += cat(", relax: {all: [", random_relaxation(dice, 1), ", {n_updates: 9}]}");
  return text + "}\n";
}

std::string random_dependency(Dice& dice, const Mix& mix, std::int64_t place) {
  const std::int64_t simulators = mix.simulators;
  const std::string read =
      mix.reads ? dice.pick({"", "", "", "start", "end", "end", "mean", "linear"}) : "";
  const std::string input = read == "linear" ? "line" : "in";
  const std::string from = cat("  - {from: s", dice.below(simulators), '.');
  const std::string to = cat(", to: s", dice.below(simulators), '.');
  const std::int64_t shape = dice.below(10);
  std::string text = shape < 2    ? cat(from, "mail", to, "inbox, kind: message")
                     : shape == 2 ? cat(from, "post.*", to, "inbox, kind: message")
                     : shape == 3 ? cat(from, "room.*", to, input, place, ".*")
                     : shape == 4 ? cat(from, dice.pick({"x", "room.*"}), to, "total, combine: sum")
                                  : cat(from, dice.pick({"x", "y"}), to, input, place);
  const bool takes_any_read = shape == 3 || shape > 4;
  if (read == "start" || read == "end" || (takes_any_read && !read.empty()))
    text += ", read: " + read;
  if (shape > 4 && dice.percent(15)) text += ", transform: \"x > 1\"";
  if (dice.percent(30)) text += cat(", delay: ", dice.pick({1, 2, 6}), "ns");
  if (dice.percent(25)) text += ", wake: false";
  if (shape > 2 && mix.relaxed && dice.percent(65))
    text += ", relax: " + random_relaxation(dice, 0);
  return text + "}\n";
}

std::string spec_of(Dice& dice, const Mix& mix) {
  std::string text = cat("until: ", dice.pick({0, 9, 20, 20, 30, 30, 41, 41}), "ns\n");
  text += cat("max_speculation: ", dice.pick({1, 3, 8, 32}), "\n");
  if (dice.percent(mix.continuous ? 60 : 10)) {
    text += cat("window: {kind: ", dice.pick({"fixed", "adaptive", "predicted"}));
    text += cat(", length: ", dice.pick({1, 6, 20}));
    text += cat("ns, drift: ", dice.pick({0, 1, 4}), "}\n");
  }
  if (mix.reads) text += dice.pick({"", "read: end\n", "read: end\n", "read: mean\n"});
  if (!mix.loop_step.empty())
    text += cat("iterate: {acceleration: none, on_failure: warn, max_passes: ", 1 + dice.below(3),
                "}\n");
  if (mix.continuous) text += shared_conditions(dice, mix);
  if (mix.things) text += "objects: [\"s*\"]\n";
  text += cat("checkpoint_every: ", dice.pick({"never", "1ms", "50ms"}), "\nsimulators:\n");
  for (std::int64_t id = 0; id < mix.simulators; ++id) text += random_simulator(dice, mix, id);
  text += "dependencies:\n";
  for (std::int64_t place = dice.below(2 * mix.simulators + 3); place > 0; --place) {
    text += mix.continuous && dice.percent(65) ? continuous_dependency(dice, mix, place)
                                               : random_dependency(dice, mix, place);
  }
  return text;
}

/// Many a random choice of reads makes a cycle that has no meaning.
bool is_valid(const std::string& text, const Mix& mix) {
  try {
    const Plan plan = spec::parse_spec(text, "seed.yaml").plan;
    return (plan.simulators.back().builtin == Builtin::loop) == (!mix.loop_step.empty());
  } catch (const SpecError&) {
    return false;
  }
}

}  // namespace

std::string random_spec(Dice& dice) {
  Mix mix{.simulators = 1 + dice.below(5)};
  mix.relaxed = dice.percent(60);
  mix.continuous = dice.percent(40);
  mix.things = dice.percent(25);
  mix.reads = dice.percent(30);
  mix.fractions = dice.percent(35);
  if (mix.reads && !mix.things && dice.percent(40))
    mix.loop_step = mix.fractions ? random_step(dice, mix) : dice.pick({"2", "3", "7"});
  while (true) {
    std::string text = spec_of(dice, mix);
    if (!mix.reads || is_valid(text, mix)) return text;
  }
}

}  // namespace metasync::testing
