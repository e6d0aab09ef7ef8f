// The messages between the daemon and a wrapper, which starts, snapshots and kills workers.
#pragma once

#include <string>
#include <variant>

#include "metasync/protocol/frames.hpp"

namespace metasync::wire {

/// Numbers the workers of one simulator from 1, never reusing one.
using WorkerId = std::uint32_t;

/// A piece of one worker's stream of frames.
struct Data {
  WorkerId worker = 0;
  std::string bytes{};

  static void fields(auto& m, auto& io) { io(m.worker, m.bytes); }
};

struct Hello {
  std::string simulator{};
  /// The same for processes that share processors.
  std::string host{};
  std::uint32_t cores = 1;

  static void fields(auto& m, auto& io) { io(m.simulator, m.host, m.cores); }
};

struct Exited {
  WorkerId worker = 0;
  /// Such as "exited with status 3".
  std::string how{};
  /// False when the program could not be started at all, so that trying again is pointless.
  bool started = true;
  /// By a signal.
  bool killed = false;
  /// What it had printed but not reported.
  Printed more{};

  bool succeeded() const { return how == "exited with status 0"; }
  bool extended() const { return !more.text.empty(); }
  static void fields(auto& m, auto& io) { io(m.worker, m.how, m.started, m.killed); }
};

/// Whether a worker is stopped by a signal or a debugger.
struct Suspended {
  bool stopped = false;

  static void fields(auto& m, auto& io) { io(m.stopped); }
};

/// The wrapper's last message: its workers are gone.
struct Bye {
  std::string log_tail{};

  static void fields(auto& m, auto& io) { io(m.log_tail); }
};

/// The reply to Welcome.
struct Joined {
  /// Whether it has reached the handover socket, and will pass its workers' channels there.
  bool direct = false;

  static void fields(auto& m, auto& io) { io(m.direct); }
};

using FromWrapper = std::variant<Hello, Joined, Data, Exited, Suspended, Bye>;

struct Welcome {
  /// The abstract Unix socket that takes over a worker's channel; empty keeps to ZeroMQ.
  std::string handover{};
  std::string ticket{};

  static void fields(auto& m, auto& io) { io(m.handover, m.ticket); }
};

/// Starts the simulator's command.
struct Spawn {
  WorkerId worker = 0;
  struct More {
    /// The log has the lines of start-up already, so this worker holds its output from the start.
    bool holds_output = false;

    static void fields(auto& m, auto& io) { io(m.holds_output); }
  } more{};

  bool extended() const { return more.holds_output; }
  static void fields(auto& m, auto& io) { io(m.worker); }
};

/// Starts a worker from the snapshot that `origin` took at `position`.
struct Clone {
  WorkerId worker = 0;
  WorkerId origin = 0;
  std::uint64_t position = 0;

  static void fields(auto& m, auto& io) { io(m.worker, m.origin, m.position); }
};

/// Kills a worker, and those of its snapshots that lie after `keep`.
struct Kill {
  WorkerId worker = 0;
  std::uint64_t keep = 0;

  static void fields(auto& m, auto& io) { io(m.worker, m.keep); }
};

/// Frees one snapshot.
struct Drop {
  WorkerId origin = 0;
  std::uint64_t position = 0;

  static void fields(auto& m, auto& io) { io(m.origin, m.position); }
};

/// Ends the wrapper and its workers, or turns it away.
struct Close {
  std::string error{};

  static void fields(auto& m, auto& io) { io(m.error); }
};

/// Asks whether a worker is stopped; the reply is Suspended.
struct AskSuspended {
  static void fields(auto&, auto&) {}
};

/// Whose log is meant, where the wrapper's processes hold several simulators.
struct LogName {
  std::string simulator{};

  static void fields(auto& m, auto& io) { io(m.simulator); }
};

/// Appends what a real action has printed to the log, apart from what Show has put there.
struct Print {
  WorkerId worker = 0;
  Printed printed{};
  LogName more{};

  bool extended() const { return !more.simulator.empty(); }
  static void fields(auto& m, auto& io) { io(m.worker, m.printed); }
};

/// Appends what the worker has printed so far, if it is still in the real action at `position`.
struct Show {
  /// In place of a position: the worker has been told that the run is over.
  static constexpr std::uint64_t ending = ~std::uint64_t{0};

  WorkerId worker = 0;
  std::uint64_t position = 0;
  LogName more{};

  bool extended() const { return !more.simulator.empty(); }
  static void fields(auto& m, auto& io) { io(m.worker, m.position); }
};

/// Makes a worker of the copy that another run's worker has made in answer to Fork.
struct Adopt {
  WorkerId worker = 0;
  std::string ticket{};

  static void fields(auto& m, auto& io) { io(m.worker, m.ticket); }
};

/// A branch is over. Its tickets are those that start like this.
struct Release {
  std::string tickets{};

  static void fields(auto& m, auto& io) { io(m.tickets); }
};

using ToWrapper = std::variant<Close, Welcome, Data, Spawn, Clone, Kill, Drop, AskSuspended, Print,
                               Show, Adopt, Release>;

}  // namespace metasync::wire
