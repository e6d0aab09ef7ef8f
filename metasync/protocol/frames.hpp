// The frames between the daemon and a worker, which is one process of one simulator.
#pragma once

#include <string>
#include <variant>
#include <vector>

#include "metasync/model/combine.hpp"
#include "metasync/model/condition.hpp"
#include "metasync/model/item.hpp"
#include "metasync/model/relaxation.hpp"
#include "metasync/protocol/codec.hpp"

namespace metasync::wire {

constexpr std::uint32_t protocol_version = 1;
/// The version of a Begin whose step is a fraction. A worker that would round it refuses this.
constexpr std::uint32_t fractional_step_version = 2;

/// A bound of a relaxation; its parts follow it in the list.
struct Bound {
  Relaxation::Kind kind = Relaxation::Kind::all;
  std::int64_t limit = 0;
  Value distance{};
  std::uint32_t parts = 0;

  static void fields(auto& m, auto& io) { io(m.kind, m.limit, m.distance, m.parts); }
};

/// A dependency as its supplier knows it.
struct Reading {
  /// The output's name, which may hold `*`.
  std::string pattern{};
  bool message = false;
  /// Empty if every update is to count as delivered.
  std::vector<Bound> relaxation{};
  bool lone_t_bound = false;

  static void fields(auto& m, auto& io) { io(m.pattern, m.message, m.relaxation, m.lone_t_bound); }
};

std::vector<Bound> flatten(const Relaxation& relaxation);
/// Throws Malformed.
Relaxation unflatten(const std::vector<Bound>& bounds);

/// A condition that the worker evaluates.
struct LocalCondition {
  std::string name{};
  std::string when{};
  std::vector<Operand> operands{};
  Nanos tolerance = 0;
  Value hysteresis{};

  static void fields(auto& m, auto& io) {
    io(m.name, m.when, m.operands, m.tolerance, m.hysteresis);
  }
};

/// The first frame that a worker gets.
struct Begin {
  std::uint32_t version = protocol_version;
  std::string name{};
  Value params{};
  Pace pace{};
  std::uint32_t max_microsteps = 0;
  bool describing = false;
  std::vector<Reading> readings{};
  /// The spec's declarations.
  Value inputs{};
  Value outputs{};
  struct More {
    std::vector<LocalCondition> conditions{};
    /// The outputs that end a phase when they leave their predictions.
    std::vector<std::string> drift_checked{};
    bool phases = false;
    bool trends = false;
    bool shares_objects = false;

    static void fields(auto& m, auto& io) {
      io(m.conditions, m.drift_checked, m.phases, m.trends, m.shares_objects);
    }
  } more{};

  bool extended() const {
    return !more.conditions.empty() || more.phases || more.trends || more.shares_objects;
  }
  static void fields(auto& m, auto& io) {
    io(m.version, m.name, m.params, m.pace.step.numerator, m.pace.until, m.max_microsteps,
       m.describing, m.readings, m.inputs, m.outputs);
    if (m.version == fractional_step_version) io(m.pace.step.denominator);
  }
};

/// Gives one dependency into the worker a number, until the next Restore.
struct Slot {
  std::uint32_t number = 0;
  std::string input{};
  bool message = false;
  bool wake = true;
  Combine combine = Combine::none;
  /// Orders the suppliers of a combined input. Otherwise it is empty, or `trend_source`.
  std::string source{};

  static void fields(auto& m, auto& io) {
    io(m.number, m.input, m.message, m.wake, m.combine, m.source);
  }
};

/// Marks a slot whose values are packed trends.
inline constexpr const char* trend_source = "linear";
/// Marks a slot of changes. `[value]` or `[value, slope]` holds the input, and `[]` releases it.
inline constexpr const char* change_source = "change";

struct Arrival {
  Tag tag{};
  std::uint32_t slot = 0;
  Value value{};

