#include "metasync/report/plots.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "metasync/model/array.hpp"
#include "metasync/report/json.hpp"

namespace metasync::report {
namespace {

using Kind = Value::Kind;

constexpr std::size_t most_members = 16;
constexpr std::size_t most_curves = 100;
constexpr std::size_t most_labels = 40;
constexpr int deepest = 3;
constexpr std::size_t fewest_points = 16;
constexpr double gap = std::numeric_limits<double>::quiet_NaN();

double index_of(std::vector<std::string>& labels, std::string label) {
  const auto found = std::ranges::find(labels, label);
  if (found != labels.end()) return static_cast<double>(found - labels.begin());
  if (labels.size() < most_labels) {
    labels.push_back(std::move(label));
  } else if (labels.size() == most_labels) {
    labels.emplace_back("(another)");
  }
  return static_cast<double>(labels.size() - 1);
}

/// Empty unless it is a list of nothing but numbers, or a typed array. A complex number gives its
/// magnitude.
std::vector<double> numbers_in(const Value& value) {
  if (value.kind() != Kind::array) return {};
  if (!is_numeric_array(value) && !std::ranges::all_of(value.elements(), &Value::is_number))
    return {};
  std::vector<double> numbers = value.as_reals();
  if (const auto element = element_in(value); !element || !is_complex(*element)) return numbers;
  for (std::size_t i = 0; i < numbers.size(); i += 2)
    numbers[i / 2] = std::hypot(numbers[i], numbers[i + 1]);
  numbers.resize(numbers.size() / 2);
  return numbers;
}

}  // namespace

// Slices are powers of two wide, so each lies within one of every later, wider thinning.
void Plots::Curve::thin_to(std::size_t most) {
  if (points.size() <= most) return;
  constexpr int widest = 62;
  for (slice = std::max(slice, 0);; ++slice) {
    std::size_t kept = 1;
    for (std::size_t first = 1, end = 1; first < points.size(); first = end) {
      std::size_t low = first;
      std::size_t high = first;
      std::size_t hole = points.size();
      for (; end < points.size() && points[end].time >> slice == points[first].time >> slice;
           ++end) {
        const double value = points[end].value;
        if (!std::isfinite(value)) {
          hole = end;
          continue;
        }
        if (value < points[low].value || !std::isfinite(points[low].value)) low = end;
        if (value > points[high].value || !std::isfinite(points[high].value)) high = end;
      }
      for (std::size_t i = first; i < end; ++i) {
        if (i == low || i == high || i == hole || i + 1 == end) points[kept++] = points[i];
      }
    }
    points.resize(kept);
    if (kept <= most || slice == widest) return;
  }
}

void Plots::add(const record::RecordedItem& item, bool is_message, Nanos time, const Value& value) {
  Plotted& plotted = items_[item.id];
  if (plotted.updates++ == 0) plotted.name = item.name;
  if (is_message && value.kind() == Kind::array) {
    if (Curve* curve = curve_of(plotted, "", "messages")) {
      curve->repeats = true;
      append(*curve, time, static_cast<double>(value.size()));
    }
  } else {
    take_apart(plotted, "", item.unit, time, value, 0);
  }
  for (auto& [part, curve] : plotted.curves) {
    if (curve.seen + 1 == plotted.updates) append(curve, time, gap);
  }
  if (fresh_ < budget_) return;
  fresh_ = 0;
  const std::size_t longest = longest_within(budget_);
  for (auto& [id, each] : items_) {
    for (auto& [part, curve] : each.curves) curve.thin_to(longest);
  }
}

void Plots::take_apart(Plotted& item, const std::string& part, const std::string& unit, Nanos time,
                       const Value& value, int depth) {
  const auto plot = [&](const std::string& suffix, const std::string& in, double number) {
    if (Curve* curve = curve_of(item, part + suffix, in)) append(*curve, time, number);
  };
  if (value.is_null()) return;
  if (value.is_number()) return plot("", unit, value.as_real());
  if (value.kind() == Kind::boolean || value.kind() == Kind::string) {
    Curve* curve = curve_of(item, part, "");
    if (curve == nullptr) return;
    if (value.kind() == Kind::boolean && curve->labels.empty()) curve->labels = {"false", "true"};
    constexpr std::size_t longest = 60;
    const bool short_text = value.kind() == Kind::string && value.as_string().size() <= longest;
    return append(
        *curve, time,
        index_of(curve->labels, short_text ? std::string(value.as_string()) : value.brief()));
  }
  const std::vector<double> numbers = numbers_in(value);
  if (numbers.size() > most_members) {
    const auto fold = [&](double (*pick)(double, double)) {
      return std::accumulate(numbers.begin(), numbers.end(), gap, pick);
    };
    plot(" (min)", unit, fold(std::fmin));
    plot(" (max)", unit, fold(std::fmax));
    plot(" (mean)", unit,
         std::reduce(numbers.begin(), numbers.end()) / static_cast<double>(numbers.size()));
  } else if (!numbers.empty()) {
    for (std::size_t i = 0; i < numbers.size(); ++i) plot(cat('[', i, ']'), unit, numbers[i]);
  } else if (value.kind() == Kind::object && value.size() <= most_members && depth < deepest &&
             !item.curves.contains(part + " (entries)")) {
    for (const auto& [key, member] : value.members())
      take_apart(item, cat(part, '.', key), unit, time, member, depth + 1);
  } else if (depth == 0) {
    plot(" (entries)", "", static_cast<double>(value.size()));
  }
}

Plots::Curve* Plots::curve_of(Plotted& item, const std::string& part, const std::string& unit) {
  auto found = item.curves.find(part);
  if (found == item.curves.end()) {
    if (item.curves.size() == most_curves) return nullptr;
    found = item.curves.emplace(part, Curve{.unit = unit}).first;
  }
  found->second.seen = item.updates;
  return &found->second;
}

void Plots::append(Curve& curve, Nanos time, double value) {
  // A part of a larger value often stands still while the others change.
  if (!curve.repeats && !curve.points.empty() && curve.points.back().value == value) return;
  curve.points.push_back({time, value});
  ++curve.updates;
  ++fresh_;
}

std::size_t Plots::longest_within(std::size_t budget) const {
  std::vector<std::size_t> lengths;
  for (const auto& [id, item] : items_) {
    for (const auto& [part, curve] : item.curves) lengths.push_back(curve.points.size());
  }
  std::ranges::sort(lengths);
  for (std::size_t i = 0; i < lengths.size(); budget -= lengths[i++]) {
    const std::size_t share = budget / (lengths.size() - i);
    if (lengths[i] > share) return std::max(share, fewest_points);
  }
  return std::numeric_limits<std::size_t>::max();
}

Value Plots::value(std::size_t budget) const {
  const std::size_t longest = longest_within(budget);
  std::vector<Value> curves;
  std::vector<double> times;
  std::vector<double> values;
  for (const auto& [id, item] : items_) {
    for (const auto& [part, whole] : item.curves) {
      Curve curve = whole;
      curve.thin_to(longest);
      for (const Point& point : curve.points) {
        times.push_back(in_seconds(point.time));
        values.push_back(point.value);
      }
      std::vector<Value> labels;
      std::ranges::transform(curve.labels, std::back_inserter(labels), text);
      const bool thinned = curve.points.size() < curve.updates;
      curves.push_back(Value::object({{"name", text(item.name + part)},
                                      {"item", text(item.name)},
                                      {"unit", text(curve.unit)},
                                      {"labels", Value::array(labels)},
                                      {"messages", Value::boolean(curve.repeats)},
                                      {"updates", count(curve.updates)},
                                      {"points", count(curve.points.size())},
                                      {"slice", seconds(thinned ? Nanos{1} << curve.slice : 0)}}));
    }
  }
  return Value::object(
      {{"curves", Value::array(curves)}, {"times", column(times)}, {"values", column(values)}});
}

}  // namespace metasync::report
