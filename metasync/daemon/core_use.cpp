#include "metasync/daemon/core_use.hpp"

#include <utility>

#include "metasync/daemon/process.hpp"

namespace metasync::daemon {
namespace {

constexpr Nanos review_every = 5'000'000;
/// With more, looking would cost too much, and the daemon has little time to wait in anyway.
constexpr std::size_t most_simulators = 64;
/// Beside an action this long, waking the daemon costs little.
constexpr Nanos long_action = 50'000;

}  // namespace

CoreUse::CoreUse(const Plan& plan, const sync::MetaSynchronizer& synchronizer)
    : plan_(plan),
      synchronizer_(synchronizer),
      cores_(usable_cores()),
      totals_(plan.wrapped() <= most_simulators ? plan.wrapped() : 0) {}

void CoreUse::review(Nanos now) {
  if (now - reviewed_at_ < review_every) return;
  const Nanos elapsed = now - std::exchange(reviewed_at_, now);
  computing_ = 0;
  for (SimId id; id < totals_.size(); ++id) {
    const sync::Statistics statistics = synchronizer_.statistics(id);
    const Totals before = std::exchange(totals_[id], {statistics.actions, statistics.useful});
    const Nanos worked = statistics.useful - before.useful;
    const auto actions = static_cast<Nanos>(statistics.actions - before.actions);
    if (plan_.simulators[id].placement.is_null() && worked > elapsed / 8 &&
        worked > actions * long_action)
      ++computing_;
  }
}

}  // namespace metasync::daemon