  static void fields(auto& m, auto& io) { io(m.tag, m.slot, m.value); }
};

/// How far a worker may go. The daemon uses the same rule to know whether it is at work.
struct Permit {
  /// The worker has every delivery known up to here, and may read up to here.
  Tag horizon = Tag::before_start();
  /// An action that reads up to here or beyond is speculative.
  Tag safe = Tag::before_start();
  /// No action at or after this tag.
  Tag ceiling = Tag::never();
  /// No action at or after this position, and no speculative one at or after the second.
  std::uint64_t limit = 0;
  std::uint64_t speculative_limit = 0;
  /// These two travel in Terms. Under a strict permit an action is speculative unless it is known
  /// to be real: also when it follows a speculative one, or the run may end before it.
  bool strict = false;
  Tag real_before = Tag::never();

  bool speculative(const Cursor& cursor, Tag tag) const {
    return (tag.time >= cursor.reads_from && tag >= safe) ||
           (strict && (cursor.heard >= safe || tag >= real_before));
  }
  bool allows(const Cursor& cursor, Tag tag) const {
    return tag < ceiling && cursor.position < limit && cursor.reach(tag) <= horizon &&
           (cursor.position < speculative_limit || !speculative(cursor, tag));
  }

  friend bool operator==(const Permit&, const Permit&) = default;
  static void fields(auto& m, auto& io) {
    io(m.horizon, m.safe, m.ceiling, m.limit, m.speculative_limit);
  }
};

struct Grant {
  std::uint64_t sequence = 0;
  /// Unread deliveries at or after this tag are withdrawn before `arrivals` are added.
  Tag revoked_from = Tag::never();
  std::vector<Slot> slots{};
  std::vector<Arrival> arrivals{};
  Permit permit{};
  /// Take a checkpoint before a speculative action once this much work follows the last one.
  Nanos checkpoint_after = forever;
  WayBack checkpoint_by = WayBack::never;
  /// The downstream next-event tag: while the worker's next outputs are stamped no later than
  /// this, nobody needs to hear that it has got so far.
  Tag unwanted_through = Tag::before_start();
  struct More {
    /// Within a phase, speculative actions are reported together. Zero is no phase.
    std::uint64_t phase = 0;
    /// How far an output in Begin::More::drift_checked may leave its prediction, or null.
    Value drift_threshold{};

    static void fields(auto& m, auto& io) { io(m.phase, m.drift_threshold); }
  } more{};

  bool extended() const { return more.phase != 0; }

  static void fields(auto& m, auto& io) {
    io(m.sequence, m.revoked_from, m.slots, m.arrivals, m.permit, m.checkpoint_after,
       m.checkpoint_by, m.unwanted_through);
  }
};

/// Starts a rollback epoch. With no state, the worker stays where it is.
struct Restore {
  std::uint32_t epoch = 0;
  std::string state{};

  static void fields(auto& m, auto& io) { io(m.epoch, m.state); }
};

/// Withdraws the permit.
struct Halt {
  static void fields(auto&, auto&) {}
};

/// Asks for a saved state at the present position.
struct Save {
  static void fields(auto&, auto&) {}
};

/// Announces a committed action to the simulator's commit callback.
struct Announce {
  Tag tag{};
  Value outputs{};
  Value note{};

  static void fields(auto& m, auto& io) { io(m.tag, m.outputs, m.note); }
};

struct Finish {
  static void fields(auto&, auto&) {}
};

/// How the worker is to keep its effects to real actions. It holds from the next Grant on, and goes
/// only to a worker that has said `knows_terms`.
struct Terms {
  /// Nobody has vouched for going back, so trial steps run with their effects hidden.
  bool unvouched = false;
  /// Each speculative action follows a snapshot, and runs behind the barrier.
  bool guarded = false;
  /// Now and then an action is done twice, with a restore in between, to test `save`.
  bool tries_save = false;
  /// What the simulator prints goes into its reports instead of the log, from now on for good.
  bool holds_output = false;
  /// See Permit.
  bool strict = false;
  Tag real_before = Tag::never();

  friend bool operator==(const Terms&, const Terms&) = default;
  static void fields(auto& m, auto& io) {
    io(m.unvouched, m.guarded, m.tries_save, m.holds_output, m.strict, m.real_before);
  }
};

/// Ends a worker whose run was only a check. It may remove files as it exits, and do nothing else.
struct Abandon {
  static void fields(auto&, auto&) {}
};

/// This and the next two go only to a worker that has said `knows_terms`, where the spec needs
/// them.
struct Role {
  /// See Pace.
  std::uint32_t first_microstep = 0;
  /// Every action is to get every input, since passes change those that the simulator remembers.
  bool stateless = false;

