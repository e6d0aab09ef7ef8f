#include "metasync/sync/kernel/phases.hpp"

namespace metasync::sync {

Nanos Phases::next_length() const {
  const Window& window = plan_.window;
  if (window.kind != Window::Kind::adaptive || number_ == 0) return window.length;
  Nanos shortest = window.length;
  for (const SimulatorPlan& simulator : plan_.simulators) {
    if (simulator.step > 0) shortest = std::min(shortest, simulator.step.rounded());
  }
  if (rolled_back_) return std::max(length_ / 2, shortest);
  // Beyond what max_speculation lets anybody do, a longer phase would only be slower to shrink.
  return length_ / shortest >= plan_.max_speculation ? length_ : plus(length_, length_);
}

bool Phases::renew(Tag gvt, const LogicalProcesses& processes, const Predictor* predictor) {
  if (!enabled_ || gvt.is_never() || (number_ > 0 && !rolled_back_ && gvt <= Tag{end_, 0}))
    return false;
  Nanos start = gvt.time;
  for (const LogicalProcess& process : processes)
    start = std::min(start, process.first_unsettled_action().time);
  if (!rolled_back_) start = std::max(start, end_);
  length_ = next_length();
  end_ = plus(start, length_);
  if (plan_.window.kind == Window::Kind::predicted && predictor != nullptr)
    end_ = std::max(predictor->calm_until(start, end_), start + 1);
  // The more the conditions changed in the last phase, the less drift ends this one.
  const std::uint64_t changes = predictor != nullptr ? predictor->changes() : 0;
  drift_threshold_ = plan_.window.drift / static_cast<double>(1 + changes - changes_before_);
  changes_before_ = changes;
  rolled_back_ = false;
  ++number_;
  return true;
}

}  // namespace metasync::sync
