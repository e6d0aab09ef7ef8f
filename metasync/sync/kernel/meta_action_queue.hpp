// The meta-action queue of one participant: the deliveries that no settled action of its has read.
// Time Warp calls it the input queue.
#pragma once

#include "metasync/sync/common/sorted_list.hpp"
#include "metasync/sync/kernel/worklists.hpp"
#include "metasync/sync/topology/change_table.hpp"

namespace metasync::sync {

/// Invariant: `waking_` has the tag of each delivery that wakes, and `bytes_` is the size of all.
class MetaActionQueue {
 public:
  /// By tag; and for messages, then by the dependency's place in the spec, then as written.
  struct ReadingOrder {
    bool operator()(const Delivery& a, const Delivery& b) const;
    bool operator()(Tag a, const Delivery& b) const { return a < b.tag; }

    const DependencyTable* table = nullptr;
  };
  using Deliveries = SortedList<Delivery, ReadingOrder>;
  using Place = Deliveries::Place;

  MetaActionQueue(SimId id, const DependencyTable& table, Worklists& work)
      : id_(id), table_(&table), work_(&work), deliveries_(ReadingOrder{&table}) {}

  const Deliveries& deliveries() const { return deliveries_; }
  std::size_t bytes() const { return bytes_; }
  /// The earliest waking delivery or change after `tag`, or never.
  Tag waking_after(Tag tag) const {
    const Tag delivery = waking_delivery_after(tag);
    return changes_ == nullptr ? delivery : std::min(delivery, changes_->waking_after(tag));
  }
  /// Call whenever the participant gets a change, since a held input wakes nobody.
  void follow(const InputChanges& changes);
  Tag waking_delivery_after(Tag tag) const {
    if (waking_.empty()) return Tag::never();
    const auto first = waking_.upper_bound(tag);
    return first != waking_.end() ? *first : Tag::never();
  }
  /// Whether a value of the same link, from `later` on, hides the delivery from an action that
  /// reads up to `reach`.
  bool is_superseded(const Delivery& delivery, Place later, Tag reach) const;

  Place insert(Delivery&& delivery);
  /// Gives the place after it; nothing if the delivery is not there.
  std::optional<Place> remove(const Delivery& delivery);
  /// Notes that an equal delivery now stems from another update.
  void replace(const Delivery& old, const Delivery& current);
  /// Moves out what an action reads: every message, and each link's latest value.
  void take_reads(Tag reach, std::vector<Delivery>& reads);

  /// Whether it has doubled since it was last compacted.
  bool has_grown() const { return deliveries_.size() > compact_above_; }
  /// Drops the values that later ones up to `tag` replace. One action must read all up to there.
  void compact_through(Tag tag);
  /// For a participant that will read nothing more.
  void clear();

  void check_invariants() const;

 private:
  bool wakes(const Delivery& delivery) const {
    const Link& link = (*table_)[delivery.link];
    return link.wakes && (changes_ == nullptr || !changes_->is_held(link.input, delivery.tag));
  }
  /// Drops the values that later ones of the same link replace, unless `is_kept` says otherwise.
  template <class Predicate>
  void drop_replaced(std::vector<Delivery>& deliveries, const Predicate& is_kept);
  /// Whether the delivery is a value whose link has been met before in this backward walk.
  bool is_replaced(const Delivery& delivery);

  SimId id_;
  const DependencyTable* table_;
  Worklists* work_;
  const InputChanges* changes_ = nullptr;
  Deliveries deliveries_;
  SortedList<Tag> waking_;
  std::size_t bytes_ = 0;
  std::size_t compact_above_ = 0;
  /// The last walk in which a link was met. An interpolated one needs the value before as well.
  struct Met {
    std::uint64_t walk = 0;
    Tag also_keeps_before;
  };
  /// By slot.
  std::vector<Met> met_in_;
  std::uint64_t walk_ = 0;
};

}  // namespace metasync::sync
