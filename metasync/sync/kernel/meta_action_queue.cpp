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
    waking_.insert(waking_.end(), delivery.tag);
    work_->note(id_, Change::waking_delivery);
  }
  return deliveries_.insert(deliveries_.end(), std::move(delivery));
}

MetaActionQueue::Place MetaActionQueue::erase(Place place) {
  bytes_ -= place->value.bytes().size();
  if (wakes(*place)) {
    waking_.erase(waking_.lower_bound(place->tag));
    work_->note(id_, Change::waking_delivery);
  }
  return deliveries_.erase(place);
}

std::optional<MetaActionQueue::Place> MetaActionQueue::remove(const Delivery& delivery) {
  const auto place = deliveries_.find(delivery);
  return place != deliveries_.end() ? std::optional(erase(place)) : std::nullopt;
}

void MetaActionQueue::replace(const Delivery& old, const Delivery& current) {
  const auto place = deliveries_.find(old);
  if (place != deliveries_.end()) deliveries_.insert(deliveries_.erase(place), current);
}

void MetaActionQueue::begin_walk() {
  ++walk_;
  met_in_.resize(table_->slots(id_));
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

void MetaActionQueue::take_reads(Tag reach, std::vector<Delivery>& reads) {
  while (!deliveries_.empty() && deliveries_.begin()->tag <= reach) {
    reads.push_back(std::move(deliveries_.extract(deliveries_.begin()).value()));
    bytes_ -= reads.back().value.bytes().size();
  }
  while (!waking_.empty() && *waking_.begin() <= reach) waking_.erase(waking_.begin());
  if (reads.size() < 2) return;
  begin_walk();
  const auto kept = std::remove_if(reads.rbegin(), reads.rend(),
                                   [&](const Delivery& read) { return is_replaced(read); });
  reads.erase(reads.begin(), kept.base());
}

void MetaActionQueue::compact_through(Tag tag) {
  /// Keeps a short queue from being compacted at every delivery.
  constexpr std::size_t slack = 16;
  begin_walk();
  for (auto place = deliveries_.upper_bound(tag); place != deliveries_.begin();) {
    --place;
    if (is_replaced(*place) && !wakes(*place)) place = erase(place);
  }
  compact_above_ = 2 * deliveries_.size() + slack;
}

void MetaActionQueue::clear() {
  deliveries_.clear();
  waking_.clear();
  bytes_ = 0;
}

void MetaActionQueue::check_invariants() const {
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
