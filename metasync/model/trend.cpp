#include "metasync/model/trend.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "metasync/model/array.hpp"

namespace metasync {
namespace {

constexpr double second = 1e9;

std::vector<double> numbers_of(const Value& value) {
  if (value.is_number()) return {value.as_real()};
  if (value.kind() != Value::Kind::array || (is_typed(value) && !is_numeric_array(value)))
    throw Error("only a number or a list of numbers can be extrapolated");
  return value.as_reals();
}

}  // namespace

std::optional<std::vector<double>> numbers_in(const Value& value) {
  const bool is_list = value.kind() == Value::Kind::array &&
                       (is_typed(value) ? is_numeric_array(value)
                                        : std::ranges::all_of(value.elements(), &Value::is_number));
  return is_list || value.is_number() ? std::optional(numbers_of(value)) : std::nullopt;
}

Value shaped_like(const Value& model, const std::vector<double>& numbers) {
  if (is_typed(model) && model.packed_reals().empty()) return array_like(model, numbers);
  return model.is_number() ? Value::real(numbers[0]) : Value::reals(numbers);
}

Trend Trend::at_rest(const Value& value, Nanos time) {
  return {value, shaped_like(value, std::vector<double>(numbers_of(value).size())), time};
}

Trend Trend::through(const Value& earlier, Nanos since, const Value& value, Nanos time,
                     StepSize step) {
  std::vector<double> slopes = numbers_of(value);
  const std::vector<double> before = numbers_of(earlier);
  if (before.size() != slopes.size() || !have_one_shape(earlier, value))
    return at_rest(value, time);
  if (step > 0) since = std::max(since, step.floor(time - 1));
  for (std::size_t i = 0; i < slopes.size(); ++i) {
    slopes[i] = (slopes[i] - before[i]) / (static_cast<double>(time - since) / second);
    if (!std::isfinite(slopes[i])) slopes[i] = 0;
  }
  return {value, shaped_like(value, slopes), time};
}

Trend Trend::unpack(const Value& packed) {
  const std::vector<Value> parts = packed.elements();
  if (parts.size() != 3 || numbers_of(parts[0]).size() != numbers_of(parts[1]).size())
    throw Error("a value and its slope do not match");
  return {parts[0], parts[1], parts[2].as_integer()};
}

bool Trend::moves() const {
  return std::ranges::any_of(numbers_of(slope), [](double rate) { return rate != 0; });
}

Value Trend::at(Nanos when) const {
  if (when == time || !moves()) return value;
  std::vector<double> numbers = numbers_of(value);
  const std::vector<double> slopes = numbers_of(slope);
  for (std::size_t i = 0; i < numbers.size(); ++i)
    numbers[i] += slopes[i] * (static_cast<double>(when - time) / second);
  return shaped_like(value, numbers);
}

Value Trend::pack() const { return Value::array(std::array{value, slope, Value::integer(time)}); }

}  // namespace metasync
