// What the parts of one simulator's participant share: who it is, and where its messages go.
#pragma once

#include "metasync/sync/kernel/kernel.hpp"
#include "metasync/sync/participants/array_sender.hpp"

namespace metasync::sync {

struct Context {
  Kernel& kernel;
  Outlet& outlet;
  SimId id;
  const SimulatorPlan& plan;
  /// How the simulator has described itself, once it has.
  const std::optional<wire::Ready>& ready;
  mutable ArraySender arrays{};

  Nanos now() const { return kernel.now(); }
  const Pace& pace() const { return kernel.process(id).pace; }
  const ActionLog& log() const { return kernel.process(id).log; }
  /// The position after its last reported action.
  std::uint64_t tip() const { return log().tip().position; }
  bool has_started() const { return tip() > 0; }
  /// Whether no action of its own is left to do.
  bool is_finished() const { return kernel.bounds().frontier(id).is_never(); }
  bool is_safe(const Cursor& cursor, Tag action) const {
    return kernel.bounds().is_safe(id, cursor, action);
  }

  template <class Frame>
  void send(wire::WorkerId worker, const Frame& frame) const {
    const std::optional<Frame> adapted = arrays.adapt(worker, frame);
    wire::append_frame<wire::ToWorker>(outlet.stream(id, worker), adapted ? *adapted : frame);
  }
  void command(const wire::ToWrapper& message) const { outlet.command(id, message); }
  void fail(const std::string& what) const { kernel.fail(id, what); }
  void warn(const std::string& what) const { kernel.warn(id, what); }
};

}  // namespace metasync::sync
