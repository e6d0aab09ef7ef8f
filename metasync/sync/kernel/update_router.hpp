// Carries updates along the links, and cancels those of undone actions.
//
// Cancellation is lazy: an undone action's updates are *unconfirmed*, and their readers keep them
// while the action may write them again. Only when it does not are anti-messages sent.
#pragma once

#include <list>

#include "metasync/sync/common/action.hpp"
#include "metasync/sync/common/recent.hpp"
#include "metasync/sync/topology/dependency_table.hpp"

namespace metasync::sync {

/// Any of these may roll a consumer back, and so call UpdateRouter::unconfirm.
class DeliverySink {
 public:
  virtual ~DeliverySink() = default;
  virtual void deliver(Delivery&& delivery) = 0;
  /// The anti-message of a delivery.
  virtual void cancel(const Delivery& delivery) = 0;
  /// An equal delivery now stems from another update.
  virtual void replace(const Delivery& old, const Delivery& current) = 0;
};

/// Invariant: a link's provisional deliveries are those that its item's open updates give, when
/// they are fed to a copy of the link's settled carrier.
class UpdateRouter {
 public:
  /// Which of a supplier's actions led to a delivery along one edge.
  struct DeliveryRate {
    Hits recent;
    std::uint64_t total = 0;
    std::uint64_t last_position = 0;
  };

  UpdateRouter(DependencyTable& table, DeliverySink& sink, std::size_t simulators)
      : table_(table), sink_(sink), writers_(simulators) {}

  /// Call when the table has grown.
  void follow_table();

  /// Offers the writes of the action just reported to their consumers, who may yet lose them again.
  /// A write that repeats an unconfirmed update takes its place, and its readers are left alone.
  void publish(SimId writer, LoggedAction& action);
  /// Makes final the deliveries of an update that the action at `position` wrote, whether or not it
  /// was published. Throws Error for a value that cannot be adapted.
  void settle(const UpdatePtr& update, std::uint64_t position);
  /// Takes the updates of an undone action. Later actions come first.
  void unconfirm(SimId writer, LoggedAction& action);
  /// Cancels the unconfirmed updates before `next_stamp`, and all if few are ever written again.
  void cancel_unconfirmed(SimId writer, Tag next_stamp);

  /// Delivers an update that is only expected, as if it were unconfirmed. Predictions must come in
  /// the order of their tags.
  void predict(SimId writer, const UpdatePtr& update);
  void cancel_predictions(SimId writer, Tag before);

  bool has_unconfirmed(SimId writer) const { return !writers_[writer].unconfirmed.empty(); }
  /// The state of a link after its item's settled updates.
  const Carrier& carrier(LinkId link) const { return links_[link].settled; }
  const DeliveryRate& rate(EdgeId edge) const { return rates_[edge]; }
  std::size_t footprint() const;
  void check_invariants() const;

 private:
  struct LinkState {
    Carrier settled;
    /// After the open updates too, while there are any.
    std::unique_ptr<Carrier> tip;
    /// Deliveries in the consumer's queue that no settled update has made final.
    std::vector<Delivery> provisional;
    /// Whether the last of them is a held update that goes through if no other comes.
    bool ends_pending = false;
  };
  struct ItemState {
    /// Updates that are not settled, by tag: those of reported actions, then unconfirmed ones.
    std::vector<UpdatePtr> open;
    /// Whether its last unconfirmed update was written again.
    bool was_confirmed = false;
  };
  struct Unconfirmed {
    UpdatePtr update;
    bool cancelled = false;
  };
  struct Writer {
    std::list<Unconfirmed> unconfirmed;
    /// The recent share of unconfirmed updates that were written again.
    double confirmed_share = 1;
  };
  using Items = std::vector<ItemId>;

  void revise(LinkId id, std::size_t from, const Carrier& carrier);
  void feed_tip(LinkId id, std::span<const UpdatePtr> updates, bool from_settled);
  void carry_last(ItemId item);
  void carry_all(Items& items);
  void retract(Unconfirmed& entry, Items& altered);
  void learn(Writer& writer, ItemId item, bool confirmed);

  DependencyTable& table_;
  DeliverySink& sink_;
  ById<SimId, Writer> writers_;
  ById<ItemId, ItemState> items_;
  ById<LinkId, LinkState> links_;
  ById<EdgeId, DeliveryRate> rates_;
  /// The deliveries that a carrier has just given. It is kept for its memory.
  std::vector<Delivery> fresh_;
};

}  // namespace metasync::sync
