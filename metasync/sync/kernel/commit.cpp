// The kernel's part in making actions final: it settles those that are safe, raises a failure once
// it is real, and commits what lies behind the commit horizon.
#include "metasync/sync/kernel/kernel.hpp"

namespace metasync::sync {
namespace {

/// Committed actions kept for a replay from a checkpoint. Older ones come from the journal.
constexpr std::size_t most_kept = 64;

double bytes_of(const LoggedAction& action) {
  std::size_t bytes = sizeof action;
  for (const UpdatePtr& update : action.writes)
    bytes += sizeof(Update) + update->value.bytes().size();
  for (const Delivery& read : action.reads) bytes += sizeof read + read.value.bytes().size();
  return static_cast<double>(bytes);
}

}  // namespace

void Kernel::settle(SimId id) {
  ActionLog& log = processes_[id].log;
  while (!log.is_settled()) {
    LoggedAction& action = log.first_unsettled();
    if (log.settled() > 0 && !bounds_.is_safe(id, action.before, action.tag)) return;
    if (!action.failed()) {
      settle_next(id);
    } else if (action.stamp <= bounds_.commit_horizon(id)) {
      return raise_failure(id, action);
    } else {
      return failing_.add(id);
    }
  }
}

void Kernel::settle_next(SimId id) {
  auto& [pace, log, queue] = processes_[id];
  Member& member = members_[id];
  LoggedAction& action = log.first_unsettled();
  const bool is_start_up = log.settled() == 0;
  if (!is_start_up) queue.take_reads(action.before.reach(action.tag), action.reads);
  try {
    for (const UpdatePtr& update : action.writes) {
      if (update->id == 0) update->id = ++last_update_;
      router_.settle(update, log.settled());
      if (predictor_ != nullptr) predictor_->observe(*update);
    }
  } catch (const Error& error) {
    return log.fail_in_settling(error.what());
  }
  if (action.tag.shown_microstep() > 0 || member.last_woken_by) note_waker(id, action);
  if (action.outcome == wire::Outcome::stopped) bounds_.note_stop(id, action.stamp);
  if (!is_start_up)
    member.gap.add(action.stamp.time - std::exchange(member.last_stamp, action.stamp.time));
  if (action.speculative) delayed_.add_needless_wait(id, now_ - action.began);
  member.may_go_back |= action.speculative;
  log.settle_one();
}

void Kernel::note_waker(SimId id, const LoggedAction& action) {
  members_[id].last_woken_by.reset();
  for (const Delivery& read : action.reads) {
    if (read.tag == action.tag && table_[read.link].wakes) members_[id].last_woken_by = read.link;
  }
}

// Follows each simulator back to the one that woke it, until one comes round again.
std::string Kernel::name_loop(SimId id, LoggedAction& action) {
  processes_[id].queue.take_reads(action.tag, action.reads);
  note_waker(id, action);
  std::vector<SimId> seen;
  std::vector<std::string> steps;
  while (std::ranges::count(seen, id) == 0 && members_[id].last_woken_by) {
    const LinkId link = *members_[id].last_woken_by;
    seen.insert(seen.begin(), id);
    steps.insert(steps.begin(), table_.name_of(link));
    id = table_[table_[link].item].owner;
  }
  const auto again = std::ranges::find(seen, id);
  if (again == seen.end()) {
    return cat("simulator ", quote(plan_.simulators[id].name),
               " keeps naming the current time as its next event");
  }
  steps.resize(again - seen.begin() + 1);
  return cat("the loop is ", metasync::join(steps, ", "),
             "\ngive one of these dependencies a `delay`, or `wake: false`");
}

void Kernel::raise_failure(SimId id, LoggedAction& action) {
  // What it printed before must reach its log first.
  commit_through(id, bounds_.commit_horizon());
  if (members_[id].participant->recover(action)) return undo_unsettled(id);
  if (ending_) return;
  if (action.outcome == wire::Outcome::runaway_cascade) {
    fail(id, cat("passed max_microsteps (", plan_.max_microsteps, ") at ",
                 format_time(action.tag.time), ": ", name_loop(id, action)));
  } else {
    fail(id, cat("failed at ", action.before.position == 0 ? "start-up" : format_tag(action.tag),
                 ": ", action.note.as_string()));
  }
}

void Kernel::commit_through(SimId id, Tag horizon) {
  ActionLog& log = processes_[id].log;
  Member& member = members_[id];
  while (log.committed() < log.settled() && log[log.committed()].stamp <= horizon) {
    const std::uint64_t position = log.committed();
    const LoggedAction& action = log[position];
    committed_.add(action);
    if (position >= member.recorded) journal_.commit(id, action);
    log.commit_one();
    if (position == 0) continue;
    if (member.may_go_back) member.action_bytes.add(bytes_of(action));
    ++member.statistics.actions;
    member.statistics.useful = plus(member.statistics.useful, std::max<Nanos>(action.took, 0));
    member.participant->commit(action);
  }
  collect_fossils(id);
}

void Kernel::collect_fossils(SimId id) {
  ActionLog& log = processes_[id].log;
  const Member& member = members_[id];
  const std::optional<std::uint64_t> oldest = member.participant->collect_fossils();
  const auto fitting = [&] {
    return static_cast<std::size_t>(largest_queue_bytes / member.action_bytes.value_or(1));
  };
  const bool is_recent =
      oldest && (member.may_go_back || !log.is_settled()) &&
      *oldest + std::min({most_kept, queue_limit_, fitting()}) >= log.committed();
  log.forget_before(is_recent ? std::min(*oldest, log.committed()) : log.committed());
}

void Kernel::commit() {
  const Tag horizon = bounds_.commit_horizon();
  const auto visit = [&](SimId id) {
    commit_through(id, horizon);
    const auto& [pace, log, queue] = processes_[id];
    if (log.committed() == log.settled()) return;
    uncommitted_.add(id);
    if (pace.ends_early) journal_.step_outlasts(id, horizon.time);
  };
  if (std::exchange(last_horizon_, horizon) != horizon) {
    for (const SimId id : uncommitted_.take()) visit(id);
  }
  for (const SimId id : work_[Stage::commit].take()) visit(id);
}

}  // namespace metasync::sync
