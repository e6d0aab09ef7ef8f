// Tells a worker which of its reports nobody needs at once, for as long as that spares messages.
#pragma once

#include "metasync/sync/kernel/downstream.hpp"
#include "metasync/sync/participants/context.hpp"

namespace metasync::sync {

class ReportFilter {
 public:
  explicit ReportFilter(const Context& context) : context_(context) {}

  /// For wire::Grant::unwanted_through, in a grant whose first action is at `upcoming`.
  Tag unwanted_through(const wire::Permit& permit, Tag upcoming) const {
    const Pace& pace = context_.pace();
    const wire::Ready& ready = *context_.ready;
    const bool one_step = pace.stepped() &&
                          permit.horizon.time - pace.step.rounded() < upcoming.time &&
                          upcoming.time >= context_.log().tip().reads_from;
    const bool speculates =
        (permit.horizon >= permit.safe && !permit.safe.is_never()) || !context_.log().is_settled();
    // Everybody waits on the frontier of one that may end the run.
    const bool needs_each =
        ready.can_stop || ready.wants_commits || context_.plan.action_timeout != forever;
    if (one_step || speculates || needs_each || context_.tip() < rests_until_)
      return Tag::before_start();
    return downstream_next_event(context_.kernel, context_.id);
  }

  /// Whether a worker that was `told` one tag, and is in an action that writes at `stamp` or later,
  /// must get a grant for the sake of another. Cheap actions are reported in batches anyway.
  bool is_worth_a_message(Tag told, Tag unwanted, Tag stamp, bool has_long_actions) {
    const bool is_needed = unwanted < told && stamp < told;
    const bool would_spare = told <= stamp && stamp < unwanted && has_long_actions;
    if (!is_needed && !would_spare) return false;
    if (--credit_ < -most_debt) {
      credit_ = 0;
      rests_until_ = context_.tip() + rest_actions;
    }
    return true;
  }
  void note_spared_report() { credit_ = std::min(credit_ + 1, most_credit); }

 private:
  /// So that a long good spell does not pay for a long bad one.
  static constexpr int most_credit = 64;
  /// The messages that may be spent on nothing before the filter rests, and for how many actions.
  static constexpr int most_debt = 8;
  static constexpr std::uint64_t rest_actions = 500;

  const Context& context_;
  /// The reports spared, less the messages spent.
  int credit_ = 0;
  std::uint64_t rests_until_ = 0;
};

}  // namespace metasync::sync
