// Does what a run's driver asks: moves the present time, makes changes and reads values.
#pragma once

#include "metasync/daemon/driver_link.hpp"
#include "metasync/record/recorder.hpp"

namespace metasync::daemon {

/// What a driver needs of its daemon.
struct DriverHost {
  /// The descriptor on which the daemon reads its signals.
  int signals = -1;
  std::function<std::uint64_t()> messages;
  /// Ends the run so that it can be resumed.
  std::function<void()> interrupt;
  /// Waits for something to happen, once the run has ended.
  std::function<void()> wait;
  /// In a branch: replaces the loop, the gateway and the wrappers. It gets the folder for logs.
  std::function<void(const std::string&)> on_branch;
  /// The branch now has a record at this path.
  std::function<void(const std::string&)> on_record;
};

/// Each request is answered before the driver sends the next. Warnings and progress go in between.
class Driver {
 public:
  /// All that it is given must outlive it.
  Driver(EventLoop& loop, const DriverEnds& ends, const spec::Spec& spec,
         sync::MetaSynchronizer& synchronizer, record::Recorder& recorder, std::string record,
         DriverHost host);

  /// Call this before the synchronizer advances, and answer() after.
  void take_requests();
  void answer();
  /// Call a few times a second.
  void report_progress();
  void warn(const std::string& message);
  /// Whether the run waits for the driver's next request.
  bool is_idle() const { return !target_ && !branching_; }
  /// The processes of branches descend from this run's, so its wrappers must stay while any is
  /// left.
  bool has_branches() const { return !branches_.empty(); }
  /// Tells how the run has ended. Then it answers until the driver lets go, and waits for the
  /// branches.
  void conclude(const sync::Ending& ending);

 private:
  /// A branch whose simulators are being copied.
  struct Branching {
    /// Of its own DriverEnds.
    std::vector<os::Fd> descriptors;
    std::string ticket;
    std::string record;
    std::string temporary;
  };

  void obey(std::string_view word, const Value& argument);
  void close();
  sync::Present& present();
  std::vector<ChangePlan> change(const Value& request);
  Value limits_of(const std::vector<ChangePlan>& changes);
  void get(const std::string& name);
  void say_ending();
  // driver_branches.cpp
  void begin_branch(const Value& request);
  void continue_branch();
  /// Throws Error if there can be no branch, and warns of replays.
  void review(const sync::Copies& copies);
  /// True in the branch.
  bool fork_branch(const sync::Copies& copies, Branching& branching);
  void become_branch(Branching& branching, int alive) noexcept;

  EventLoop& loop_;
  const spec::Spec& spec_;
  sync::MetaSynchronizer& synchronizer_;
  record::Recorder& recorder_;
  DriverHost host_;
  /// Where the record is, or is to be; and the driver's temporary folder if it is in there.
  std::string record_;
  std::string temporary_;
  /// These two are empty unless this is a branch.
  std::string lineage_;
  std::optional<record::Claim> claim_;
  std::optional<Branching> branching_;
  /// By ticket: a pipe that closes when that branch's daemon ends.
  std::map<std::string, os::Fd> branches_;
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
  bool wants_result_ = false;
  bool is_orphaned_ = false;
};

}  // namespace metasync::daemon
