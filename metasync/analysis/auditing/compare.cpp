#include "metasync/analysis/auditing/compare.hpp"

#include <cmath>

#include "metasync/analysis/common/table.hpp"
#include "metasync/analysis/common/wording.hpp"
#include "metasync/model/relaxation.hpp"
#include "metasync/record/prefix.hpp"

namespace metasync::analysis {
namespace {

/// The differences between the numbers of two values. Long doubles keep the squares finite.
struct NumericDifference {
  double largest = 0;
  long double squares = 0;
  std::size_t numbers = 0;

  /// False if the values differ in anything but their numbers.
  bool add(const Value& a, const Value& b) {
    using Kind = Value::Kind;
    if (a.is_number() && b.is_number()) {
      const double apart = largest_difference(a, b);
      largest = std::max(largest, apart);
      squares += static_cast<long double>(apart) * apart;
      ++numbers;
      return true;
    }
    if (a.kind() == Kind::array && b.kind() == Kind::array) {
      return std::ranges::equal(a.elements(), b.elements(),
                                [&](const Value& x, const Value& y) { return add(x, y); });
    }
    if (a.kind() != Kind::object || b.kind() != Kind::object) return a == b;
    return std::ranges::equal(a.members(), b.members(), [&](const auto& x, const auto& y) {
      return x.first == y.first && add(x.second, y.second);
    });
  }
};

class ItemComparer {
 public:
  ItemDifference found;
  /// Earlier times do not count towards a mean.
  Nanos from = 0;

  void step(Tag tag, const std::optional<Value> (&updates)[2], Nanos end) {
    hold_until(std::min(tag.time, end));
    for (const int side : {0, 1}) {
      if (!updates[side]) continue;
      held_[side] = updates[side];
      ++found.updates[side];
    }
    if (!found.first && updates[0] != updates[1]) {
      found.first = tag;
      std::ranges::copy(updates, found.first_values);
    }
    mean_square_.reset();
    NumericDifference gap;
    const std::optional<Value>& a = held_[0];
    const std::optional<Value>& b = held_[1];
    if (tag.time > end || !a || !b || !gap.add(*a, *b) || gap.numbers == 0) return;
    mean_square_ = gap.squares / gap.numbers;
    if (found.largest && gap.largest <= *found.largest) return;
    found.largest = gap.largest;
    found.largest_at = tag;
  }

  void finish(Nanos end) {
    hold_until(end);
    if (measured_ > 0) found.rms = static_cast<double>(std::sqrt(integral_ / measured_));
  }

 private:
  void hold_until(Nanos time) {
    const Nanos span = time - std::max(std::exchange(since_, time), from);
    if (span <= 0) return;
    if (held_[0] != held_[1]) found.apart += span;
    if (!mean_square_) return;
    integral_ += *mean_square_ * span;
    measured_ += span;
  }

  std::optional<Value> held_[2];
  std::optional<long double> mean_square_;
  long double integral_ = 0;
  Nanos measured_ = 0;
  Nanos since_ = 0;
};

/// One run's history, an update at a time.
class HistoryCursor {
 public:
  explicit HistoryCursor(const record::Tables& record) : items(record.items()), history_(record) {
    live = history_.next(update_);
  }

  std::pair<Tag, std::string_view> key() const {
    return {update_.tag, items.at(update_.item).name};
  }
  Value take() {
    Value value = std::move(update_.value);
    live = history_.next(update_);
    return value;
  }

  const std::map<std::int64_t, record::RecordedItem> items;
  bool live = false;

