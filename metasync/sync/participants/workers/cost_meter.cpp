#include "metasync/sync/participants/workers/cost_meter.hpp"

#include "metasync/sync/participants/workers/wire_format.hpp"

namespace metasync::sync {

void CostMeter::attach(Host& host) {
  host_ = &host;
  clock_offset_ = forever;
}

void CostMeter::set_activity(bool in_action, bool uses_processors) {
  if (in_action && !in_action_) blocked_ += context_.now() - idle_since_;
  if (!in_action && in_action_) idle_since_ = context_.now();
  if (in_action != in_action_) in_action ? ++host_->acting : --host_->acting;
  in_action_ = in_action;
  const double demand = uses_processors ? load_ : 0;
  host_->demand += demand - std::exchange(demand_, demand);
}

void CostMeter::note_report(const wire::Done& done, std::optional<Nanos> granted_at,
                            std::size_t seats) {
  note_busy(plausible(done.took));
  load_ = done.load / 1000.0;
  clock_offset_ = std::min(clock_offset_, context_.now() - (done.began + done.took));
  if (!granted_at) return;
  const auto trip =
      static_cast<double>(std::max<Nanos>(context_.now() - *granted_at - done.took, 0)) /
      static_cast<double>(seats);
  round_trip_ = std::min(trip, round_trip_.value_or(trip));
}

void CostMeter::note_action(const LoggedAction& action) {
  action_.add(action.took);
  ++actions_timed_;
  if (action.took > long_action) long_actions_.mark(actions_timed_);
  std::size_t bytes = 0;
  for (const UpdatePtr& update : action.writes) bytes += update->value.bytes().size();
  bytes_.add(static_cast<double>(bytes));
}

void CostMeter::note_replay(Nanos took) {
  ++replayed_;
  replay_.add(took);
}

void CostMeter::note_rollback() {
  // One straggler often undoes actions in several goes.
  if (busy_ > busy_at_last_rollback_)
    work_between_rollbacks_.add(busy_ - std::exchange(busy_at_last_rollback_, busy_));
}

// A few long ones among many may be no more than the scheduler's noise.
bool CostMeter::is_cheap() const {
  const auto recent = static_cast<int>(std::min<std::uint64_t>(actions_timed_, recent_actions));
  return long_actions_.count(actions_timed_) < std::max(2, recent / 8) &&
         Costs{.round_trip = round_trip_}.link_delay() == 0;
}

double CostMeter::checkpoint_interval(const RollbackTerms& terms) const {
  if (terms.guarded) return 0;
  const auto since = static_cast<double>(busy_ - busy_at_last_rollback_);
  return sync::checkpoint_interval(times_.checkpoint.value_or(0),
                                   std::max(work_between_rollbacks_.value_or(0), since));
}

Costs CostMeter::costs(const RollbackTerms& terms) const {
  const double guess = guessed_cost(terms.way);
  const bool replays = terms.way == WayBack::replay;
  const auto settled = static_cast<double>(context_.log().settled() - 1);
  return {.way = terms.way,
          .action = action(),
          .round_trip = round_trip_,
          .checkpoint = times_.checkpoint.value_or(guess),
          .checkpoint_interval = checkpoint_interval(terms),
          .checkpoints_every_action = terms.guarded,
          .restore = replays ? times_.start_up.value_or(0) : times_.restore.value_or(guess),
          .replay = replay_.value_or(action()) * settled,
          .load = load_,
          .missing_cores = host_->demand - demand_ + load_ - host_->cores};
}

void CostMeter::count(Statistics& statistics) const {
  statistics.replayed = replayed_;
  statistics.busy = busy_;
  statistics.blocked = blocked_;
  statistics.load = load_;
  if (host_ != nullptr) statistics.cores = host_->cores;
}

}  // namespace metasync::sync