  static void fields(auto& m, auto& io) { io(m.first_microstep, m.stateless); }
};

/// An input that is read as `mean` or `linear`. An arrival with the tag of a step is its value at
/// the end of that step.
struct Interpolate {
  std::string input{};
  Read read = Read::mean;
  /// Whether a value that is no number is an error. If not, it is read at the start.
  bool required = false;

  static void fields(auto& m, auto& io) { io(m.input, m.read, m.required); }
};

/// Asks for the outputs that the next step would have, with these arrivals after those granted.
struct Pass {
  /// How the step is taken back. `first_values` is no step: its outputs replace those of start-up.
  enum class Mode : std::uint8_t { restore, copy, stateless, first_values };

  std::uint64_t number = 0;
  Mode mode = Mode::restore;
  std::vector<Slot> slots{};
  std::vector<Arrival> arrivals{};

  static void fields(auto& m, auto& io) { io(m.number, m.mode, m.slots, m.arrivals); }
};

/// Has an idle worker copy its process for a branch of the run. It goes only to a worker that has
/// said `knows_changes`.
struct Fork {
  /// The abstract Unix socket at which the copy waits for the branch's wrapper.
  std::string ticket{};
  /// For the copy's own files, and whether they are to be whole.
  std::string folder{};
  bool keeps_files = false;

  static void fields(auto& m, auto& io) { io(m.ticket, m.folder, m.keeps_files); }
};

using ToWorker = std::variant<Begin, Grant, Restore, Halt, Save, Announce, Finish, Terms, Abandon,
                              Role, Interpolate, Pass, Fork>;

/// What a worker has printed while it holds its output.
struct Printed {
  /// The offset of the text in all that the worker has printed.
  std::uint64_t offset = 0;
  std::string text{};

  static void fields(auto& m, auto& io) { io(m.offset, m.text); }
};

struct Write {
  /// Outputs are numbered in the order of Done::names, from the start of the epoch.
  std::uint32_t output = 0;
  Value value{};

  static void fields(auto& m, auto& io) { io(m.output, m.value); }
};

enum class Outcome : std::uint8_t { done, stopped, failed, runaway_cascade };

/// The reply to one action.
struct Done {
  std::uint32_t epoch = 0;
  /// The last grant that the worker had applied when it sent this.
  std::uint64_t seen = 0;
  Tag tag{};
  std::vector<std::string> names{};
  std::vector<Write> writes{};
  /// The next event, or the time at which a step ended early.
  Nanos next = forever;
  Nanos reads_from = 0;
  Outcome outcome = Outcome::done;
  /// The cause of a failure, or else the note for the commit callback.
  Value note{};
  /// On the worker's monotonic clock.
  Nanos began = 0;
  Nanos took = 0;
  /// Processor time per thousand of the time spent in recent actions.
  std::uint32_t load = 0;
  struct More {
    /// An output left its prediction, so the worker speculates no more until its next grant.
    bool drifted = false;
    /// The simulator has declared that it acts no more.
    bool finished = false;
    Printed printed{};

    static void fields(auto& m, auto& io) { io(m.drifted, m.finished, m.printed); }
  } more{};

  bool extended() const { return more.drifted || more.finished || !more.printed.text.empty(); }

  static void fields(auto& m, auto& io) {
    io(m.epoch, m.seen, m.tag, m.names, m.writes, m.next, m.reads_from, m.outcome, m.note, m.began,
       m.took, m.load);
  }
};

/// The reply to Begin.
struct Ready {
  std::uint32_t version = protocol_version;
  Value inputs{};
  Value outputs{};
  Value params{};
  /// Whether a dependency on an undeclared input, or output, is an error.
  bool inputs_closed = false;
  bool outputs_closed = false;
  bool writes_only_declared = false;
  bool can_save = false;
  bool can_stop = false;
  bool wants_commits = false;
  std::string no_fork{};
  WayBack way_back = WayBack::automatic;
  Done start{};
  struct More {
    bool ends_steps_early = false;
    /// It has a root finder of its own.
    bool locates = false;
    /// Of shared objects.
    Value classes{};
    /// The worker and its wrapper know Terms, Abandon, Print and Show.
    bool knows_terms = false;
    bool can_hold_output = false;
    /// Why it cannot run ahead behind the barrier; empty if it can.
    std::string no_barrier{};
    Done::More start{};
    /// It takes passes of the mode `first_values`.
    bool initializes = false;
    /// It knows `change_source` and Fork.
    bool knows_changes = false;
    /// It reads typed arrays; and the identity of its BufferPool, if it has one.
    bool knows_arrays = false;
    std::uint64_t buffer_pool = 0;

