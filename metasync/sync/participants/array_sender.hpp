// Puts the arrays in a frame into the form that a simulator's workers take: references for those
// that share the daemon's buffers, and lists for those from a release with no typed arrays.
#pragma once

#include <optional>

#include "metasync/protocol/control.hpp"

namespace metasync::sync {

/// Invariant: it keeps every array to which it has sent a reference, until that worker has applied
/// the grant, or is gone for good. The queues cannot be relied on for that, since they drop
/// deliveries that are revoked or superseded.
class ArraySender {
 public:
  /// Call it for every worker that starts. All then get what the least able one takes.
  void meet(const wire::Ready& ready);

  /// Each gives nothing if the frame can go as it is.
  std::optional<wire::Grant> adapt(wire::WorkerId worker, const wire::Grant& grant);
  std::optional<wire::Pass> adapt(wire::WorkerId worker, const wire::Pass& pass) const;
  template <class Frame>
  std::optional<Frame> adapt(wire::WorkerId /*worker*/, const Frame& /*frame*/) const {
    return std::nullopt;
  }

  /// The worker has applied the grants up to this one.
  void acknowledge(wire::WorkerId worker, std::uint64_t seen) {
    if (!kept_.empty()) release(worker, seen);
  }
  /// In a shared process the worker may yet read its grants, but only before its successor acts.
  void note_killed(wire::WorkerId worker);

 private:
  struct Kept {
    /// Zero once it is killed.
    wire::WorkerId worker = 0;
    std::uint64_t grant = 0;
    Value array;
  };

  void release(wire::WorkerId worker, std::uint64_t seen);

  bool knows_arrays_ = true;
  bool shares_buffers_ = true;
  std::vector<Kept> kept_;
};

}  // namespace metasync::sync
