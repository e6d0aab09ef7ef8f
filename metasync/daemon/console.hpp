// What the daemon says while it runs: a progress line on a terminal, and who waits for whom.
#pragma once

#include "metasync/daemon/gateway.hpp"

namespace metasync::daemon {

/// A line for the run and one for each simulator, up to `most` of them, the hindmost first.
std::string describe_run(const Plan& plan, const sync::MetaSynchronizer& synchronizer,
                         const Gateway& gateway, Nanos now, std::size_t most);

class Console {
 public:
  Console(const Plan& plan, const sync::MetaSynchronizer& synchronizer, const Gateway& gateway,
          bool quiet);
  ~Console() { clear(); }

  /// Redraws the progress line, and reports a run that has stood still. Call it a few times a
  /// second.
  void update(Nanos now, bool paused);
  /// Writes a message to standard error, clear of the progress line.
  void say(const std::string& message);

  /// Gives the end of a simulator's log, which may say why it is slow.
  std::function<std::string(SimId)> log_of;
  /// Stands in the progress line unless it is empty.
  std::string warning;

 private:
  void clear();
  void draw(Nanos now);
  std::string last_log_line() const;

  const Plan& plan_;
  const sync::MetaSynchronizer& synchronizer_;
  const Gateway& gateway_;
  bool draws_;
  bool drawn_ = false;
  std::size_t attached_ = 0;
  Tag progress_;
  Nanos moved_at_;
  Nanos report_after_;
  /// Recent samples of wall time and simulated time, for the rate.
  std::vector<std::pair<Nanos, Nanos>> samples_;
};

/// "3.2 s" or "4 min 10 s".
std::string format_wall(double seconds);

}  // namespace metasync::daemon
