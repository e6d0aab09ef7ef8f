#include "metasync/sync/participants/array_sender.hpp"

#include <algorithm>

#include "metasync/model/array.hpp"
#include "metasync/model/value_layout.hpp"

namespace metasync::sync {
namespace {

template <class Frame>
std::optional<Frame> with_lists(const Frame& frame) {
  const auto is_typed = [](const wire::Arrival& arrival) {
    return layout::has_typed_array(arrival.value.bytes());
  };
  if (std::ranges::none_of(frame.arrivals, is_typed)) return std::nullopt;
  Frame changed = frame;
  for (wire::Arrival& arrival : changed.arrivals) arrival.value = as_lists(arrival.value);
  return changed;
}

}  // namespace

void ArraySender::meet(const wire::Ready& ready) {
  knows_arrays_ &= ready.more.knows_arrays;
  shares_buffers_ &= ready.more.buffer_pool != 0 && ready.more.buffer_pool == wire::pool_identity();
}

std::optional<wire::Grant> ArraySender::adapt(wire::WorkerId worker, const wire::Grant& grant) {
  if (!knows_arrays_) return with_lists(grant);
  const auto is_large = [](const wire::Arrival& one) { return one.value.block() != nullptr; };
  if (!shares_buffers_ || std::ranges::none_of(grant.arrivals, is_large)) return std::nullopt;
  wire::Grant changed = grant;
  for (wire::Arrival& arrival : changed.arrivals) {
    if (Value array = wire::refer(arrival.value, false); !array.is_null())
      kept_.push_back({worker, grant.sequence, std::move(array)});
  }
  return changed;
}

std::optional<wire::Pass> ArraySender::adapt(wire::WorkerId /*worker*/,
                                             const wire::Pass& pass) const {
  return knows_arrays_ ? std::nullopt : with_lists(pass);
}

void ArraySender::note_killed(wire::WorkerId worker) {
  for (Kept& one : kept_) {
    if (one.worker == worker) one.worker = 0;
  }
}

void ArraySender::release(wire::WorkerId worker, std::uint64_t seen) {
  std::erase_if(kept_, [&](const Kept& one) {
    return (one.worker == worker || one.worker == 0) && one.grant <= seen;
  });
}

}  // namespace metasync::sync
