#include "metasync/analysis/auditing/derivation.hpp"

namespace metasync::analysis {
namespace {

using Kind = Relaxation::Kind;

void collect_time_bounds(const Relaxation& relaxation, std::vector<Nanos>& bounds) {
  if (relaxation.kind == Kind::t_bound) bounds.push_back(relaxation.limit);
  for (const Relaxation& part : relaxation.parts) collect_time_bounds(part, bounds);
}

/// Each update goes through `age` later, unless another of the same instant replaces it.
void forward_after_age(Nanos age, const Writes& writes, std::vector<ForwardedUpdate>& forwarded) {
  for (std::size_t i = 1; i < writes.size(); ++i) {
    if (i + 1 == writes.size() || writes[i + 1].tag.time != writes[i].tag.time)
      forwarded.push_back({writes[i].tag.delayed(age), i});
  }
}

/// The expression is checked at each update, and whenever the oldest missed one reaches a t_bound.
void forward_on_failure(const DeliveryRules& rules, const Relaxation& relaxation,
                        const Writes& writes, std::vector<ForwardedUpdate>& forwarded) {
  std::vector<Nanos> bounds;
  collect_time_bounds(relaxation, bounds);
  std::ranges::sort(bounds);
  for (std::size_t newest = 1; newest < writes.size(); ++newest) {
    const std::size_t through = forwarded.back().write;
    const Tag written = writes[newest].tag;
    const Tag next = newest + 1 < writes.size() ? writes[newest + 1].tag : Tag::never();
    Lag lag = lag_of(rules, writes, through, newest, written.time);
    if (!holds(relaxation, lag)) {
      forwarded.push_back({written, newest});
      continue;
    }
    for (const Nanos bound : bounds) {
      const Tag check{plus(writes[through + 1].tag.time, bound), 0};
      lag.staleness = bound;
      if (check <= written || check >= next || check.is_never() || holds(relaxation, lag)) continue;
      forwarded.push_back({check, newest});
      break;
    }
  }
}

Trend trend_of(const DeliveryRules& rules, const Writes& writes, std::size_t index) {
  const Write& write = writes[index];
  while (index > 0 && writes[index].tag.time == write.tag.time) --index;
  if (writes[index].tag.time == write.tag.time) return Trend::at_rest(write.value, write.tag.time);
  return Trend::through(writes[index].value, writes[index].tag.time, write.value, write.tag.time,
                        rules.supplier_step);
}

/// An update goes through with its slope when the expression fails at its own tag. It goes through
/// with none when that fails later, or when a step brings no update while the prediction moves.
std::vector<ForwardedUpdate> forward_trends(const DeliveryRules& rules, const Writes& writes) {
  std::vector<Nanos> bounds;
  if (rules.relaxation) collect_time_bounds(*rules.relaxation, bounds);
  std::vector<ForwardedUpdate> forwarded;
  Trend trend;
  std::size_t through = 0;
  const auto fails = [&](std::size_t newest, Nanos time) {
    return !rules.relaxation ||
           !holds(*rules.relaxation, lag_of(rules, writes, through, newest, time, &trend));
  };
  const auto pass = [&](Tag tag, std::size_t write, Trend given) {
    through = write;
    forwarded.push_back(
        {tag == Tag{} ? tag : tag.delayed(rules.delay), write, true, trend = std::move(given)});
  };
  for (std::size_t newest = 0; newest < writes.size(); ++newest) {
    const Nanos time = writes[newest].tag.time;
    if (newest == 0 || fails(newest, time))
      pass(writes[newest].tag, newest, trend_of(rules, writes, newest));
    const StepSize step = rules.supplier_step;
    Nanos late = step > 0 && trend.moves() ? step.after(time) : forever;
    for (std::size_t i = 0; through < newest && i < bounds.size(); ++i) {
      const Nanos check = plus(writes[through + 1].tag.time, bounds[i]);
      if (check > time && fails(newest, check)) late = std::min(late, check);
    }
    if (late != forever && (newest + 1 == writes.size() || Tag{late, 0} < writes[newest + 1].tag))
      pass({late, 0}, newest, Trend::at_rest(writes[newest].value, time));
  }
  return forwarded;
}

}  // namespace

Lag lag_of(const DeliveryRules& rules, const Writes& writes, std::size_t through,
           std::size_t newest, Nanos time, const Trend* trend) {
  if (newest <= through) return {};
  const Value& missed = writes[newest].value;
  const Value held = trend != nullptr ? trend->at(writes[newest].tag.time) : writes[through].value;
  return {time - writes[through + 1].tag.time, static_cast<std::int64_t>(newest - through),
          rules.apart(missed, held)};
}

bool holds(const Relaxation& relaxation, const Lag& lag) {
  if (lag.missed == 0) return true;
  const auto part_holds = [&](const Relaxation& part) { return holds(part, lag); };
  switch (relaxation.kind) {
    case Kind::t_bound:
      return lag.staleness < relaxation.limit;
    case Kind::n_updates:
      return lag.missed <= relaxation.limit;
    case Kind::v_distance:
      return lag.distance <= relaxation.distance;
    case Kind::all:
      return std::ranges::all_of(relaxation.parts, part_holds);
    case Kind::any:
      return std::ranges::any_of(relaxation.parts, part_holds);
  }
  return false;
}

std::vector<ForwardedUpdate> derive_forwarded(const DeliveryRules& rules, const Writes& writes) {
  if (writes.empty()) return {};
  if (rules.extrapolate) return forward_trends(rules, writes);
  std::vector<ForwardedUpdate> forwarded = {{writes[0].tag, 0}};
  if (!rules.relaxation) {
    for (std::size_t i = 1; i < writes.size(); ++i) forwarded.push_back({writes[i].tag, i});
  } else if (rules.relaxation->lone_t_bound && rules.relaxation->limit > 0) {
    forward_after_age(rules.relaxation->limit, writes, forwarded);
  } else {
    forward_on_failure(rules, *rules.relaxation, writes, forwarded);
  }

  // An update can equal the last delivery only if some were skipped or values are adapted.
  const bool may_repeat = !rules.message && (rules.relaxation || rules.adapt);
  std::optional<Value> last;
  for (ForwardedUpdate& update : forwarded) {
    if (update.tag != Tag{}) update.tag = update.tag.delayed(rules.delay);
    if (!may_repeat) continue;
    const Value& written = writes[update.write].value;
    Value adapted = rules.adapt ? rules.adapt(written) : written;
    update.delivered = last != adapted;
    last = std::move(adapted);
  }
  return forwarded;
}

}  // namespace metasync::analysis
