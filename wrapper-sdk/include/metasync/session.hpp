// The pull interface, for a program that keeps its own main loop.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "metasync/action.hpp"

namespace metasync {

/// A simulator's link to its wrapper. A program that makes one holds a single simulator.
///
///     metasync::Session session;
///     session.setup().output("level", 0.0);
///     while (metasync::Action* action = session.next()) action->output("level", …);
class Session {
 public:
  /// Throws Error when the program was not started by metasync.
  Session();
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session();

  /// Valid until the first call of next().
  Setup& setup();
  /// Call before the first next().
  void offer(Hooks hooks);
  /// Replies to start-up or to the last action, and waits for another. Null ends the run. Hooks
  /// run inside this call, and a process snapshot is taken and resumed inside it.
  Action* next();
  /// Makes start-up or the current action fail. The run ends once that is known to be real.
  void fail(std::string_view why);
  /// Counts a child process's processor time as the simulator's, for the hybrid policy.
  void count_load_of(int pid);
  /// Warns whoever runs the spec. The text follows the simulator's name.
  void warn(const std::string& text);
  /// `describe` and `check` must not reach the code after the main loop, so next() ends the process
  /// there with std::exit. This replaces that call, and must throw or exit.
  void exit_by(std::function<void()> exit);
  /// At start-up, for a simulator that cannot share its process: it throws Error, and the simulator
  /// is started again alone. If it is alone already, nothing happens. `why` is a clause for the
  /// user.
  void require_own_process(const std::string& why);
  /// Calls the function, and turns an exception into fail().
  void attempt(const std::function<void()>& call);

 private:
  friend class Sessions;
  class State;
  explicit Session(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

/// The simulators of a process, of which a spec's `processes` can put many into one. They take
/// turns on one thread. run_sessions is the easier way to use it.
class Sessions {
 public:
  struct Event {
    /// After `start`, the session's setup is to be filled in. After `finish` the run is over for
    /// that simulator, and after `drop` it has been given up; either way its object is to go.
    enum class Kind : std::uint8_t { start, act, finish, drop };

    Kind kind = Kind::start;
    /// Tells the simulators apart. It is less than seats().
    std::size_t seat = 0;
    Session* session = nullptr;
    Action* action = nullptr;
  };

  /// Throws Error when the program was not started by metasync.
  Sessions();
  ~Sessions();

  std::size_t seats() const;
  /// False in a process that was started for one simulator.
  bool are_shared() const;
  /// As Session::exit_by.
  void exit_by(std::function<void()> exit);
  /// Replies to the last event, and waits for another. Nothing means that the process is to exit.
  std::optional<Event> next();

 private:
  class Table;
  std::unique_ptr<Table> table_;
};

/// What one simulator of a process does. These own its object.
struct Handlers {
  std::function<void(Action&)> act{};
  /// Runs when the run is over, if it is set.
  std::function<void()> finish{};
};

/// Runs `start` for each simulator of the process, and then its handlers, turning exceptions into
/// failures. Returns the program's exit status.
int run_sessions(const std::function<Handlers(Session&)>& start);

/// Runs `start` once, `act` for each action, and any `finish` when the run is over, turning
/// exceptions into failures. Returns the program's exit status.
int run_session(const std::function<void(Session&)>& start, const std::function<void(Action&)>& act,
                const std::function<void(Session&)>& finish = {});

}  // namespace metasync
