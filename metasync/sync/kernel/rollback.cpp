// The kernel's part in rollback: deliveries come and go, and those who read too early go back.
#include "metasync/sync/kernel/kernel.hpp"

namespace metasync::sync {

void Kernel::deliver(Delivery&& delivery) {
  const SimId id = table_[delivery.link].consumer;
  if (delivery.tag.time > plan_.until || members_[id].never_reads) return;
  LogicalProcess& process = processes_[id];
  const auto place = process.queue.insert(std::move(delivery));
  if (place->tag <= process.log.tip().heard) roll_back_reader(id, *place, std::next(place));
  revoke(id, *place);
  if (process.queue.has_grown()) compact_queue(id);
}

void Kernel::cancel(const Delivery& delivery) {
  if (options_.sabotage == Sabotage::keep_withdrawn) return;
  const SimId id = table_[delivery.link].consumer;
  const auto later = processes_[id].queue.remove(delivery);
  if (!later) return;
  if (delivery.tag <= processes_[id].log.tip().heard) roll_back_reader(id, delivery, *later);
  revoke(id, delivery);
}

void Kernel::replace(const Delivery& old, const Delivery& current) {
  processes_[table_[old.link].consumer].queue.replace(old, current);
}

// The delivery is a straggler or an anti-message. Those that follow it start at `later`.
void Kernel::roll_back_reader(SimId id, const Delivery& delivery, MetaActionQueue::Place later) {
  const auto& [pace, log, queue] = processes_[id];
  const LoggedAction& reader = log.first_reader_of(delivery.tag);
  if (options_.sabotage == Sabotage::ignore_stragglers ||
      queue.is_superseded(delivery, later, reader.tag))
    return;
  const std::uint64_t position = reader.before.position;
  count_rollback(id, reader.tag, log.tip().position - position, delivery.link);
  undo(id, position);
}

void Kernel::revoke(SimId id, const Delivery& delivery) {
  members_[id].participant->revoke(delivery.tag, delivery.link);
  delayed_.note_delivery(id, delivery.tag);
}

void Kernel::count_rollback(SimId id, Tag tag, std::uint64_t undone, LinkId cause) {
  const ActionLog& log = processes_[id].log;
  ++members_[id].statistics.rollbacks;
  members_[id].may_go_back = true;
  phases_.note_rollback();
  Incident incident{Incident::Kind::rollback, tag, undone, table_.name_of(cause), now_};
  if (const auto in_hand = members_[id].participant->in_hand()) incident.began = in_hand->since;
  incident.lost = now_ - incident.began;
  for (std::uint64_t back = 1; back <= undone; ++back) {
    const LoggedAction& action = log[log.tip().position - back];
    if (!action.crashed) incident.began = action.began;
    incident.lost += action.took;
  }
  journal_.happened(id, now_, incident);
}

void Kernel::undo(SimId id, std::uint64_t position) {
  ActionLog& log = processes_[id].log;
  if (log.tip().position <= position) return;
  while (log.tip().position > position) {
    LoggedAction& action = log.undo_last();
    router_.unconfirm(id, action);
    if (!action.crashed) ++members_[id].statistics.undone;
  }
  delayed_.remove(id);
  members_[id].participant->restore();
}

void Kernel::cancel_unconfirmed(SimId id) {
  // An instant participant is never undone, so what it has unconfirmed are predictions.
  if (!router_.has_unconfirmed(id) || members_[id].is_instant) return;
  const LogicalProcess& process = processes_[id];
  router_.cancel_unconfirmed(id, process.pace.earliest_stamp(process.next_action()));
}

// Drops values that no action can read any more, so that an unread input costs no memory.
void Kernel::compact_queue(SimId id) {
  LogicalProcess& process = processes_[id];
  if (bounds_.frontier(id).is_never()) process.queue.clear();
  // Whatever action reads first reads all of these: each is safe, and before any possible action.
  const Tag first_reader =
      std::max(process.first_unsettled_action(), Tag{process.log.settled_cursor().reads_from, 0});
  process.queue.compact_through(std::min(bounds_.lbts(id).previous(), first_reader));
}

}  // namespace metasync::sync
