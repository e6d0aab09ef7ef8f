// The processes of one simulator: its workers and their snapshots. It does what the daemon says.
#pragma once

#include <map>

#include "metasync/daemon/branch_exits.hpp"
#include "metasync/daemon/event_loop.hpp"
#include "metasync/daemon/process.hpp"
#include "metasync/daemon/worker_logs.hpp"

namespace metasync::daemon {

class Workers {
 public:
  using Tell = std::function<void(const wire::FromWrapper&)>;

  /// See WorkerLogs for `simulator` and `log_folder`.
  Workers(EventLoop& loop, Launch launch, const std::string& simulator,
          const std::string& log_folder, Tell tell);
  /// Kills them all.
  ~Workers();

  /// From now on, channels go to the daemon through this socket instead of being relayed.
  void hand_over_to(os::Fd socket) { handover_ = std::move(socket); }

  void on(const wire::Spawn& spawn);
  void on(const wire::Clone& clone);
  void on(const wire::Kill& kill);
  void on(const wire::Drop& drop);
  void on(wire::Data& data);
  void on(const wire::Print& print) { logs_.print(print); }
  void on(const wire::Show& show);
  void on(const wire::Adopt& adopt);
  void on(const wire::Release& release);
  /// Whether reap() has news from the run of which this one is a branch.
  bool has_exits() const { return has_exits_; }
  /// Reports the workers that have ended. Call it on SIGCHLD, and now and then.
  void reap();
  /// Whether a process of a worker is stopped by a signal or a debugger.
  bool suspended() const;
  /// Whether a worker has been sent something since one last answered.
  bool expecting() const { return expecting_; }

 private:
  struct Worker {
    pid_t pid = 0;
    os::Fd control;
    bool control_closed = false;
    os::Fd lifeline;
    std::unique_ptr<EventLoop::Line> line;
    /// For a program behind a launcher that closes descriptors: where it asks for its ends.
    os::Fd listener;
    os::Fd their_control;
    os::Fd their_lifeline;
  };
  /// The worker's ends: memory, doorbell, control socket and lifeline.
  using Ends = std::array<os::Fd, 4>;

  Ends prepare(wire::WorkerId id);
  /// Gives the name of the socket.
  std::string offer_ends(wire::WorkerId id, Ends& ends);
  void relay(wire::WorkerId id);
  void read_control(wire::WorkerId id);
  void lose(wire::Exited exit);
  void take_exit(BranchExits::Exit exit);
  void lose_foreign_workers();
  void remove(wire::WorkerId id);

  EventLoop& loop_;
  Launch launch_;
  Tell tell_;
  WorkerLogs logs_;
  os::Fd handover_;
  std::map<wire::WorkerId, Worker> workers_;
  std::map<std::pair<wire::WorkerId, std::uint64_t>, os::Fd> snapshots_;
  bool expecting_ = false;
  bool has_exits_ = false;
  BranchExits exits_{loop_, [this] { has_exits_ = true; }};
};

}  // namespace metasync::daemon
