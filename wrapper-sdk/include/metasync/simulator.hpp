// The one header that a C++ simulator needs: derive from Simulator, and call serve from main.
#pragma once

#include <memory>
#include <type_traits>

#include "metasync/json.hpp"     // IWYU pragma: export
#include "metasync/objects.hpp"  // IWYU pragma: export
#include "metasync/session.hpp"  // IWYU pragma: export

namespace metasync {

/// Only act is required. An exception from any method fails the run with its message.
class Simulator {
 public:
  Simulator() = default;
  Simulator(const Simulator&) = delete;
  Simulator& operator=(const Simulator&) = delete;
  virtual ~Simulator() = default;

  virtual void init(Setup& /*setup*/) {}
  /// Writes first outputs that depend on first inputs. See Setup::ask_for_first_inputs.
  virtual void first_values(Action& /*action*/) {}
  virtual void act(Action& action) = 0;
  /// Overriding save and restore lets the simulator roll back without process snapshots.
  virtual Json save() { return {}; }
  virtual void restore(const Json& /*state*/) {}
  /// The place for files, plots and other effects: it is never called for a speculative action.
  virtual void commit(const Commit& /*commit*/) {}
};

template <class T>
int serve(int /*argc*/, char** /*argv*/) {
  constexpr bool saves = !std::is_same_v<decltype(&T::save), decltype(&Simulator::save)>;
  constexpr bool restores = !std::is_same_v<decltype(&T::restore), decltype(&Simulator::restore)>;
  constexpr bool commits = !std::is_same_v<decltype(&T::commit), decltype(&Simulator::commit)>;
  static_assert(saves == restores, "override both save and restore, or neither");

  return run_sessions([](Session& session) {
    const std::shared_ptr<Simulator> owner = std::make_shared<T>();
    Simulator* simulator = owner.get();
    simulator->init(session.setup());
    if constexpr (!std::is_same_v<decltype(&T::first_values), decltype(&Simulator::first_values)>)
      session.setup().ask_for_first_inputs();
    Hooks hooks;
    if constexpr (saves) {
      hooks.save = [simulator] { return value_of_json(simulator->save()); };
      hooks.restore = [simulator](const Value& state) { simulator->restore(json_of_value(state)); };
    }
    if constexpr (commits)
      hooks.commit = [simulator](const Commit& commit) { simulator->commit(commit); };
    session.offer(std::move(hooks));
    return Handlers{[owner](Action& action) {
      action.initializing() ? owner->first_values(action) : owner->act(action);
    }};
  });
}

}  // namespace metasync
