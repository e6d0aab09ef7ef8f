#include "metasync/sync/kernel/meta_action_queue.hpp"

#include "metasync/sync/common/invariant.hpp"

namespace metasync::sync {

bool MetaActionQueue::ReadingOrder::operator()(const Delivery& a, const Delivery& b) const {
  if (a.tag != b.tag) return a.tag < b.tag;
  const Link& first = (*table)[a.link];
  const Link& second = (*table)[b.link];
  if (first.rules.message != second.rules.message) return first.rules.message;
  // Values of different links have no order, so they take the one in which they mostly arrive.
  if (!first.rules.message && a.link != b.link)
    return std::pair(first.item, a.link) < std::pair(second.item, b.link);
  if (a.own_tag != b.own_tag) return a.own_tag < b.own_tag;
  if (first.place != second.place) return first.place < second.place;
  if (a.update->tag != b.update->tag) return a.update->tag < b.update->tag;
  return first.item != second.item && (*table)[first.item].name < (*table)[second.item].name;
}

bool MetaActionQueue::is_superseded(const Delivery& delivery, Place later, Tag reach) const {
  // Giving up costs at worst a needless rollback, whereas a long search would be paid every time.
  constexpr int longest_search = 256;
  const Link& link = (*table_)[delivery.link];
  if (link.rules.message || link.wakes || link.rules.interpolates()) return false;
  for (int tries = 0; tries < longest_search && later != deliveries_.end() && later->tag <= reach;
       ++tries) {
    if (later++->link == link.id) return true;
  }
  return false;
}

MetaActionQueue::Place MetaActionQueue::insert(Delivery&& delivery) {
  bytes_ += delivery.value.bytes().size();
  if (wakes(delivery)) {
    waking_.insert(Tag(delivery.tag));
    work_->note(id_, Change::waking_delivery);
  }
  return deliveries_.insert(std::move(delivery));
}

std::optional<MetaActionQueue::Place> MetaActionQueue::remove(const Delivery& delivery) {
  const Place place = deliveries_.find(delivery);
  if (place == deliveries_.end()) return std::nullopt;
  bytes_ -= place->value.bytes().size();
  if (wakes(*place)) {
    waking_.erase(waking_.find(place->tag));
    work_->note(id_, Change::waking_delivery);
  }
  return deliveries_.erase(place);
}

void MetaActionQueue::replace(const Delivery& old, const Delivery& current) {
  const Place place = deliveries_.find(old);
  if (place != deliveries_.end()) deliveries_.overwrite(place, current);
}

bool MetaActionQueue::is_replaced(const Delivery& delivery) {
  const Link& link = (*table_)[delivery.link];
  Met& met = met_in_[link.slot];
  if (met.walk != walk_) {
    met = {walk_, link.rules.interpolates() ? delivery.tag : Tag::before_start()};
    return false;
  }
  if (delivery.tag >= met.also_keeps_before) return !link.rules.message;
  met.also_keeps_before = Tag::before_start();
  return false;
}

template <class Predicate>
void MetaActionQueue::drop_replaced(std::vector<Delivery>& deliveries, const Predicate& is_kept) {
  // At one tag, the values of a link are next to each other.
  if (deliveries.size() < 2 ||
      (deliveries.front().tag == deliveries.back().tag &&
       std::ranges::adjacent_find(deliveries, {}, &Delivery::link) == deliveries.end()))
    return;
  ++walk_;
  met_in_.resize(table_->slots(id_));
  const auto kept =
      std::remove_if(deliveries.rbegin(), deliveries.rend(),
                     [&](const Delivery& one) { return is_replaced(one) && !is_kept(one); });
  deliveries.erase(deliveries.begin(), kept.base());
}

void MetaActionQueue::take_reads(Tag reach, std::vector<Delivery>& reads) {
  deliveries_.take_through(reach, [&](Delivery&& delivery) {
    bytes_ -= delivery.value.bytes().size();
    reads.push_back(std::move(delivery));
  });
  if (!waking_.empty()) waking_.take_through(reach, [](Tag) {});
  drop_replaced(reads, [](const Delivery&) { return false; });
}

void MetaActionQueue::compact_through(Tag tag) {
  /// Keeps a short queue from being compacted at every delivery.
  constexpr std::size_t slack = 16;
  const Place later = deliveries_.upper_bound(tag);
  if (later != deliveries_.begin() && later != std::next(deliveries_.begin())) {
    std::vector<Delivery> early;
    deliveries_.take_through(tag, [&](Delivery&& delivery) {
      bytes_ -= delivery.value.bytes().size();
      early.push_back(std::move(delivery));
    });
    drop_replaced(early, [&](const Delivery& one) { return wakes(one); });
    for (Delivery& delivery : early) {
      bytes_ += delivery.value.bytes().size();
      deliveries_.insert(std::move(delivery));
    }
  }
  compact_above_ = 2 * deliveries_.size() + slack;
}

void MetaActionQueue::clear() {
  deliveries_.clear();
  waking_.clear();
  bytes_ = 0;
}

void MetaActionQueue::check_invariants() const {
  ensure(std::ranges::is_sorted(deliveries_, deliveries_.key_comp()),
         "a queue is in reading order");
  std::size_t bytes = 0;
  auto waking = waking_.begin();
  for (const Delivery& delivery : deliveries_) {
    const Link& link = (*table_)[delivery.link];
    bytes += delivery.value.bytes().size();
    ensure(link.consumer == id_, "a delivery is in its consumer's queue");
    if (!wakes(delivery)) continue;
    ensure(waking != waking_.end() && *waking == delivery.tag,
           "each waking delivery has its tag listed");
    ++waking;
  }
  ensure(waking == waking_.end() && bytes == bytes_,
         "a queue's totals are those of its deliveries");
}

}  // namespace metasync::sync
