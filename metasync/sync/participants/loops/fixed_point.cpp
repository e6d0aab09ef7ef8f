#include "metasync/sync/participants/loops/fixed_point.hpp"

#include <cmath>

#include "metasync/model/array.hpp"
#include "metasync/model/trend.hpp"

namespace metasync::sync {
namespace {

using Vector = Accelerator::Vector;

/// By then the move is a thousandth of what it was.
constexpr std::uint32_t most_failures_in_a_row = 10;

/// Nothing unless the value has a real number, and `other` numbers in the same shape. Integers are
/// states and counts, which have no values in between.
std::optional<std::pair<Vector, Vector>> as_reals(const Value& value, const NamedValues& others,
                                                  const std::string& name) {
  const auto other = others.find(name);
  if (other == others.end() || value.is_number() != other->second.is_number()) return std::nullopt;
  std::optional<Vector> first = numbers_in(value);
  std::optional<Vector> second = numbers_in(other->second);
  if (!first || !second || first->size() != second->size() || !have_one_shape(value, other->second))
    return std::nullopt;
  const auto is_real = [](const Value& one) { return one.kind() == Value::Kind::real; };
  if (value.is_number()
          ? !is_real(value)
          : !is_floating_array(value) && std::ranges::none_of(value.elements(), is_real))
    return std::nullopt;
  return std::pair(std::move(*first), std::move(*second));
}

/// The 2-norm of a - scale * b.
double distance(const Vector& a, const Vector& b, double scale = 1) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum = std::hypot(sum, a[i] - scale * b[i]);
  return sum;
}

double norm(const Vector& a) { return distance(a, a, 0); }

/// a + share * (a - b), for the items that are real in `a`; the others are as in `a`.
NamedValues moved_from(NamedValues a, const NamedValues& b, double share) {
  for (auto& [name, value] : a) {
    auto numbers = as_reals(value, b, name);
    if (!numbers) continue;
    auto& [moved, other] = *numbers;
    for (std::size_t i = 0; i < moved.size(); ++i) moved[i] += share * (moved[i] - other[i]);
    value = shaped_like(value, moved);
  }
  return a;
}

}  // namespace

void FixedPoint::begin(NamedValues guessed, const NamedValues& earlier, NamedValues others,
                       std::uint32_t plain_passes) {
  accelerator_.begin_step();
  guess_ = moved_from(guessed, earlier, 1);
  safe_guess_ = std::move(guessed);
  others_ = std::move(others);
  passes_ = failures_in_a_row_ = 0;
  plain_passes_ = plain_passes;
  has_forgotten_ = false;
  differences_.clear();
}

bool FixedPoint::compare(const NamedValues& now, const NamedValues& before) {
  bool agrees = true;
  const auto differs = [&](const std::string& name, double difference, double size) {
    const bool is_close = difference <= rules_.absolute + rules_.tolerance * size;
    if (difference > 0 && std::isfinite(difference))
      residual_ = std::max(residual_, difference / std::max(size, difference));
    is_close ? void(differences_.erase(name)) : differences_[name].push_back(difference);
    agrees &= is_close;
  };
  for (const auto& [name, value] : now) {
    if (const auto numbers = as_reals(value, before, name)) {
      differs(name, distance(numbers->first, numbers->second), norm(numbers->first));
    } else {
      differs(name, before.contains(name) && before.at(name) == value ? 0 : HUGE_VAL, 0);
    }
  }
  for (const auto& [name, value] : before) {
    if (!now.contains(name)) differs(name, HUGE_VAL, 0);
  }
  return agrees;
}

void FixedPoint::adopt(Layout layout) {
  if (layout == layout_) return;
  accelerator_.forget();
  has_forgotten_ = true;
  layout_ = std::move(layout);
}

