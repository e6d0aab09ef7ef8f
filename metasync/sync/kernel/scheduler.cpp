#include "metasync/sync/kernel/scheduler.hpp"

#include "metasync/sync/kernel/downstream.hpp"

namespace metasync::sync {
namespace {

class KernelView final : public View {
 public:
  KernelView(const Kernel& kernel, SimId id, Tag next_action)
      : kernel_(kernel), id_(id), next_action_(next_action) {}

  const Plan& plan() const override { return kernel_.plan(); }
  Tag next_action() const override { return next_action_; }
  bool is_granted() const override { return kernel_.participant(id_).has_grant_for(next_action_); }
  std::optional<Tag> speculated_through() const override {
    const ActionLog& log = kernel_.process(id_).log;
    return log.is_settled() ? std::nullopt : std::optional(log.tip().heard);
  }
  Nanos gap() const override { return static_cast<Nanos>(gap_of(id_).value_or(0)); }
  bool is_cheap() const override { return kernel_.participant(id_).is_cheap(); }
  Costs costs() const override { return kernel_.participant(id_).costs(); }
  std::optional<double> needless_delay() const override {
    return kernel_.delayed().needless_delay(id_);
  }
  std::span<const Supplier> suppliers() const override {
    if (suppliers_.empty()) {
      for (const EdgeId edge : kernel_.table().edges_in(id_))
        suppliers_.push_back(supplier_along(edge));
    }
    return suppliers_;
  }

 private:
  std::optional<double> gap_of(SimId id) const {
    const Pace& pace = kernel_.process(id).pace;
    return pace.stepped() ? std::optional<double>(pace.step.rounded()) : kernel_.gap(id);
  }

  Supplier supplier_along(EdgeId edge) const {
    const SimId id = kernel_.table()[edge].supplier;
    const std::uint64_t actions = kernel_.process(id).log.settled() - 1;
    const UpdateRouter::DeliveryRate& rate = kernel_.router().rate(edge);
    const double recent = std::min<double>(actions, recent_actions);
    return {.bound = kernel_.bounds().bound(edge),
            .recent_actions = recent,
            .recent_deliveries = std::min<double>(rate.recent.count(actions), recent),
            .actions = static_cast<double>(actions),
            .deliveries = static_cast<double>(rate.total),
            .gap = gap_of(id)};
  }

