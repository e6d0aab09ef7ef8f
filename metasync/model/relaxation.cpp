#include "metasync/model/relaxation.hpp"

#include <cmath>

#include "metasync/model/array.hpp"

namespace metasync {
namespace {

using Kind = Relaxation::Kind;

double largest_between(const std::vector<double>& left, const std::vector<double>& right,
                       const std::function<double(double, double)>& between) {
  double largest = 0;
  for (std::size_t i = 0; i < left.size(); ++i) {
    if (std::bit_cast<std::uint64_t>(left[i]) == std::bit_cast<std::uint64_t>(right[i])) continue;
    const double apart = between ? between(left[i], right[i]) : std::abs(left[i] - right[i]);
    largest = std::isnan(apart) ? HUGE_VAL : std::max(largest, apart);
  }
  return largest;
}

/// `all` fails with its first part and `any` with its last.
template <class Leaf>
auto first_failure(const Relaxation& relaxation, const Leaf& leaf) -> decltype(leaf(relaxation)) {
  if (relaxation.parts.empty()) return leaf(relaxation);
  auto result = first_failure(relaxation.parts[0], leaf);
  for (std::size_t i = 1; i < relaxation.parts.size(); ++i) {
    const auto part = first_failure(relaxation.parts[i], leaf);
    result = relaxation.kind == Kind::all ? std::min(result, part) : std::max(result, part);
  }
  return result;
}

/// The earliest tag of the update that comes `skipped` updates after one at `frontier`.
Tag later_update(Tag frontier, std::int64_t skipped, const Pace& supplier) {
  if (skipped <= 0) return frontier;
  if (!supplier.stepped() || supplier.ends_early) return frontier.next();
  if (frontier.time >= supplier.until) return Tag::never();
  const StepSize step = supplier.step;
  const std::int64_t number = step.number_at(frontier.time);
  // The last step may be shortened, and still brings an update.
  if (skipped > step.number_at(supplier.until - 1) + 1 - number) return Tag::never();
  return {std::min(step.start(number + skipped), supplier.until), 0};
}

}  // namespace

bool Relaxation::uses(Kind wanted) const {
  return kind == wanted ||
         std::ranges::any_of(parts, [&](const Relaxation& part) { return part.uses(wanted); });
}

Nanos expiry(const Relaxation& relaxation, const Missed& missed) {
  return first_failure(relaxation, [&](const Relaxation& bound) {
    if (bound.kind == Kind::t_bound) return plus(missed.oldest, bound.limit);
    const bool holds = bound.kind == Kind::n_updates ? missed.count <= bound.limit
                                                     : missed.distance <= bound.distance;
    return holds ? forever : Nanos{0};
  });
}

Tag earliest_failure(const Relaxation& relaxation, const Missed& missed, Tag frontier,
                     const Pace& supplier) {
  if (frontier.is_never()) return frontier;
  return std::max(frontier, first_failure(relaxation, [&](const Relaxation& bound) {
                    if (bound.kind == Kind::t_bound) {
                      const Nanos oldest = missed.count > 0 ? missed.oldest : frontier.time;
                      return Tag{oldest, 0}.delayed(bound.limit);
                    }
                    if (bound.kind == Kind::v_distance) return frontier;
                    return later_update(frontier, bound.limit - missed.count, supplier);
                  }));
}

double largest_difference(const Value& a, const Value& b,
                          const std::function<double(double, double)>& between) {
  if (a == b) return 0;
  if (a.is_number() && b.is_number()) {
    double apart =
        between ? between(a.as_real(), b.as_real()) : std::abs(a.as_real() - b.as_real());
    if (const auto x = a.small_integer(), y = b.small_integer(); x && y && !between) {
      apart = static_cast<double>(static_cast<std::uint64_t>(std::max(*x, *y)) -
                                  static_cast<std::uint64_t>(std::min(*x, *y)));
    }
    return std::isnan(apart) ? HUGE_VAL : apart;
  }
  if (a.kind() != Value::Kind::array || b.kind() != Value::Kind::array || a.size() != b.size()) {
    return HUGE_VAL;
  }
  if (!have_one_shape(a, b)) return HUGE_VAL;
  if (is_floating_array(a) && is_floating_array(b))
    return largest_between(a.as_reals(), b.as_reals(), between);
  const std::vector<Value> left = a.elements();
  const std::vector<Value> right = b.elements();
  double largest = 0;
  for (std::size_t i = 0; i < left.size(); ++i) {
    largest = std::max(largest, largest_difference(left[i], right[i], between));
  }
  return largest;
}

}  // namespace metasync