FixedPoint::Verdict FixedPoint::learn(const NamedValues& guessed, NamedValues others) {
  ++passes_;
  failures_in_a_row_ = 0;
  residual_ = 0;
  // With an exact guess, another pass would be this one again.
  const bool is_exact = guessed == guess_;
  const bool guess_holds = compare(guessed, guess_);
  const bool others_rest = is_exact || compare(others, others_);
  others_ = std::move(others);
  safe_guess_ = guess_;

  Layout layout;
  Accelerator::Pass pass;
  Vector weights;
  for (const auto& [name, value] : guessed) {
    const auto numbers = as_reals(value, guess_, name);
    if (!numbers) continue;
    const auto& [result, guess] = *numbers;
    layout.emplace_back(name, result.size());
    pass.result.insert(pass.result.end(), result.begin(), result.end());
    pass.guess.insert(pass.guess.end(), guess.begin(), guess.end());
    const double size = std::max(norm(result), norm(guess));
    weights.resize(pass.result.size(), size > 0 ? 1 / size : 1);
  }
  adopt(std::move(layout));
  accelerator_.learn(std::move(pass));
  if (guess_holds && others_rest) return Verdict::agreed;
  if (passes_ >= rules_.max_passes) return Verdict::out_of_passes;

  guess_ = guessed;
  if (passes_ <= plain_passes_) return Verdict::again;
  const Vector next = accelerator_.next_guess(weights);
  auto from = next.begin();
  for (const auto& [name, length] : layout_) {
    const auto to = from + static_cast<std::ptrdiff_t>(length);
    guess_[name] = shaped_like(guess_[name], {std::exchange(from, to), to});
  }
  return Verdict::again;
}

bool FixedPoint::shorten_move() {
  NamedValues shorter = ++failures_in_a_row_ < most_failures_in_a_row
                            ? moved_from(guess_, safe_guess_, -0.5)
                            : safe_guess_;
  if (++passes_ >= rules_.max_passes || shorter == guess_) return false;
  guess_ = std::move(shorter);
  return true;
}

std::string FixedPoint::disagreement() const {
  constexpr std::size_t most_items = 12;
  constexpr std::size_t most_differences = 4;
  std::vector<std::string> lines;
  for (const auto& [name, all] : differences_) {
    if (lines.size() == most_items) {
      lines.push_back(cat("  and ", differences_.size() - most_items, " more items"));
      break;
    }
    std::vector<std::string> last;
    for (const double difference : std::span(all).last(std::min(all.size(), most_differences)))
      last.push_back(cat(difference));
    lines.push_back(std::isinf(all.back())
                        ? cat("  ", name, " keeps changing")
                        : cat("  ", name, " had the residuals ", join(last, ", ")));
  }
  return join(lines, "\n");
}

Value FixedPoint::lesson() const {
  if (rules_.acceleration != Iteration::Acceleration::iqn_ils) return {};
  Value::Members items;
  for (const auto& [name, length] : layout_)
    items.emplace_back(name, Value::integer(static_cast<std::int64_t>(length)));
  std::vector<Value> passes;
  for (const Accelerator::Pass& pass : accelerator_.passes())
    passes.push_back(Value::array(std::array{Value::reals(pass.guess), Value::reals(pass.result)}));
  return Value::object({{"items", Value::object(std::move(items))},
                        {"passes", Value::array(passes)},
                        {"anew", Value::boolean(has_forgotten_)}});
}

void FixedPoint::relearn(const Value& lesson) {
  if (lesson.is_null()) return;
  accelerator_.begin_step();
  if (lesson["anew"].as_bool()) accelerator_.forget();
  layout_.clear();
  for (const auto& [name, length] : lesson["items"].members())
    layout_.emplace_back(name, length.as_integer());
  for (const Value& pass : lesson["passes"].elements()) {
    const std::vector<Value> parts = pass.elements();
    accelerator_.learn({parts.at(0).as_reals(), parts.at(1).as_reals()});
  }
}

}  // namespace metasync::sync
