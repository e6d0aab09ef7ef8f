// Does what a run's driver asks: moves the present time, makes changes and reads values.
#pragma once

#include "metasync/daemon/driver_link.hpp"
#include "metasync/record/recorder.hpp"

namespace metasync::daemon {

/// Each request is answered before the driver sends the next. Warnings and progress go in between.
class Driver {
 public:
  /// All that it is given must outlive it.
  Driver(EventLoop& loop, const DriverEnds& ends, const spec::Spec& spec,
         sync::MetaSynchronizer& synchronizer, record::Recorder& recorder);

  /// Call this before the synchronizer advances, and answer() after.
  void take_requests();
  void answer();
  /// Call a few times a second.
  void report_progress();
  void warn(const std::string& message);
  /// Whether the run waits for the driver's next request.
  bool is_idle() const { return !target_; }
  /// Tells how the run has ended, and answers until the driver lets go.
  void conclude(const sync::Ending& ending);

  /// The driver lets go of a run that has not ended.
  std::function<void()> on_close;

 private:
  void obey(std::string_view word, const Value& argument);
  void close();
  sync::Present& present();
  std::vector<ChangePlan> change(const Value& request);
  Value limits_of(const std::vector<ChangePlan>& changes);
  void get(const std::string& name);
  void say_ending();

  EventLoop& loop_;
  const spec::Spec& spec_;
  sync::MetaSynchronizer& synchronizer_;
  record::Recorder& recorder_;
  std::string temporary_;
  DriverLink link_;
  /// The time that the driver waits for.
  std::optional<Nanos> target_;
  /// The items whose values go with each answer to `advance`, which spares asking for them.
  std::vector<ItemId> watched_;
  /// By the name of an input: a change for each simulator that it stands for.
  std::map<std::string, std::vector<ChangePlan>, std::less<>> inputs_;
  /// Set once the record is closed.
  std::optional<sync::Ending> ending_;
  bool is_closed_ = false;
  bool is_orphaned_ = false;
};

}  // namespace metasync::daemon
