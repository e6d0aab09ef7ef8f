// Adds changes to the deliveries that a worker is sent.
#include "metasync/sync/participants/workers/grant_channel.hpp"

namespace metasync::sync {

// At one tag, changes follow the deliveries of dependencies.
void GrantChannel::add_changes(Tag through) {
  const InputChanges* changes = context_.kernel.changes().of(context_.id);
  if (changes == nullptr) return;
  std::vector<wire::Arrival>& arrivals = grant_.arrivals;
  const auto deliveries = std::ssize(arrivals);
  for (const InputChanges::Entry& entry : changes->between(permit_.horizon, through)) {
    const InputChanges::Input& input = *entry.input;
    arrivals.push_back({entry.tag(), input.slot, entry.value});
    if (input.slot >= is_described_.size()) is_described_.resize(input.slot + 1);
    if (is_described_[input.slot]) continue;
    is_described_[input.slot] = true;
    grant_.slots.push_back({input.slot, input.name, input.is_message, input.wakes, Combine::none,
                            input.rules.takes_holds() ? wire::change_source : ""});
  }
  std::ranges::inplace_merge(arrivals, arrivals.begin() + deliveries, {}, &wire::Arrival::tag);
}

}  // namespace metasync::sync
