// A spec as plain data: the simulators, the dependencies and the settings of a run.
#pragma once

#include <array>
#include <functional>
#include <string>
#include <vector>

#include "metasync/model/carrier.hpp"
#include "metasync/model/combine.hpp"
#include "metasync/model/condition.hpp"
#include "metasync/model/item.hpp"

namespace metasync {

/// Where something was written, for messages.
struct Place {
  std::string file{};
  /// From 1; zero when there is no line.
  int line = 0;
  int column = 0;
  /// The whole file, shared by its places.
  std::shared_ptr<const std::string> text{};

  /// "file:line:column: cause", the line with a caret, then any further lines of `message`.
  std::string say(std::string_view message) const;
};

/// A fault in the spec or the command line, as opposed to one in a run.
struct SpecError : Error {
  using Error::Error;
  SpecError(const Place& place, std::string_view message) : Error(place.say(message)) {}
};

enum class PolicyKind : std::uint8_t { lockstep, conservative, optimistic, hybrid };
inline constexpr std::array<std::string_view, 4> policy_names = {"lockstep", "conservative",
                                                                 "optimistic", "hybrid"};

/// How speculation is cut into phases.
struct Window {
  enum class Kind : std::uint8_t { none, fixed, adaptive, predicted };

  Kind kind = Kind::none;
  /// Of each phase, of the first, or of the longest.
  Nanos length = 0;
  /// How far an operand of a condition may leave its own prediction; zero is any distance.
  double drift = 0;
};

struct ConditionPlan : Condition {
  /// The run fails when it is false.
  bool invariant = false;
  /// Set if it only stands for an invariant of one simulator: the text of that one.
  std::string stands_for{};
  Place place{};
};

/// What the daemon itself does as if it were a simulator, with no process.
enum class Builtin : std::uint8_t { none, conditions, objects, loop };

using Environment = std::map<std::string, std::string>;

struct SimulatorPlan {
  std::string name{};
  /// The name under `simulators`, if it is one of the copies of that.
  std::string copy_of{};
  /// Simulators with the same number share a process. It is the place of the first of them.
  std::optional<std::uint32_t> process{};
  /// The spec asks for that with `processes`. Otherwise it may have a process of its own instead.
  bool must_share = false;
  /// Empty for a program that uses the wrapper SDK.
  std::string adapter{};
  std::vector<std::string> command{};
  Environment environment{};
  /// Where the command runs, from the spec's folder; empty is that folder.
  std::string cwd{};
  /// Zero for an event-based simulator.
  StepSize step{};
  Value params = Value::object({});
  /// Declarations made in the spec. They add to the simulator's own.
  Items inputs{};
  Items outputs{};
  WayBack way_back = WayBack::automatic;
  /// How often one action may crash the simulator before the run ends.
  int max_restarts = 2;
  /// Whether a `rollback: never` simulator may be replayed after a crash.
  bool replay_after_crash = false;
  Nanos start_timeout = forever;
  Nanos action_timeout = forever;
  /// For the code that runs once the simulator is told that the run is over.
  Nanos finish_timeout = forever;
  /// The settings of its host or job step; null on the daemon's host.
  Value placement{};
  /// They are outputs of it.
  std::vector<ConditionPlan> conditions{};
  bool shares_objects = false;
  /// It reads an item of Plan::unrecorded, so its committed actions cannot be replayed.
  bool reads_unrecorded = false;
  /// Its outputs follow from its inputs and the time alone.
  bool stateless = false;
  /// The built-in simulator that repeats its steps, if it is a member of a loop.
  std::optional<std::uint32_t> loop{};
  /// See Pace::first_microstep. Its cascades are counted from the second.
  std::uint32_t first_microstep = 0;
  std::uint32_t cascade_from = 0;
  Builtin builtin = Builtin::none;
  Place place{};