  const Kernel& kernel_;
  SimId id_;
  Tag next_action_;
  /// Most choices need none, so they are worked out when first asked for.
  mutable std::vector<Supplier> suppliers_;
};

}  // namespace

Scheduler::Scheduler(Kernel& kernel, const Policy& policy)
    : kernel_(kernel),
      policy_(policy),
      told_(kernel.processes().size()),
      reporting_late_(told_.size()) {}

void Scheduler::pause_at(Tag tag) { pause_ = tag; }

Tag Scheduler::shared_ceiling() const {
  return policy_.holds_at_gvt()
             ? std::min(pause_, kernel_.bounds().closing_tag(kernel_.bounds().gvt()))
             : pause_;
}

void Scheduler::propagate() {
  kernel_.propagate();
  // Under a predicted window, phases end at the next change instead.
  const bool predicts = policy_.speculates() && kernel_.predictor() != nullptr &&
                        kernel_.plan().window.kind != Window::Kind::predicted;
  if (predicts && !kernel_.ending() && kernel_.predictor()->predict()) kernel_.propagate();
}

void Scheduler::grant_all() {
  Worklists& work = kernel_.work();
  const TimeBounds& bounds = kernel_.bounds();
  const std::pair limits(shared_ceiling(), bounds.commit_horizon());
  const bool new_phase =
      kernel_.phases().renew(bounds.gvt(), kernel_.processes(), kernel_.predictor());
  if (std::exchange(shared_limits_, limits) != limits || new_phase) work.note_shared_limit();
  kernel_.retry_throttled();
  IdSet& due = work[Stage::grant];
  for (const SimId id : work[Stage::reconsider].take()) {
    if (kernel_.delayed().has(id)) due.add(id);
  }
  if (!due.empty()) review_unwanted_reports();
  while (!kernel_.ending() && !due.empty()) {
    for (const SimId id : due.take()) grant(id);
  }
}

// Lists those whose reports have become wanted earlier than they were told.
void Scheduler::review_unwanted_reports() {
  for (const SimId id : reporting_late_.take()) {
    const Tag told = kernel_.participant(id).unwanted_through();
    if (told <= kernel_.bounds().frontier(id) || kernel_.table().edges_out(id).empty()) continue;
    reporting_late_.add(id);
    if (downstream_next_event(kernel_, id) < told) kernel_.work()[Stage::grant].add(id);
  }
}

void Scheduler::grant(SimId id) {
  Participant& participant = kernel_.participant(id);
  const std::optional<Request> request = participant.request();
  if (!request) return;
  const TimeBounds& bounds = kernel_.bounds();
  const Tag end = request->runs_ahead ? bounds.stop() : bounds.commit_horizon(id);
  Allowance allowance{
      .lbts = bounds.lbts(id),
      .ceiling = std::min(first_action_after(kernel_.process(id).pace, end), shared_limits_.first),
      .needs_every_report = policy_.holds_at_gvt()};
  if (const Tag open = bounds.open_from(id); !open.is_never())
    allowance.ceiling =
        std::min(allowance.ceiling, first_action_after(kernel_.process(id).pace, open));
  if (request->goes_on && policy_.speculates()) consider_speculating(id, *request, allowance);
  participant.grant(allowance);
  if (participant.unwanted_through() != Tag::before_start()) reporting_late_.add(id);
}

bool Scheduler::allows_phase(SimId id, Tag next_action) {
  const std::uint64_t phase = kernel_.phases().number();
  if (told_[id].phase == phase) return true;
  const Choice choice = policy_.decide_phase(KernelView(kernel_, id, next_action));
  if (choice.actions == 0) return false;
  told_[id].phase = phase;
  if (choice.decision) kernel_.journal().decided(id, kernel_.now(), *choice.decision);
  return true;
}

void Scheduler::consider_speculating(SimId id, const Request& request, Allowance& allowance) {
  const LogicalProcess& process = kernel_.process(id);
  const Cursor& tip = process.log.tip();
  const Tag next = process.next_action();
  DelayedActionQueue& delayed = kernel_.delayed();
  delayed.keep_only(id, next);
  const Tag open_from = kernel_.bounds().open_from(id);
  if (!open_from.is_never() && next >= allowance.ceiling) return;
  const std::uint64_t limit = process.log.settled() + request.depth;
  const bool able = request.depth > 0 && next < allowance.ceiling;
  const Tag phase_end = kernel_.phases().last_tag();
  const auto allow = [&](Tag horizon, std::uint64_t position) {
    delayed.remove(id);
    allowance.speculative_horizon = std::min({horizon, phase_end, open_from.previous()});
    allowance.speculative_limit = std::min(position, limit);
  };

  const Tag first_unsafe = std::max(next, allowance.lbts);
  if (able && kernel_.phases().number() > 0 && first_unsafe <= phase_end &&
      allows_phase(id, first_unsafe))
    return allow(phase_end, limit);
  if (next.is_never() || kernel_.bounds().is_safe(id, tip, next))
    return delayed.release(id, kernel_.now());
  allowance.next_is_unsafe = true;
  if (!able || next > phase_end || tip.position >= limit) return;
  const Choice choice = policy_.decide(KernelView(kernel_, id, next));
  if (choice.needs_checkpoint) kernel_.participant(id).checkpoint(1);
  if (choice.decision) record(id, *choice.decision);
  if (choice.actions > 0) allow(choice.horizon, tip.position + choice.actions);
}

void Scheduler::record(SimId id, const Decision& decision) {
  const bool was_too_cheap = std::exchange(told_[id].too_cheap, decision.standing);
  const bool is_news =
      decision.standing
          ? !was_too_cheap
          : decision.allowed ||
                kernel_.delayed().delay(id, decision.tag, kernel_.bounds().lbts(id), kernel_.now());
  if (is_news) kernel_.journal().decided(id, kernel_.now(), decision);
}

}  // namespace metasync::sync
