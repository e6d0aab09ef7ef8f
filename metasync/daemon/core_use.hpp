// Whether the simulators leave a processor on which the daemon can wait without sleeping.
#pragma once

#include "metasync/sync/meta_synchronizer.hpp"

namespace metasync::daemon {

/// A daemon that yields in a loop counts as busy to the kernel. With as many computing simulators
/// as processors, it would take time from one of them, or have two put on one processor.
class CoreUse {
 public:
  CoreUse(const Plan& plan, const sync::MetaSynchronizer& synchronizer);

  /// Call at every turn. It looks at the simulators' statistics only now and then.
  void review(Nanos now);
  bool has_spare_core() const { return computing_ < cores_; }

 private:
  struct Totals {
    std::uint64_t actions = 0;
    Nanos useful = 0;
  };

  const Plan& plan_;
  const sync::MetaSynchronizer& synchronizer_;
  unsigned cores_;
  /// The simulators on this host that have lately spent much of the time in long actions.
  unsigned computing_ = 0;
  Nanos reviewed_at_ = 0;
  /// By simulator, as they were then.
  std::vector<Totals> totals_;
};

}  // namespace metasync::daemon
