#include "adapters/fmu/clocks.hpp"

#include <algorithm>
#include <array>

#include "metasync/model/words.hpp"

namespace metasync::fmu {
namespace {

/// Values of fmi3IntervalQualifier.
constexpr int not_yet_known = 0;
constexpr int changed = 2;
constexpr std::size_t one = 1;

}  // namespace

void insert(Clocks& clocks, Reference clock) {
  if (!contains(clocks, clock)) clocks.insert(std::ranges::lower_bound(clocks, clock), clock);
}

bool contains(const Clocks& clocks, Reference clock) {
  return std::ranges::binary_search(clocks, clock);
}

Timetable::Timetable(const Model& model, Instance& instance) : instance_(instance) {
  constexpr std::array<std::string_view, 5> kinds = {"constant", "fixed", "tunable", "changing",
                                                     "countdown"};
  Clocks seen;
  for (const Variable* variable : model.variables) {
    if (!variable->is_timed() || contains(seen, variable->reference)) continue;
    insert(seen, variable->reference);
    const auto* kind = std::ranges::find(kinds, variable->attributes.text("intervalVariability"));
    timed_.push_back(
        {variable, kind != kinds.end() ? static_cast<Kind>(kind - kinds.begin()) : Kind::changing});
  }
}

void Timetable::begin(double time) {
  has_begun_ = true;
  for (Timed& timed : timed_) {
    if (timed.kind <= Kind::tunable) {
      timed.plan = first_period(timed, time);
    } else {
      timed.plan = {time, 0, std::nullopt};
      ask(timed, time);
    }
  }
}

Timetable::Plan Timetable::first_period(const Timed& timed, double time) {
  const Variable& clock = *timed.clock;
  const std::optional<double> stated = clock.attributes.number("intervalDecimal");
  double interval = stated.value_or(0);
  double shift = clock.attributes.number("shiftDecimal").value_or(0);
  if (!stated) {
    int qualifier = not_yet_known;
    instance_.call(Function::get_shift, &clock.reference, one, &shift);
    instance_.call(Function::get_interval, &clock.reference, one, &interval, &qualifier);
  } else if (timed.kind != Kind::constant) {
    instance_.call(Function::set_interval, &clock.reference, one, &interval);
  }
  if (!(interval > 0))
    throw Error(cat("the periodic clock ", quote(clock.name), " has the interval ", interval));
  return {time + shift, interval, 0};
}

void Timetable::ask(Timed& timed, double time) {
  double interval = 0;
  int qualifier = not_yet_known;
  instance_.call(Function::get_interval, &timed.clock->reference, one, &interval, &qualifier);
  if (qualifier == changed) {
    timed.plan = {time, interval, 1};
  } else if (qualifier == not_yet_known && timed.kind != Kind::tunable) {
    timed.plan.count.reset();
  }
}

double Timetable::next_tick() const {
  double next = never;
  for (const Timed& timed : timed_) next = std::min(next, timed.plan.next_tick());
  return next;
}

void Timetable::add_due(double time, Clocks& clocks) const {
  for (const Timed& timed : timed_) {
    if (timed.plan.next_tick() <= time) insert(clocks, timed.clock->reference);
  }
}

void Timetable::update(const Clocks& ticked, double time) {
  for (Timed& timed : timed_) {
    const bool has_ticked = contains(ticked, timed.clock->reference);
    std::optional<std::int64_t>& count = timed.plan.count;
    if (has_ticked)
      count = timed.kind == Kind::countdown ? std::nullopt : std::optional(count.value_or(0) + 1);
    if (timed.kind == Kind::countdown || (has_ticked && timed.kind >= Kind::tunable))
      ask(timed, time);
  }
}

Value Timetable::save() const {
  Value::Members plans;
  if (!has_begun_) return Value::object(plans);
  for (const auto& [clock, kind, plan] : timed_) {
    plans.emplace_back(
        cat(clock->reference),
        Value::object({{"origin", Value::real(plan.origin)},
                       {"interval", Value::real(plan.interval)},
                       {"count", plan.count ? Value::integer(*plan.count) : Value()}}));
  }
  return Value::object(plans);
}

void Timetable::restore(const Value& saved) {
  if (!has_begun_) return;
  for (Timed& timed : timed_) {
    const Value plan = saved[cat(timed.clock->reference)];
    timed.plan = {plan["origin"].as_real(), plan["interval"].as_real(),
                  plan["count"].small_integer()};
  }
}

}  // namespace metasync::fmu
