// The committed actions that a simulator's commit callback has yet to get, each exactly once.
#pragma once

#include "metasync/sync/participants/context.hpp"

namespace metasync::sync {

/// Invariant: the first `in_flight_` have been sent to one worker, which has not answered them.
class CommitAnnouncer {
 public:
  explicit CommitAnnouncer(const Context& context) : context_(context) {}

  /// In a resumed run, the callback has had the actions before this position.
  void skip_before(std::uint64_t position) { first_new_ = position; }
  void add(const LoggedAction& action) {
    if (!context_.ready->wants_commits || action.before.position < first_new_) return;
    Value::Members outputs;
    for (const UpdatePtr& update : action.writes)
      outputs.emplace_back(context_.kernel.table()[update->item].name, update->value);
    queue_.spare() = {action.tag, Value::object(std::move(outputs)), action.note};
    queue_.push_spare();
  }
  void send_to(wire::WorkerId worker) {
    for (; in_flight_ < queue_.size(); ++in_flight_) context_.send(worker, queue_[in_flight_]);
  }
  void take_answer(const wire::Announced& answer) {
    if (in_flight_ == 0) throw wire::Malformed("it announced a commit unasked");
    if (!answer.error.empty())
      context_.fail(
          cat("failed in its commit callback for ", format_tag(first()), ": ", answer.error));
    --in_flight_;
    queue_.front() = {};
    queue_.pop_front();
  }
  /// The worker has gone, so another must get those that it has not answered.
  void resend() { in_flight_ = 0; }

  std::size_t size() const { return queue_.size(); }
  std::size_t unsent() const { return queue_.size() - in_flight_; }
  bool is_waiting() const { return in_flight_ > 0; }
  Tag first() const { return queue_[0].tag; }

 private:
  const Context& context_;
  Ring<wire::Announce> queue_;
  std::size_t in_flight_ = 0;
  std::uint64_t first_new_ = 0;
};

}  // namespace metasync::sync
