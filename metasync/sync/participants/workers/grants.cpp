// Turns what the scheduler allows into grants for the active worker.
#include "metasync/sync/participants/workers/worker_participant.hpp"

namespace metasync::sync {
namespace {

/// Each is a process.
constexpr std::uint32_t most_snapshots = 64;
/// A guarded simulator gets its commits only in a real state, so it lets this many gather.
constexpr std::size_t most_commits_put_off = 32;
/// Where the run can end early, commits are announced only between batches.
constexpr double largest_batch_before_announcing = 8;
/// The replayed actions whose reads go into one grant.
constexpr std::uint64_t replay_batch = 256;

}  // namespace

// Whether the worker may be in an action that proves unreal, which might never end.
bool WorkerParticipant::may_be_astray() const {
  if (!in_hand()) return false;
  const GrantChannel& grants = pool_.active()->grants();
  const Tag lbts = context_.kernel.bounds().lbts(context_.id);
  return (grants.permit().horizon >= lbts && !lbts.is_never()) ||
         !grants.unseen_revocations().empty() || context_.kernel.bounds().can_end_early();
}

// Whether the worker is in a state that no rollback can take away, with all that it remembers.
bool WorkerParticipant::is_in_real_state() const {
  return context_.log().is_settled() && checkpoints_.latest_snapshot() == nullptr &&
         !may_be_astray();
}

// Whether it has yet to be sent what settled actions read, which the queue no longer has.
bool WorkerParticipant::is_replaying_settled() const {
  const ActiveWorker& worker = *pool_.active();
  return worker.at().position < context_.log().settled() &&
         worker.grants().permit().horizon < context_.log().settled_cursor().heard;
}

void WorkerParticipant::free_needless_snapshots() {
  const LogicalProcess& process = context_.kernel.process(context_.id);
  const ActiveWorker* worker = pool_.active();
  const bool next_is_real =
      worker != nullptr && !worker->coming_from() &&
      (context_.is_finished() || closing_ != Closing::no ||
       context_.is_safe(process.log.settled_cursor(), process.first_unsettled_action()));
  checkpoints_.free_snapshots_before(process.log.settled() + (next_is_real ? 1 : 0));
}

void WorkerParticipant::announce_commits() {
  if (terms().guarded && !is_in_real_state()) return;
  if (!may_be_astray()) return announcer_.send_to(pool_.active()->id());
  if (!announcer_.is_waiting() &&
      context_.pace().earliest_stamp(in_hand()->tag) > context_.kernel.bounds().stop())
    pool_.release();
}

std::optional<Request> WorkerParticipant::request() {
  if (closing_ != Closing::no) wind_down();
  if (terms().guarded && checkpoints_.latest_snapshot() != nullptr) free_needless_snapshots();
  const bool is_held = pool_.active() != nullptr && pool_.active()->is_held();
  const bool has_actions = closing_ != Closing::no ? is_held : !context_.is_finished();
  const bool acts = (has_actions || pool_.lags()) && !context_.log().has_failure();
  if ((!acts && announcer_.size() == 0) || !is_attached()) return std::nullopt;
  if (pool_.active() == nullptr) pool_.engage();
  if (pool_.active() != nullptr && announcer_.size() > 0) announce_commits();
  ActiveWorker* worker = pool_.active();
  if (worker == nullptr || !acts) return std::nullopt;
  if (wants_save_ && !is_being_copied_ &&
      (!terms().saves || (is_in_real_state() && worker->is_at_tip()))) {
    wants_save_ = false;
    if (terms().saves) worker->ask_to_save();
  }
  if (worker->is_halting() && !worker->is_held()) return std::nullopt;

  // A pass needs the real state, so a member of a loop does not run ahead.
  if (context_.plan.loop) return Request{};
  const bool is_guarded = terms().guarded;
  const bool may_speculate = terms().runs_ahead() && !wants_save_ && !is_being_copied_ &&
                             announcer_.unsent() <= (is_guarded ? most_commits_put_off : 0);
  std::uint32_t depth = context_.kernel.plan().max_speculation;
  if (share_ != nullptr && !share_->speculates) depth = 0;
  if (share_ != nullptr && is_guarded) depth = share_->nominee == context_.id ? 1 : 0;
  return Request{.runs_ahead = terms().runs_ahead(),
                 .goes_on = closing_ == Closing::no && !is_replaying_settled(),
                 .depth = !may_speculate ? 0
                          : is_guarded   ? std::min(depth, most_snapshots)
                                         : depth};
}

// A batch of actions beyond the reported ones, fewer when they write much.
std::uint64_t WorkerParticipant::next_limit() {
  const std::uint64_t tip = context_.tip();
  const std::uint64_t limit = std::max(pool_.active()->grants().permit().limit, tip);
  const bool pauses = ready_->wants_commits && context_.kernel.bounds().can_end_early();
  if (pauses && in_hand()) return limit;
  // One batch fills no more than a sixteenth of a queue.
  const double fitting =
      largest_queue_bytes / 16.0 / (meter_.bytes_per_action().value_or(largest_queue_bytes) + 1);
  const double largest = static_cast<double>(context_.kernel.queue_limit()) / 2;
  const auto batch = static_cast<std::uint64_t>(std::clamp(
      fitting, 2.0, pauses ? std::min(largest_batch_before_announcing, largest) : largest));
  const bool waits = limit > tip + batch / 2 || announcer_.size() > longest_queue ||
                     context_.kernel.throttle(context_.id, meter_.bytes_per_action().value_or(0));
  return waits ? limit : tip + batch;
}

// False if more is to come after this grant.
bool WorkerParticipant::add_replayed_reads(wire::Permit& permit) {
  ActiveWorker& worker = *pool_.active();
  const Tag sent = permit.horizon;
  std::size_t bytes = 0;
  for (Cursor cursor = worker.at(); cursor.position < context_.log().settled();) {
    if (cursor.position == worker.at().position + replay_batch || bytes > largest_queue_bytes) {
      permit.limit = cursor.position;
      return false;
    }
    const LoggedAction& action = replay_.action_at(cursor.position);
    for (const Delivery& read : action.reads) {
      if (read.tag <= sent) continue;
      worker.grants().add(read);
      bytes += read.value.bytes().size();
    }
    action.move_past(cursor, context_.pace());
    permit.horizon = std::max(permit.horizon, cursor.heard);
  }
  return true;
}

// Lets the worker do the reported actions again, then the safe ones, then those that are allowed.
void WorkerParticipant::widen(wire::Permit& permit, const Allowance& allowance) {
  const Cursor& tip = context_.log().tip();
  permit.limit = closing_ != Closing::no ? tip.position : next_limit();
  permit.speculative_limit =
      std::max({permit.speculative_limit, tip.position, allowance.speculative_limit});
  permit.horizon = std::max({permit.horizon, tip.heard, allowance.speculative_horizon});
  // While it reads nothing, deliveries wait in its queue, where old values can be dropped.
  if (context_.kernel.process(context_.id).next_action().time >= tip.reads_from)
    permit.horizon = std::max(permit.horizon, permit.safe.previous());
}

// A worker in an action is told only what keeps it from running out of work.
bool WorkerParticipant::is_worth_telling(const wire::Permit& permit) const {
  const ActiveWorker& worker = *pool_.active();
  const wire::Permit& old = worker.grants().permit();
  const Tag action = worker.in_hand()->tag;
  if (worker.grants().has_unsent_revocation() || permit.limit != old.limit ||
      permit.ceiling != old.ceiling)
    return true;
  if (worker.is_held() && old.speculative(worker.at(), action) &&
      !permit.speculative(worker.at(), action))
    return true;
  // Otherwise, a grant must at least double what the worker has left.
  if (permit.speculative_limit > std::max(old.speculative_limit, context_.tip())) {
    return old.speculative_limit - std::min(old.speculative_limit, worker.at().position) <=
           permit.speculative_limit - old.speculative_limit;
  }
  if (permit.horizon == old.horizon) return false;
  const Nanos left = std::max(old.horizon.time - action.time, context_.pace().step.rounded());
  return permit.horizon.is_never() || permit.horizon.time - old.horizon.time >= left;
}

void WorkerParticipant::send_terms(const wire::Permit& permit) {
  ActiveWorker& worker = *pool_.active();
  GrantChannel& grants = worker.grants();
  // A step that may be cut is begun before anybody knows whether it ends within the run.
  const bool may_pass_the_end = !terms().strict || context_.pace().ends_early;
  const bool may_be_unreal =
      permit.speculative_limit > context_.tip() ||
      (context_.kernel.bounds().can_end_early() && terms().runs_ahead() && may_pass_the_end);
  const bool repeats =
      !worker.is_at_tip() || context_.plan.loop || (context_.pace().ends_early && ready_->can_save);
  const bool holds =
      ready_->more.can_hold_output && (grants.terms().holds_output || may_be_unreal || repeats);
  if (holds) pool_.note_held_output();
  grants.set_terms({terms().unvouched, terms().guarded, terms().tries_save, holds, permit.strict,
                    permit.real_before});
}

// The worker has the deliveries up to `sent`.
void WorkerParticipant::send_grant(const wire::Permit& permit, Tag sent, Tag unwanted) {
  ActiveWorker& worker = *pool_.active();
  GrantChannel& grants = worker.grants();
  const auto& queue = context_.kernel.process(context_.id).queue.deliveries();
  for (auto next = queue.upper_bound(sent); next != queue.end() && next->tag <= permit.horizon;
       ++next)
    grants.add(*next);
  if (ready_->more.knows_terms) send_terms(permit);
  const WayBack way = terms().way;
  const bool checkpoints =
      way == WayBack::fork || (way == WayBack::save && permit.horizon >= permit.safe);
  grants.set_checkpoints(
      way, checkpoints ? static_cast<Nanos>(meter_.checkpoint_interval(terms())) : forever);
  if (worker.is_held()) worker.restart_clock();
  grants.send(permit, unwanted, worker.in_hand().has_value());
}

void WorkerParticipant::grant(const Allowance& allowance) {
  ActiveWorker& worker = *pool_.active();
  const GrantChannel& grants = worker.grants();
  const bool replays = is_replaying_settled();
  has_waited_ |= allowance.next_is_unsafe;
  if (share_ != nullptr && terms().guarded) {
    if (allowance.speculative_limit > context_.tip()) share_->ahead = context_.id;
    if (allowance.next_is_unsafe && !worker.in_hand())
      share_->offer(context_.kernel.process(context_.id).next_action(), context_.id);
  }

  wire::Permit permit = grants.permit();
  permit.safe = allowance.lbts;
  permit.strict = terms().strict;
  permit.real_before = context_.kernel.bounds().real_before(context_.id);
  permit.ceiling = closing_ != Closing::no ? Tag::never() : allowance.ceiling;
  // Its suppliers in the loop may all have finished, and then no bound holds it to the loop's pace.
  if (const auto loop = context_.plan.loop; loop && closing_ == Closing::no)
    permit.ceiling =
        std::min(permit.ceiling, context_.kernel.process(SimId(*loop)).first_unsettled_action());
  // The next batch of a replay can wait, unless the worker may be held at a ceiling that has risen.
  if (replays && worker.in_hand() && !grants.has_unsent_revocation() &&
      permit.ceiling <= grants.permit().ceiling)
    return;
  // A worker that may have begun an action without knowing of a revocation is given up, so no
  // action from there on may have effects until it is known to have seen that.
  for (const GrantChannel::Revocation& revocation : grants.unseen_revocations()) {
    if (checkpoints_.awaits_snapshot() && worker.in_hand())
      permit.safe = std::min(permit.safe, revocation.tag);
  }
  const bool has_caught_up = !replays || add_replayed_reads(permit);
  const Tag sent = permit.horizon;
  if (has_caught_up) widen(permit, allowance);

  const auto unwanted_from = [&](Tag action) {
    return allowance.needs_every_report ? Tag::before_start()
                                        : filter_.unwanted_through(permit, action);
  };
  if (const std::optional<ActionInHand>& action = worker.in_hand()) {
    const Tag unwanted = unwanted_from(action->tag);
    if (replays || is_worth_telling(permit) ||
        filter_.is_worth_a_message(grants.unwanted_through(), unwanted,
                                   context_.pace().earliest_stamp(action->tag),
                                   meter_.has_long_actions()))
      send_grant(permit, sent, unwanted);
    return;
  }
  const Tag upcoming = replay_.next_action(worker.at().position);
  const bool may_act = permit.allows(worker.at(), upcoming);
  if (may_act || replays) send_grant(permit, sent, unwanted_from(upcoming));
  if (may_act) worker.start_from_idle(upcoming);
}

}  // namespace metasync::sync
