// The replay adapter: writes what a simulator wrote in an earlier run, at the same tags.
#include "adapters/replay/recording.hpp"
#include "metasync/object_lines.hpp"
#include "metasync/session.hpp"

namespace metasync::replay {
namespace {

using record::RecordedAction;

class Player {
 public:
  explicit Player(Setup& setup)
      : recording_(setup.param<std::string>("record"), setup.name()),
        until_(setup.until().count()) {
    require_same_step(setup);
    declare(setup);
    // A simulator that stopped the earlier run may well stop this one in time.
    if (!setup.describing() && until_ > recording_.horizon() && !recording_.stopped_by_another())
      throw Error(recording_.lack());
    // Reading no input, it never waits, is never rolled back, and rejects no value.
    setup.read_nothing_before(Time::max());
    play(setup);
    if (recording_.step() == 0) name_next_event(setup);
  }

  void act(Action& action) {
    const Nanos end = (action.time() + action.step()).count();
    const RecordedAction* recorded = recording_.action(position_);
    if (recording_.step() == 0) {
      if (end > recording_.horizon()) throw Error(recording_.lack());
      if (recorded != nullptr && recorded->tag == Tag{end, action.microstep()}) play(action);
      name_next_event(action);
    } else if (recorded != nullptr && recording_.end_of(*recorded) <= end) {
      action.end_early(Time(recording_.end_of(*recorded)) - action.time());
      play(action);
    } else if (end > recording_.horizon()) {
      throw Error(recording_.lack());
    }
  }

  Value save() const { return Value::integer(static_cast<std::int64_t>(position_)); }
  void restore(const Value& state) { position_ = state.as_integer(); }

 private:
  void require_same_step(const Setup& setup) const {
    const StepSize step = recording_.step();
    if (setup.step_size() == step) return;
    const auto path = setup.param<std::string>("record");
    if (step == 0) throw Error(cat("in ", path, " it was event-based\nremove its `step`"));
    throw Error(cat("in ", path, " it had a step of ", format_step(step),
                    "\ngive it `step: ", format_step(step), "`"));
  }

  void declare(Setup& setup) const {
    const record::Metamodel& model = recording_.model();
    setup.declare_param("record", {.type = "string", .about = "The run that is played back"});
    if (model.can_stop) setup.allow_stop();
    if (recording_.step() > 0) setup.allow_early_end();
    if (setup.shares_objects()) declare_classes(setup.objects(), model.classes);
    if (!model.inputs_closed && !model.outputs_closed) return;
    for (const auto& [name, item] : model.inputs) setup.declare_input(name, item);
    for (const auto& [name, item] : model.outputs) setup.declare_output(name, item);
    // Declarations that came from a spec may leave out what a simulator's own must have.
    if (!model.inputs_closed) setup.declare_input("*");
    if (!model.outputs_closed) setup.declare_output("*");
    for (const std::string& name : recording_.outputs()) {
      if (find_item(model.outputs, name) == nullptr) setup.declare_output(name);
    }
  }

  void play(Reply& reply) {
    const RecordedAction& recorded = *recording_.action(position_++);
    for (const auto& [name, value] : recording_.writes(recorded)) reply.output(name, value);
    if (recorded.stopped) reply.stop();
    if (recorded.finished) reply.finish();
  }

  /// An event at a later microstep is reached by naming its time again and again.
  void name_next_event(Reply& reply) {
    for (; const RecordedAction* next = recording_.action(position_); ++position_) {
      if (next->updates > 0 || next->stopped) return reply.next_event(Time(next->tag.time));
    }
    if (recording_.horizon() < until_) reply.next_event(Time(recording_.horizon() + 1));
  }

  Recording recording_;
  Nanos until_;
  /// Of the next recorded action, which is the whole state.
  std::uint64_t position_ = 0;
};

}  // namespace
}  // namespace metasync::replay

int main() {
  using namespace metasync;
  std::optional<replay::Player> player;
  const auto start = [&](Session& session) {
    player.emplace(session.setup());
    session.offer({.save = [&] { return player->save(); },
                   .restore = [&](const Value& state) { player->restore(state); }});
  };
  return run_session(start, [&](Action& action) { player->act(action); });
}