  /// Whether the program that does its actions comes with metasync.
  bool is_shipped() const { return !adapter.empty() && adapter != "stdio"; }
};

/// One entry of `dependencies`, for one supplier and one consumer.
struct DependencyPlan {
  std::uint32_t supplier = 0;
  std::uint32_t consumer = 0;
  /// The stars of `output` are filled into those of `input`.
  std::string output{};
  std::string input{};
  bool wake = true;
  /// With a `*`: an output for which the consumer has no input is left out, and is no fault.
  bool skips_unmatched = false;
  Combine combine = Combine::none;
  /// Its `adapt` is the transform alone; units are known only once the simulators have started.
  DeliveryRules rules{};
  /// The unit that the transform's argument is in. Empty converts to the consumer's unit.
  std::string transform_unit{};
  /// Its place in the spec's list.
  std::uint32_t entry = 0;
  /// It serves a condition or shared objects, and the spec does not list it.
  bool implied = false;
  /// Its `read` is its own, and not the spec's default.
  bool states_read = false;
  /// Each pass of a loop gives it a new value.
  bool in_loop = false;
  Place from{};
  Place to{};
};

/// Why two dependencies cannot go into one input, to follow a sentence that names them; or empty.
std::string input_clash(const DependencyPlan& first, const DependencyPlan& second);

inline constexpr std::string_view mixed_kinds =
    " is read both as messages and as a value\n"
    "give every dependency on it `kind: message`, or write the value to another output";

/// One entry of `changes`, for one simulator.
struct ChangePlan {
  enum class Kind : std::uint8_t { value, release, send };

  Nanos at = 0;
  std::uint32_t simulator = 0;
  std::string input{};
  Kind kind = Kind::value;
  Value value{};
  /// That of the value; empty is the input's own.
  std::string unit{};
  Place place{};
};
inline constexpr std::array<std::string_view, 3> change_kinds = {"value", "release", "send"};

/// Gives the conversion between two units, or null if they are the same. Throws Error.
using UnitConverter =
    std::function<std::function<Value(const Value&)>(const std::string&, const std::string&)>;

/// How the step of a loop is repeated until its members agree.
struct Iteration {
  enum class Acceleration : std::uint8_t { iqn_ils, aitken, none };

  double tolerance = 1e-6;
  double absolute = 0;
  std::uint32_t max_passes = 100;
  Acceleration acceleration = Acceleration::iqn_ils;
  /// Whether the run goes on after a step that did not agree.
  bool only_warns = false;
};

/// A loop's output that stands for an item of a later member has this in front of that item's name.
inline constexpr std::string_view guess_prefix = "guess.";

struct Plan {
  Nanos until = 0;
  PolicyKind policy = PolicyKind::hybrid;
  std::uint32_t max_microsteps = 1000;
  /// The most actions that a simulator may have done speculatively.
  std::uint32_t max_speculation = 32;
  /// Wall time between global checkpoints; `forever` takes none.
  Nanos checkpoint_every = 1'000'000'000;
  Window window{};
  Iteration iteration{};
  /// A step reads an event-based simulator at its end, and so waits for all of an instant. The run
  /// can then end only between instants.
  bool waits_out_instants = false;
  /// Those that are built in come last.
  std::vector<SimulatorPlan> simulators{};
  std::vector<DependencyPlan> dependencies{};
  /// In the order of their times, and then as written.
  std::vector<ChangePlan> changes{};
  /// Full names of the items whose last values are the run's headline results.
  std::vector<std::string> results{};
  /// Full names, which may hold `*`, of the items whose values the record leaves out.
  std::vector<std::string> unrecorded{};
  UnitConverter convert_units{};
  /// Where commands run.
  std::string folder{};

  /// How many simulators have a wrapper.
  std::size_t wrapped() const;
  /// A simulator may yet declare at start-up that it cuts steps.
  Pace pace_of(std::size_t simulator) const;
  /// The consumer's step, if the dependency is read at the end of each; otherwise zero.
  StepSize read_step(const DependencyPlan& dependency) const {
    return dependency.rules.read == Read::start ? StepSize() : simulators[dependency.consumer].step;
  }
  std::string from_name(const DependencyPlan& dependency) const;
  std::string to_name(const DependencyPlan& dependency) const;
};

}  // namespace metasync
