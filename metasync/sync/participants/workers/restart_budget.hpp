// Whether a simulator that has crashed is started again.
#pragma once

#include "metasync/sync/participants/ways_back/checkpoints.hpp"

namespace metasync::sync {

class RestartBudget {
 public:
  RestartBudget(const Context& context, const Checkpoints& checkpoints)
      : context_(context), checkpoints_(checkpoints) {}

  /// Whether its actions may be done again after a crash.
  bool may_repeat() const {
    const WayBack way = context_.ready ? checkpoints_.terms().way : context_.plan.way_back;
    return context_.plan.replay_after_crash || way != WayBack::never;
  }
  std::uint64_t restarts() const { return restarts_; }

  /// Counts a crash in the action at `tag`; Tag::before_start() is start-up, and Tag::never() no
  /// action. False, with the run failed, if the simulator may not be restarted.
  bool spend(Tag tag, const std::string& how) {
    const std::string what = cat(how, tag == Tag::before_start() ? " at start-up"
                                      : tag.is_never()           ? " while it waited"
                                                                 : " at " + format_tag(tag));
    const std::uint64_t settled = context_.log().settled();
    if (std::exchange(crashed_at_, settled) < settled) crashes_ = 0;
    if (!tag.is_never()) ++crashes_;
    if (!may_repeat()) {
      context_.fail(
          what +
          "\nit has `rollback: never`, so it is restarted only with `replay_after_crash: true`");
    } else if (crashes_ > context_.plan.max_restarts) {
      context_.fail(crashes_ == 1 ? what : cat(what, " (", crashes_, " tries)"));
    } else {
      ++restarts_;
      context_.kernel.journal().happened(context_.id, context_.now(),
                                         {Incident::Kind::restart, tag, 0, how, context_.now()});
      context_.warn(what + "; restarting it");
    }
    return !context_.kernel.ending();
  }
  /// The same for a process that it shared, and that has ended for a reason which is told once.
  bool spend_for_neighbour(const std::string& how) {
    if (!may_repeat()) return spend(Tag::never(), how);
    ++restarts_;
    return true;
  }

 private:
  const Context& context_;
  const Checkpoints& checkpoints_;
  /// The crashes since the simulator last got past this position.
  int crashes_ = 0;
  std::uint64_t crashed_at_ = 0;
  std::uint64_t restarts_ = 0;
};

}  // namespace metasync::sync
