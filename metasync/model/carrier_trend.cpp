// The part of a dependency's state machine that serves `extrapolate: linear`.
#include "metasync/model/carrier.hpp"
#include "metasync/model/trend.hpp"

namespace metasync {

struct Carrier::Extrapolation {
  struct Point {
    Nanos time = 0;
    Value written{};
    Value adapted{};
  };

  /// The last update of an earlier instant than the newest one's.
  std::optional<Point> earlier;
  /// What the consumer goes by, in the supplier's unit.
  Trend prediction;
};

std::optional<Delivery> Carrier::rest(const DeliveryRules& rules) const {
  if (due_.is_never()) return std::nullopt;
  Value packed = Trend::at_rest(newest_adapted_, newest_->tag.time).pack();
  return Delivery{due_.delayed(rules.delay), {}, std::move(packed), newest_, true};
}

void Carrier::follow(const DeliveryRules& rules, const UpdatePtr& update, const Value& adapted,
                     std::vector<Delivery>& out) {
  const Tag tag = update->tag;
  Extrapolation extrapolation = extrapolation_ ? *extrapolation_ : Extrapolation{};
  if (newest_ && newest_->tag.time < tag.time)
    extrapolation.earlier = {newest_->tag.time, newest_->value, newest_adapted_};
  const auto trend_of = [&](const Value& value, Value Extrapolation::Point::* kind) {
    return extrapolation.earlier
               ? Trend::through((*extrapolation.earlier).*kind, extrapolation.earlier->time, value,
                                tag.time, rules.supplier_step)
               : Trend::at_rest(value, tag.time);
  };
  // These two may throw, so they come before any change of state.
  const Trend written = trend_of(update->value, &Extrapolation::Point::written);
  const Trend given = trend_of(adapted, &Extrapolation::Point::adapted);

  if (auto resting = due_ < tag ? rest(rules) : std::nullopt) {
    out.push_back(std::move(*resting));
    extrapolation.prediction = Trend::at_rest(newest_->value, newest_->tag.time);
    missed_ = {};
  }
  newest_ = update;
  newest_adapted_ = adapted;
  Nanos expires = tag.time;
  if (rules.relaxation && started_) {
    if (missed_.count++ == 0) missed_.oldest = tag.time;
    missed_.distance = rules.apart(update->value, extrapolation.prediction.at(tag.time));
    expires = expiry(*rules.relaxation, missed_);
  }
  if (expires <= tag.time) {
    out.push_back({tag == Tag{} ? tag : tag.delayed(rules.delay), {}, given.pack(), update, true});
    extrapolation.prediction = written;
    missed_ = {};
    expires = forever;
  }
  started_ = true;
  // A step that brings no update shows that the value has stopped moving.
  if (const StepSize step = rules.supplier_step; step > 0 && extrapolation.prediction.moves())
    expires = std::min(expires, step.after(tag.time));
  due_ = expires == forever ? Tag::never() : Tag{expires, 0};
  extrapolation_ = std::make_shared<const Extrapolation>(std::move(extrapolation));
}

}  // namespace metasync
