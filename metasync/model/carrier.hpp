// The state machine of one dependency: updates go in, deliveries come out.
#pragma once

#include <memory>
#include <optional>

#include "metasync/model/ids.hpp"
#include "metasync/model/relaxation.hpp"

namespace metasync {

struct Update {
  Tag tag;
  Value value;
  ItemId item{};
  /// Its row in the run record, given once the update is final.
  std::int64_t id = 0;
};
using UpdatePtr = std::shared_ptr<Update>;

/// What a dependency does to the updates that it carries.
struct DeliveryRules {
  bool message = false;
  Nanos delay = 0;
  std::optional<Relaxation> relaxation{};
  Distance distance{};
  /// Converts units and applies the transform; null changes nothing. May throw Error.
  std::function<Value(const Value&)> adapt{};
  /// Each delivery is a packed Trend.
  bool extrapolate = false;
  StepSize supplier_step{};
  Read read = Read::start;

  /// Whether a step needs the values at both of its ends.
  bool interpolates() const { return read == Read::mean || read == Read::linear; }
  /// Whether a delivery can come later than its update.
  bool holds_back() const { return relaxation || extrapolate; }
  double apart(const Value& missed, const Value& through) const {
    return distance ? distance(missed, through) : largest_difference(missed, through);
  }
};

struct Delivery {
  Tag tag;
  LinkId link{};
  Value value;
  UpdatePtr update;
  /// The value is a packed Trend, which the update alone does not give.
  bool trend = false;
  /// Set if it is read at the end of a step. Then `tag` is that step's, and this is its own.
  Tag own_tag{};
};

/// Small and copyable, so that speculation can run on a copy.
class Carrier {
 public:
  /// Takes the supplier's next update, and appends the deliveries that it settles.
  void feed(const DeliveryRules& rules, const UpdatePtr& update, std::vector<Delivery>& out);
  /// The delivery that follows if no other update comes.
  std::optional<Delivery> pending(const DeliveryRules& rules) const;

  /// Updates at or after `frontier` cannot add, change or remove a delivery before this tag.
  Tag bound(const DeliveryRules& rules, Tag frontier, const Pace& supplier) const;
  bool started() const { return started_; }

 private:
  struct Extrapolation;

  void follow(const DeliveryRules& rules, const UpdatePtr& update, const Value& adapted,
              std::vector<Delivery>& out);
  std::optional<Delivery> rest(const DeliveryRules& rules) const;
  void release(const DeliveryRules& rules, Tag tag, std::vector<Delivery>& out);
  std::optional<Delivery> delivery(const DeliveryRules& rules, Tag tag) const;

  bool started_ = false;
  Value through_;
  Value delivered_;
  Missed missed_;
  UpdatePtr newest_;
  Value newest_adapted_;
  /// When the newest missed update goes through by itself.
  Tag due_ = Tag::never();
  std::shared_ptr<const Extrapolation> extrapolation_;
};

}  // namespace metasync
