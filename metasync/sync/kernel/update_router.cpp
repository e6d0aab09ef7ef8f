#include "metasync/sync/kernel/update_router.hpp"

#include "metasync/sync/common/invariant.hpp"

namespace metasync::sync {
namespace {

/// Below this share of confirmed updates, readers do better to assume that none will come.
constexpr double least_confirmed_share = 0.3;
/// The share follows about this many updates.
constexpr double updates_remembered = 8;

bool takes_open_updates(const Link& link) { return link.early && !link.fault; }

}  // namespace

void UpdateRouter::follow_table() {
  items_.resize(table_.outputs().size());
  links_.resize(table_.links().size());
  rates_.resize(table_.edges().size());
}

// Makes `fresh_`, followed by what `carrier` holds back, the link's provisional deliveries from
// index `from` on. The consumer hears only of the difference.
void UpdateRouter::revise(LinkId id, std::size_t from, const Carrier& carrier) {
  LinkState& link = links_[id];
  auto pending = carrier.pending(table_[id].rules);
  link.ends_pending = pending.has_value();
  if (pending) fresh_.push_back(std::move(*pending));
  for (Delivery& delivery : fresh_) table_.address(delivery, id);

  std::size_t same = 0;
  for (; same < fresh_.size() && from + same < link.provisional.size(); ++same) {
    Delivery& old = link.provisional[from + same];
    const Delivery& current = fresh_[same];
    if (old.tag != current.tag || old.own_tag != current.own_tag) break;
    if (old.update == current.update) continue;
    if (old.update->tag != current.update->tag || old.value != current.value) break;
    sink_.replace(old, current);
    old = current;
  }
  for (; link.provisional.size() > from + same; link.provisional.pop_back())
    sink_.cancel(link.provisional.back());
  for (; same < fresh_.size(); ++same) {
    sink_.deliver(Delivery(fresh_[same]));
    link.provisional.push_back(std::move(fresh_[same]));
  }
}

void UpdateRouter::feed_tip(LinkId id, std::span<const UpdatePtr> updates, bool from_settled) {
  LinkState& link = links_[id];
  if (!link.tip) link.tip = std::make_unique<Carrier>();
  if (from_settled) *link.tip = link.settled;
  fresh_.clear();
  for (const UpdatePtr& update : updates) {
    try {
      link.tip->feed(table_[id].rules, update, fresh_);
    } catch (const Error&) {
      // Ignored for now: it is raised again if the update is ever settled.
    }
  }
}

void UpdateRouter::carry_last(ItemId item) {
  const std::vector<UpdatePtr>& open = items_[item].open;
  for (const LinkId id : table_[item].links) {
    if (!takes_open_updates(table_[id])) continue;
    LinkState& link = links_[id];
    feed_tip(id, std::span(open).last(1), open.size() == 1);
    revise(id, link.provisional.size() - (link.ends_pending ? 1 : 0), *link.tip);
  }
}

void UpdateRouter::carry_all(Items& items) {
  std::ranges::sort(items);
  items.erase(std::ranges::unique(items).begin(), items.end());
  for (const ItemId item : items) {
    for (const LinkId id : table_[item].links) {
      if (!takes_open_updates(table_[id])) continue;
      feed_tip(id, items_[item].open, true);
      revise(id, 0, *links_[id].tip);
    }
  }
}

void UpdateRouter::retract(Unconfirmed& entry, Items& altered) {
  if (std::exchange(entry.cancelled, true)) return;
  std::erase(items_[entry.update->item].open, entry.update);
  altered.push_back(entry.update->item);
}

void UpdateRouter::learn(Writer& writer, ItemId item, bool confirmed) {
  items_[item].was_confirmed = confirmed;
  writer.confirmed_share += ((confirmed ? 1 : 0) - writer.confirmed_share) / updates_remembered;
}

void UpdateRouter::publish(SimId writer, LoggedAction& action) {
  std::list<Unconfirmed>& unconfirmed = writers_[writer].unconfirmed;
  Items altered;
  for (; !unconfirmed.empty() && unconfirmed.front().update->tag <= action.stamp;
       unconfirmed.pop_front()) {
    Unconfirmed& entry = unconfirmed.front();
    const Update& old = *entry.update;
    const auto write = std::ranges::lower_bound(action.writes, old.item, {}, &Update::item);
    const bool confirmed = write != action.writes.end() && (*write)->item == old.item &&
                           old.tag == action.stamp && (*write)->value == old.value;
    learn(writers_[writer], old.item, confirmed);
    if (!confirmed) retract(entry, altered);
    if (!entry.cancelled) *write = entry.update;
  }
  std::ranges::sort(altered);
  const auto retracted = static_cast<std::ptrdiff_t>(altered.size());
  for (const UpdatePtr& update : action.writes) {
    std::vector<UpdatePtr>& open = items_[update->item].open;
    const auto place = std::ranges::lower_bound(open, update->tag, {}, &Update::tag);
    if (!table_[update->item].read_early || (place != open.end() && *place == update)) continue;
    const bool last = place == open.end();
    open.insert(place, update);
    if (last && !std::binary_search(altered.begin(), altered.begin() + retracted, update->item)) {
      carry_last(update->item);
    } else {
      altered.push_back(update->item);
    }
  }
  carry_all(altered);
}

void UpdateRouter::settle(const UpdatePtr& update, std::uint64_t position) {
  std::vector<UpdatePtr>& open = items_[update->item].open;
  const bool published = !open.empty();
  ensure(!published || open.front() == update, "an item's updates are settled in order");
  for (const LinkId id : table_[update->item].links) {
    const Link& link = table_[id];
    if (link.fault) continue;
    LinkState& state = links_[id];
    const auto& relaxation = link.rules.relaxation;
    if (relaxation && relaxation->lone_t_bound && !state.settled.started())
      table_.fix_lookahead(id);
    fresh_.clear();
    try {
      state.settled.feed(link.rules, update, fresh_);
    } catch (const Error& error) {
      throw Error(cat("the dependency ", table_.name_of(id), " cannot convert ",
                      update->value.brief(), ": ", error.what()));
    }
    const std::size_t final_deliveries = fresh_.size();
    DeliveryRate& rate = rates_[link.edge];
    if (final_deliveries > 0 && std::exchange(rate.last_position, position) != position) {
      rate.recent.mark(position);
      ++rate.total;
    }
    if ((!published || !link.early) && !link.rules.holds_back()) {
      // The common case: nothing was provisional, and nothing is held back.
      for (Delivery& delivery : fresh_) {
        table_.address(delivery, id);
        sink_.deliver(std::move(delivery));
      }
      continue;
    }
    if (!published) revise(id, 0, state.settled);
    std::vector<Delivery>& provisional = state.provisional;
    provisional.erase(provisional.begin(),
                      provisional.begin() + std::min(final_deliveries, provisional.size()));
  }
  if (published) open.erase(open.begin());
}

void UpdateRouter::unconfirm(SimId writer, LoggedAction& action) {
  for (UpdatePtr& update : action.writes) {
    if (table_[update->item].read_early)
      writers_[writer].unconfirmed.push_front({std::move(update)});
  }
  action.writes.clear();
}

void UpdateRouter::cancel_unconfirmed(SimId writer, Tag next_stamp) {
  Writer& state = writers_[writer];
  Items altered;
  for (; !state.unconfirmed.empty() && state.unconfirmed.front().update->tag < next_stamp;
       state.unconfirmed.pop_front()) {
    learn(state, state.unconfirmed.front().update->item, false);
    retract(state.unconfirmed.front(), altered);
  }
  for (Unconfirmed& entry : state.unconfirmed) {
    if (state.confirmed_share >= least_confirmed_share) break;
    if (!items_[entry.update->item].was_confirmed) retract(entry, altered);
  }
  carry_all(altered);
}

void UpdateRouter::predict(SimId writer, const UpdatePtr& update) {
  writers_[writer].unconfirmed.push_back({update});
  items_[update->item].open.push_back(update);
  carry_last(update->item);
}

void UpdateRouter::cancel_predictions(SimId writer, Tag before) {
  std::list<Unconfirmed>& predictions = writers_[writer].unconfirmed;
  Items altered;
  for (; !predictions.empty() && predictions.front().update->tag < before; predictions.pop_front())
    retract(predictions.front(), altered);
  carry_all(altered);
}

std::size_t UpdateRouter::footprint() const {
  std::size_t total = 0;
  for (const Writer& writer : writers_) total += writer.unconfirmed.size();
  for (const LinkState& link : links_) total += link.provisional.size();
  return total;
}

void UpdateRouter::check_invariants() const {
  for (const ItemState& item : items_)
    ensure(std::ranges::is_sorted(item.open, {}, &Update::tag), "open updates are in order");
  for (const Link& link : table_.links()) {
    const LinkState& state = links_[link.id];
    ensure(!items_[link.item].open.empty() || state.provisional.size() <= 1,
           "with no open update, only one that is held back is provisional");
  }
  for (const Writer& writer : writers_) {
    for (const auto& [update, cancelled] : writer.unconfirmed) {
      ensure(std::ranges::count(items_[update->item].open, update) == (cancelled ? 0 : 1),
             "an unconfirmed update is open until it is cancelled");
    }
  }
}

}  // namespace metasync::sync
