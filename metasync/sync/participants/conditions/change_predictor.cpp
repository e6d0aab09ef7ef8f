#include "metasync/sync/participants/conditions/change_predictor.hpp"

#include <cmath>
#include <numeric>

#include "metasync/sync/topology/operands.hpp"

namespace metasync::sync {
namespace {

/// So many changes in a row are no longer a passing disturbance.
constexpr std::uint32_t chatter_actions = 20;

}  // namespace

ChangePredictor::ChangePredictor(Kernel& kernel) : kernel_(kernel) {
  const Plan& plan = kernel.plan();
  const auto follow = [&](SimId owner, const std::string& name) {
    const ItemId item = kernel.item_named(owner, name);
    if (item >= tracks_.end_id()) tracks_.resize(item + 1);
    if (!tracks_[item]) tracks_[item] = Track{};
    return item;
  };
  for (SimId host; host < plan.simulators.size(); ++host) {
    if (plan.simulators[host].builtin == Builtin::conditions) evaluator_ = host;
    for (const ConditionPlan& condition : plan.simulators[host].conditions) {
      if (!condition.stands_for.empty()) continue;
      Case& one = cases_.emplace_back(Case{&condition, follow(host, condition.name)});
      tracks_[one.item]->is_condition = true;
      for (const Operand& operand : condition.operands)
        one.sources.push_back(
            {follow(writer_of(plan, host, operand).value(), operand.item),
             conversion_of(plan, kernel.table().declarations(), host, condition, operand)});
    }
  }
}

void ChangePredictor::observe(const Update& update) {
  if (update.item >= tracks_.end_id() || !tracks_[update.item]) return;
  Track& track = *tracks_[update.item];
  const LogicalProcess& owner = kernel_.process(kernel_.table()[update.item].owner);
  const Value& value = update.value;
  const bool truth = value.kind() == Value::Kind::boolean;
  if (track.count == 0 || track.points[0].time < update.tag.time) {
    std::shift_right(track.points.begin(), track.points.end(), 1);
    track.count = std::min(track.count + 1, track.points.size());
  }
  track.points[0] = {update.tag.time, value.is_number() ? value.as_real()
                                      : truth           ? static_cast<double>(value.as_bool())
                                                        : std::nan("")};
  track.continuous = owner.pace.stepped() && value.kind() == Value::Kind::real;
  if (!track.is_condition) return;
  changes_ += track.count > 1 ? 1 : 0;
  last_change_ = std::max(last_change_, update.tag.time);
  next_prediction_ = 0;
  track.streak = std::exchange(track.position, owner.log.settled()) + 1 == owner.log.settled()
                     ? track.streak + 1
                     : 0;
  const Case& one = *std::ranges::find(cases_, update.item, &Case::item);
  // Every action of a simulator that waits for events may well be a change.
  const bool sampled = std::ranges::any_of(
      one.sources, [&](const Source& source) { return tracks_[source.item]->continuous; });
  if (track.streak != chatter_actions || !sampled || one.condition->tolerance > 0 ||
      std::exchange(track.warned, true))
    return;
  kernel_.journal().warn(one.condition->place.say(
      cat("the condition ", quote(one.condition->name), " chatters: it changed at each of ",
          chatter_actions, " steps up to ", format_tag(update.tag), "\ngive it a ",
          one.condition->hysteresis > 0 ? "larger " : "", "`hysteresis`")));
}

double ChangePredictor::value_at(ItemId item, Nanos time, std::size_t order) const {
  const Track& track = *tracks_[item];
  const auto& [now, before, earlier] = track.points;
  const bool rests = now.time < kernel_.last_stamp(kernel_.table()[item].owner);
  if (!track.continuous || track.count < 2 || rests) return now.value;
  const auto since = [&](const Track::Point& point) {
    return static_cast<double>(time - point.time);
  };
  const double slope = (now.value - before.value) / static_cast<double>(now.time - before.time);
  const double line = now.value + slope * since(now);
  if (order < 2 || track.count < 3) return line;
  const double old_slope =
      (before.value - earlier.value) / static_cast<double>(before.time - earlier.time);
  return line + (slope - old_slope) / static_cast<double>(now.time - earlier.time) * since(now) *
                    since(before);
}

bool ChangePredictor::changes_at(const Case& one, Nanos time, std::size_t order) const {
  std::vector<double> values;
  for (const Source& source : one.sources) {
    const Pace& pace = pace_of(source.item);
    // Unless crossings are located, a value is seen only at the end of a step.
    const double value = value_at(
        source.item, pace.stepped() && !pace.ends_early ? pace.step.floor(time) : time, order);
    values.push_back(source.convert ? source.convert(Value::real(value)).as_real() : value);
  }
  const bool was = tracks_[one.item]->points[0].value != 0;
  return one.condition->judge(was, values).truth != was;
}

Nanos ChangePredictor::first_change(const Case& one, Nanos from, Nanos to,
                                    std::size_t order) const {
  StepSize grain = forever;
  for (const Source& source : one.sources) {
    const Track& track = *tracks_[source.item];
    if (track.count == 0) return forever;
    if (track.continuous) grain = std::min(grain, pace_of(source.item).step);
  }
  if (grain == forever || tracks_[one.item]->count == 0) return forever;
  // A condition may hold for only a while, so the samples are close together at first.
  constexpr Nanos samples = 32;
  Nanos calm = grain.floor(from);
  Nanos changed = calm;
  for (Nanos stride = grain.rounded(); changed == calm;
       stride = std::min(2 * stride, std::max(grain.rounded(), (to - from) / samples))) {
    if (calm >= to) return forever;
    changed = grain.ceil(std::min(plus(calm, stride), to));
    if (!changes_at(one, changed, order)) calm = changed;
  }
  while (grain.number_at(changed) > grain.number_at(calm) + 1) {
    const Nanos middle =
        grain.start(std::midpoint(grain.number_at(calm), grain.number_at(changed)));
    (changes_at(one, middle, order) ? changed : calm) = middle;
  }
  return changed;
}

Nanos ChangePredictor::calm_until(Nanos from, Nanos to) const {
  Nanos end = to;
  for (const Case& one : cases_) {
    // A change brings new dynamics, of which two steps must be seen before anything is foreseen.
    for (const Source& source : one.sources) {
      const Nanos step = pace_of(source.item).step.rounded();
      if (const Nanos seen = plus(plus(last_change_, step), step); from < seen)
        end = std::min(end, seen);
    }
    const Nanos line = first_change(one, from, to, 1);
    const Nanos curve = first_change(one, from, to, 2);
    const Nanos first = std::min(line, curve);
    if (first >= to) continue;
    // How far the two estimates differ is the measure of their error.
    const Nanos doubt = (std::min(std::max(line, curve), to) - first) / 2;
    end = std::min(end, first - std::min(doubt, (first - from) / 2));
  }
  return end;
}

bool ChangePredictor::predict() {
  if (!evaluator_ || kernel_.router().has_unconfirmed(*evaluator_)) return false;
  const DependencyTable& table = kernel_.table();
  const Tag frontier = kernel_.bounds().frontier(*evaluator_);
  const Cursor& tip = kernel_.process(*evaluator_).log.tip();
  const Nanos from = tip.heard.time;
  if (tip.halted || from < next_prediction_ || frontier.is_never()) return false;
  Nanos longest_step = 0;
  for (const EdgeId edge : table.edges_in(*evaluator_))
    longest_step =
        std::max(longest_step, kernel_.process(table[edge].supplier).pace.step.rounded());
  // Twice as far as a consumer can run ahead, so that the prediction is there before it.
  const Nanos steps = 2 * Nanos{kernel_.plan().max_speculation};
  const Nanos reach = longest_step > (kernel_.plan().until - from) / steps
                          ? kernel_.plan().until - from
                          : steps * longest_step;
  Nanos first = forever;
  std::vector<const Case*> changing;
  for (const Case& one : cases_) {
    if (table[one.item].owner != *evaluator_) continue;
    const Nanos time = first_change(one, from, from + reach, 1);
    if (time < first) changing.clear();
    if (time <= first && time != forever) changing.push_back(&one);
    first = std::min(first, time);
  }
  next_prediction_ = from + 1 + (std::min(first - from, reach)) / 8;
  const Tag tag{first, 0};
  std::erase_if(changing, [&](const Case* one) {
    return !table[one->item].read_early || first_change(*one, from, from + reach, 2) != first;
  });
  if (changing.empty() || tag < frontier || first > kernel_.plan().until) return false;
  for (const Case* one : changing) {
    const Value value = Value::boolean(tracks_[one->item]->points[0].value == 0);
    kernel_.predict(*evaluator_, std::make_shared<Update>(Update{tag, value, one->item}));
  }
  return true;
}

void ChangePredictor::warn_of_undecided() const {
  for (const Case& one : cases_) {
    for (const Source& source : one.sources) {
      if (tracks_[one.item]->count > 0 || tracks_[source.item]->count > 0) continue;
      kernel_.journal().warn(one.condition->place.say(
          cat("the condition ", quote(one.condition->name), " never had a value, since ",
              kernel_.table().name_of(source.item), " was never written")));
    }
  }
}

}  // namespace metasync::sync
