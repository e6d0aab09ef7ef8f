#include "metasync/sync/kernel/checkpoint_rounds.hpp"

namespace metasync::sync {
namespace {

/// Rounds are spaced so that saving takes at most a twentieth of any simulator's time.
constexpr double time_per_saving = 20;
/// About what the daemon and the record spend on each simulator's part of a round.
constexpr double cost_per_part = 10'000;
/// For up to this many simulators, that is too little to put a round off.
constexpr std::size_t few_parts = 64;

/// Simulators that share a process save one after the other.
double cost_of_round(const Kernel& kernel) {
  const Plan& plan = kernel.plan();
  std::vector<double> by_process(plan.simulators.size());
  for (SimId id; id < by_process.size(); ++id)
    by_process[plan.simulators[id].process.value_or(id)] += kernel.participant(id).save_cost();
  const std::size_t parts = by_process.size() > few_parts ? by_process.size() : 0;
  return std::ranges::max(by_process) + cost_per_part * static_cast<double>(parts);
}

}  // namespace

CheckpointRounds::CheckpointRounds(Kernel& kernel, Nanos period)
    : kernel_(kernel),
      period_(period),
      stored_(kernel.options().past ? kernel.options().past->checkpoint.number : 0) {}

// A second round has the states of those that were ahead at the first. A third would add nothing.
bool CheckpointRounds::stands_still() {
  std::uint64_t total = 0;
  for (const LogicalProcess& process : kernel_.processes()) total += process.log.committed();
  return total == std::exchange(committed_before_, std::exchange(committed_, total));
}

void CheckpointRounds::advance() {
  const Nanos now = kernel_.now();
  if (!needed_ && now < next_round_) return;
  if (!needed_) {
    next_round_ = plus(now, period_);
    if (stands_still()) return;
    needed_.emplace();
    for (SimId id; id < kernel_.processes().end_id(); ++id)
      needed_->emplace_back(id, kernel_.process(id).log.committed());
  }
  std::erase_if(*needed_, [&](const auto& part) {
    const auto& [id, position] = part;
    const bool has_acted = position > 1;
    return !has_acted || kernel_.bounds().frontier(id).is_never() ||
           kernel_.participant(id).checkpoint(position);
  });
  if (!needed_->empty()) return;
  store();
  needed_.reset();
  next_round_ =
      std::max(next_round_, now + static_cast<Nanos>(time_per_saving * cost_of_round(kernel_)));
}

void CheckpointRounds::store() {
  if (period_ == forever) return;
  GlobalCheckpoint global{++stored_, {}, kernel_.committed().in_transit()};
  for (SimId id; id < kernel_.processes().end_id(); ++id)
    global.simulators.push_back(
        kernel_.participant(id).saved_part(kernel_.process(id).log.committed()));
  kernel_.journal().checkpoint(kernel_.now(), global);
}

}  // namespace metasync::sync
