// One simulator in its process: passes frames between the link and the wrapper core.
#pragma once

#include "metasync/session.hpp"
#include "wrapper-sdk/src/worker_process.hpp"

namespace metasync {

class Session::State {
 public:
  /// Why next() has given no action.
  enum class Pause : std::uint8_t { waits, yields, vacated, finished };

  /// Takes the start-up frame of the seat that has its turn.
  explicit State(std::shared_ptr<WorkerProcess> process);

  /// In a shared process it never sleeps, and gives null when the seat's turn is over.
  Action* next();
  Pause pause() const { return pause_; }
  WorkerProcess& process() { return *process_; }
  /// Has start-up end with wire::Unshared.
  void leave_process(const std::string& why) { why_unshared_ = std::make_unique<std::string>(why); }

 private:
  std::shared_ptr<WorkerProcess> process_;

 public:
  Worker worker;
  Setup setup;

 private:
  void send(WorkerProcess::Urgency urgency) { process_->send(worker.outbox, urgency); }
  void apply_frames();
  bool close_action();
  void begin_action();
  void report();
  Action* end_turn(Pause pause);

  Action action_;
  std::unique_ptr<std::string> why_unshared_;
  /// The time in actions since its turn began.
  Nanos turn_took_ = 0;
  Pause pause_ = Pause::waits;
};

}  // namespace metasync