    static void fields(auto& m, auto& io) {
      io(m.ends_steps_early, m.locates, m.classes, m.knows_terms, m.can_hold_output, m.no_barrier,
         m.start, m.initializes, m.knows_changes, m.knows_arrays, m.buffer_pool);
    }
  } more{};

  bool extended() const {
    return more.ends_steps_early || more.locates || !more.classes.is_null() || more.knows_terms ||
           more.start.finished;
  }

  static void fields(auto& m, auto& io) {
    io(m.version, m.inputs, m.outputs, m.params, m.inputs_closed, m.outputs_closed,
       m.writes_only_declared, m.can_save, m.can_stop, m.wants_commits, m.no_fork, m.way_back,
       m.start);
  }
};

/// A checkpoint at the present position. A process snapshot has no state.
struct Saved {
  std::string state{};
  Nanos took = 0;
  std::string error{};
  /// In answer to Save.
  bool asked = false;

  static void fields(auto& m, auto& io) { io(m.state, m.took, m.error, m.asked); }
};

struct Restored {
  Nanos took = 0;
  std::string error{};

  static void fields(auto& m, auto& io) { io(m.took, m.error); }
};

struct Halted {
  static void fields(auto&, auto&) {}
};

struct Announced {
  std::string error{};
  Printed more{};

  bool extended() const { return !more.text.empty(); }
  static void fields(auto& m, auto& io) { io(m.error); }
};

/// The worker waits at the barrier until a grant makes its action real.
struct Held {
  /// Completes "it ...", as in "writes to results.csv (write)".
  std::string effect{};

  static void fields(auto& m, auto& io) { io(m.effect); }
};

/// The result of doing an action twice, with a restore in between.
struct Tried {
  /// How the two differed; empty if they did not.
  std::string difference{};

  static void fields(auto& m, auto& io) { io(m.difference); }
};

/// For the user. It follows the simulator's name.
struct Warning {
  std::string text{};

  static void fields(auto& m, auto& io) { io(m.text); }
};

struct Passed {
  std::uint64_t number = 0;
  /// An object of the updates; null if the pass failed.
  Value outputs{};
  std::string error{};
  Nanos took = 0;

  static void fields(auto& m, auto& io) { io(m.number, m.outputs, m.error, m.took); }
};

struct Forked {
  /// Why there is no copy; empty if there is one.
  std::string obstacle{};

  static void fields(auto& m, auto& io) { io(m.obstacle); }
};

using FromWorker = std::variant<Ready, Done, Saved, Restored, Halted, Announced, Held, Tried,
                                Warning, Passed, Forked>;

/// Appends a 32-bit length, the kind and the fields.
template <class Variant, class Message>
void append_frame(std::string& out, const Message& message) {
  const std::size_t start = out.size();
  out.append(sizeof(std::uint32_t), '\0');
  encode(kind_of<Variant, Message>(), message, out);
  const std::size_t size = out.size() - start - sizeof(std::uint32_t);
  if (size > max_message_bytes) {
    out.resize(start);
    throw Error(cat("a message of ", size, " bytes exceeds the limit of 1 GiB"));
  }
  const auto length = static_cast<std::uint32_t>(size);
  std::memcpy(&out[start], &length, sizeof length);
}

/// Cuts a stream of bytes into frames.
class FrameBuffer {
 public:
  /// Append what arrives here.
  std::string& bytes() { return bytes_; }
  bool has_frame() const;
  /// False until a whole frame is there.
  bool next(ToWorker& into);
  bool next(FromWorker& into);

 private:
  std::uint32_t next_length() const;
  template <class Variant>
  bool take(Variant& into);

  std::string bytes_;
  std::size_t used_ = 0;
};

}  // namespace metasync::wire
