// What the daemon says while it runs: a progress line on a terminal, and who waits for whom.
#pragma once

#include <mutex>

#include "metasync/daemon/gateway.hpp"
#include "metasync/spec/alike_warnings.hpp"

namespace metasync::daemon {

/// A line for the run and one for each simulator, up to `most` of them, the hindmost first.
/// Copies that do the same share a line, unless `each_copy` is set.
std::string describe_run(const Plan& plan, const sync::MetaSynchronizer& synchronizer,
                         const Gateway& gateway, Nanos now, std::size_t most, bool each_copy);

class Console {
 public:
  Console(const Plan& plan, const sync::MetaSynchronizer& synchronizer, const Gateway& gateway,
          bool quiet, bool each_copy);
  ~Console() { clear(); }

  /// Redraws the progress line, and reports a run that has stood still. Call it a few times a
  /// second.
  void update(Nanos now, bool paused);
  /// Writes a message to standard error, clear of the progress line.
  void say(const std::string& message);
  /// A copy's warning is held for a moment, to be said once for all copies that have it.
  void warn(const std::string& message);
  /// Call it when the run has ended.
  void give_held_warnings();

  std::function<void(const std::string&)> give_warning = [this](const std::string& message) {
    say("warning: " + message);
  };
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
  bool each_copy_;
  spec::Folds folds_;
  /// Made at the first warning, since it lists every copy.
  std::optional<spec::AlikeWarnings> held_;
  /// When the first and the last of the held warnings came.
  Nanos held_since_ = 0;
  Nanos held_last_ = 0;
  /// The record's thread warns too.
  std::mutex holding_;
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