 private:
  record::History history_;
  record::RecordedUpdate update_;
};

const ItemDifference& earliest(const Comparison& comparison) {
  return *std::ranges::min_element(comparison.differences, {}, &ItemDifference::first);
}

Value real_or_null(std::optional<double> number) { return number ? Value::real(*number) : Value(); }

}  // namespace

Comparison compare_runs(const record::Tables& a, const record::Tables& b) {
  Comparison comparison{{a.integer("reached_ns"), b.integer("reached_ns")}, 0, {}};
  const Nanos end = std::max<Nanos>(std::ranges::min(comparison.reached), 0);
  comparison.parting = record::parting_of(a, b);
  HistoryCursor sides[] = {HistoryCursor(a), HistoryCursor(b)};
  std::map<std::string, ItemComparer, std::less<>> tracks;
  for (const HistoryCursor& side : sides) {
    for (const auto& [id, item] : side.items) {
      const auto [track, is_new] = tracks.try_emplace(item.name);
      ItemDifference& found = track->second.found;
      found.item = item.name;
      track->second.from = comparison.parting.value_or(0);
      if (is_new) found.unit = item.unit;
      if (item.unit != found.unit) found.other_unit = item.unit;
    }
  }
  while (sides[0].live || sides[1].live) {
    const auto key = !sides[1].live   ? sides[0].key()
                     : !sides[0].live ? sides[1].key()
                                      : std::min(sides[0].key(), sides[1].key());
    std::optional<Value> updates[2];
    for (const int side : {0, 1}) {
      if (sides[side].live && sides[side].key() == key) updates[side] = sides[side].take();
    }
    tracks.find(key.second)->second.step(key.first, updates, end);
  }
  for (auto& [name, track] : tracks) {
    track.finish(end);
    if (track.found.updates[0] + track.found.updates[1] > 0) ++comparison.items;
    if (track.found.first) comparison.differences.push_back(std::move(track.found));
  }
  return comparison;
}

std::string format_comparison(const Comparison& comparison, const std::string& a,
                              const std::string& b) {
  const auto [end, longer] = std::ranges::minmax(comparison.reached);
  const std::string lengths = end == longer
                                  ? ""
                                  : cat("the runs reach ", format_time(comparison.reached[0]),
                                        " and ", format_time(comparison.reached[1]),
                                        "; figures cover the first ", format_duration(end), '\n');
  const std::string parting = comparison.parting
                                  ? cat("the runs branch at ", format_tag({*comparison.parting, 0}),
                                        ", and figures start there\n")
                                  : "";
  if (comparison.differences.empty())
    return cat(parting, "the histories are equal: ", counted(comparison.items, "item"), '\n',
               lengths);

  const ItemDifference& first = earliest(comparison);
  const auto written = [](const std::optional<Value>& value) {
    return value ? value->brief() : "no update";
  };
  const auto figure = [](std::optional<double> number) {
    return number ? format_number(*number, 4) : "-";
  };
  std::vector<Row> rows = {{"item", "first", "largest", "at", "RMS", "unit", "apart", "updates"}};
  for (const ItemDifference& one : comparison.differences) {
    rows.push_back({one.item, format_tag(one.first.value_or(Tag{})), figure(one.largest),
                    one.largest > 0 ? format_tag(one.largest_at) : "-", figure(one.rms),
                    one.other_unit.empty() ? one.unit : cat(one.unit, " and ", one.other_unit),
                    format_duration(one.apart), cat(one.updates[0], " and ", one.updates[1])});
  }
  return cat(parting, "the runs first differ at ", format_tag(first.first.value_or(Tag{})), ", in ",
             printable(first.item), '\n',
             format_table(
                 {{a, written(first.first_values[0])}, {b, written(first.first_values[1])}}, "  "),
             lengths, '\n', format_table(rows), '\n',
             "items that differ: ", comparison.differences.size(), " of ", comparison.items, '\n');
}

Value comparison_value(const Comparison& comparison) {
  const auto pair = [](std::int64_t a, std::int64_t b) {
    return Value::array(std::vector{Value::integer(a), Value::integer(b)});
  };
  const auto first_of = [](const ItemDifference& one) {
    const Tag tag = one.first.value_or(Tag{});
    Value::Members fields = {{"item", Value::string(one.item)},
                             {"time_ns", Value::integer(tag.time)},
                             {"microstep", Value::integer(tag.microstep)}};
    if (const auto& value = one.first_values[0]) fields.emplace_back("a", *value);
    if (const auto& value = one.first_values[1]) fields.emplace_back("b", *value);
    return Value::object(std::move(fields));
  };
  Value::Members items;
  for (const ItemDifference& one : comparison.differences) {
    items.emplace_back(one.item,
                       Value::object({{"first", first_of(one)},
                                      {"largest", real_or_null(one.largest)},
                                      {"largest_at_ns",
                                       one.largest ? Value::integer(one.largest_at.time) : Value()},
                                      {"rms", real_or_null(one.rms)},
                                      {"unit", Value::string(one.unit)},
                                      {"apart_ns", Value::integer(one.apart)},
                                      {"updates", pair(one.updates[0], one.updates[1])}}));
  }
  const bool equal = items.empty();
  return Value::object(
      {{"equal", Value::boolean(equal)},
       {"first", equal ? Value() : first_of(earliest(comparison))},
       {"branch_ns", comparison.parting ? Value::integer(*comparison.parting) : Value()},
       {"reached_ns", pair(comparison.reached[0], comparison.reached[1])},
       {"items", Value::object(std::move(items))}});
}

}  // namespace metasync::analysis
