// The kernel's part in changes to inputs, both those of the spec and those yet to be made.
#include "metasync/sync/kernel/kernel.hpp"

namespace metasync::sync {

void MetaActionQueue::follow(const InputChanges& changes) {
  changes_ = &changes;
  waking_.clear();
  for (const Delivery& delivery : deliveries_) {
    if (wakes(delivery)) waking_.insert(Tag(delivery.tag));
  }
}

void Kernel::open_from(SimId id, Tag tag) {
  ensure(bounds_.open_from(id) <= tag || processes_[id].log.tip().position == 0,
         "a run that has started is never opened to earlier changes");
  bounds_.set_open_from(id, tag);
  work_.note(id, Change::safe_bound);
  if (!processes_[id].pace.stepped()) work_.note(id, Change::waking_delivery);
}

void Kernel::add_change(const ChangePlan& change) {
  const SimId id(change.simulator);
  ensure(processes_[id].log.tip().heard < Tag{change.at, 0},
         "a change comes after all that its simulator has read");
  if (!changes_.add(change)) {
    return journal_.warn(change.place.say(
        cat("no dependency goes into ", plan_.simulators[id].name, '.', change.input,
            ", so it keeps its value when it is released at ", format_time(change.at))));
  }
  if (processes_[id].pace.stepped()) return;
  processes_[id].queue.follow(*changes_.of(id));
  if (processes_[id].log.tip().position > 0) work_.note(id, Change::waking_delivery);
}

}  // namespace metasync::sync
