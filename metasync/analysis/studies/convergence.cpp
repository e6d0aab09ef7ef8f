#include "metasync/analysis/studies/convergence.hpp"

#include <cmath>
#include <cstdio>

#include "metasync/analysis/common/matching.hpp"
#include "metasync/analysis/common/table.hpp"

namespace metasync::analysis {
namespace {

using Curve = Curves::mapped_type;

/// A relative error that few models would notice; and one that is only rounding, or a loop's own.
constexpr double good_enough = 1e-3;
constexpr double negligible = 1e-9;
/// Below this order the runs do not approach each other, and above the next, it is the second.
constexpr double least_order = 0.5;
constexpr double second_order = 1.5;

struct Estimate {
  std::string item;
  double error = 0;
  double relative = 0;
  double order = 0;
};

std::optional<double> value_at(const Curve& curve, Nanos time) {
  const auto after = std::ranges::upper_bound(curve, time, {}, &Curve::value_type::first);
  return after == curve.begin() ? std::nullopt : std::optional(std::prev(after)->second);
}

/// The largest difference at the times at which the coarsest run has a fresh value.
double difference(const Curve& a, const Curve& b, const std::vector<Nanos>& times) {
  double largest = 0;
  for (const Nanos time : times) {
    const std::optional<double> first = value_at(a, time);
    const std::optional<double> second = value_at(b, time);
    if (!first || !second || *first == *second) continue;
    largest =
        std::isnan(*first - *second) ? HUGE_VAL : std::max(largest, std::abs(*first - *second));
  }
  return largest;
}

// Richardson's estimate: errors that shrink by a factor at each halving sum to a geometric series.
Estimate estimate(const std::string& item, const std::array<const Curve*, 3>& curves, Nanos until) {
  std::vector<Nanos> times = {until};
  for (const auto& [time, value] : *curves[0]) times.push_back(time);
  double peak = 0;
  for (const auto& [time, value] : *curves[2])
    peak = std::max(peak, std::isfinite(value) ? std::abs(value) : 0);
  const double coarse = difference(*curves[0], *curves[1], times);
  const double fine = difference(*curves[1], *curves[2], times);
  const double order = std::log2(coarse / fine);
  const double error = order >= least_order ? coarse / (1 - fine / coarse) : coarse + fine;
  return {item, error, error == 0 ? 0 : error / peak, order};
}

std::string rounded(double number) {
  char text[32];
  std::snprintf(text, sizeof text, "%.2g", number);
  return text;
}

std::string advice(const Estimate& one, bool could_interpolate) {
  if (one.relative <= good_enough) return "nothing";
  if (!(one.order >= least_order))
    return "it does not converge; try much shorter steps, or `read: end`";
  const std::string shorter =
      cat("steps ", rounded(std::ceil(std::pow(one.relative / good_enough, 1 / one.order))),
          " times shorter");
  return one.order < second_order && could_interpolate
             ? "`read: linear` for second order, or " + shorter
             : shorter;
}

}  // namespace

Curves curves_of(const record::Tables& record, const Plan& plan) {
  const std::map<std::int64_t, record::RecordedItem> items = record.items();
  const Patterns results(plan.results);
  const auto is_wanted = [&](const record::RecordedItem& item) {
    if (plan.results.empty()) return item.simulator < plan.wrapped();
    return results.first_for(item.name).has_value();
  };
  Curves curves;
  record::History history(record);
  for (record::RecordedUpdate update; history.next(update);) {
    const record::RecordedItem& item = items.at(update.item);
    if (update.value.is_number() && is_wanted(item))
      curves[item.name].emplace_back(update.tag.time, update.value.as_real());
  }
  return curves;
}

std::string format_convergence(const Plan& plan, const std::array<Curves, 3>& runs) {
  const bool could_interpolate =
      std::ranges::any_of(plan.dependencies, [&](const DependencyPlan& one) {
        return !one.implied && !one.rules.message && !one.rules.interpolates() &&
               plan.simulators[one.consumer].step > 0;
      });
  std::vector<Estimate> estimates;
  for (const auto& [item, curve] : runs[0]) {
    if (runs[1].contains(item) && runs[2].contains(item))
      estimates.push_back(
          estimate(item, {&curve, &runs[1].at(item), &runs[2].at(item)}, plan.until));
  }
  if (estimates.empty()) return "no result is a number, so there is nothing to compare\n";
  std::ranges::stable_sort(estimates, std::greater(), &Estimate::relative);
  /// As many as a terminal shows at once.
  constexpr std::size_t most = 24;
  std::vector<Row> rows = {
      {"result", "error", "of its peak", "order", "to get within 0.1%, change"}};
  for (const Estimate& one : std::span(estimates).first(std::min(estimates.size(), most))) {
    const bool has_order = one.relative > negligible && std::isfinite(one.order);
    rows.push_back({one.item, rounded(one.error), rounded(100 * one.relative) + '%',
                    has_order ? rounded(one.order) : "-", advice(one, could_interpolate)});
  }
  return format_table(rows) + (estimates.size() > most ? cat("and ", estimates.size() - most,
                                                             " more with smaller errors\n")
                                                       : "");
}

}  // namespace metasync::analysis
