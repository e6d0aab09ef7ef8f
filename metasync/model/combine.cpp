#include "metasync/model/combine.hpp"

#include <algorithm>
#include <cmath>

#include "metasync/model/array.hpp"
#include "metasync/model/words.hpp"

namespace metasync {
namespace {

Value add(const Value& a, const Value& b) {
  std::int64_t sum = 0;
  if (a.kind() != Value::Kind::integer || b.kind() != Value::Kind::integer) {
    return Value::real(a.as_real() + b.as_real());
  }
  if (__builtin_add_overflow(a.as_integer(), b.as_integer(), &sum)) {
    throw Error("the sum does not fit in 64 bits");
  }
  return Value::integer(sum);
}

bool less(const Value& a, const Value& b) {
  const auto x = a.small_integer();
  const auto y = b.small_integer();
  return x && y ? *x < *y : a.as_real() < b.as_real();
}

Value combine_elements(Combine rule, std::span<const Value> values) {
  std::vector<std::vector<Value>> columns(values[0].size());
  for (const Value& value : values) {
    if (value.kind() != Value::Kind::array || value.size() != columns.size()) {
      throw Error(cat(values[0].brief(), " and ", value.brief(), " differ in shape"));
    }
    auto column = columns.begin();
    for (Value& element : value.elements()) column++->push_back(std::move(element));
  }
  std::vector<Value> results;
  results.reserve(columns.size());
  for (const auto& column : columns) results.push_back(combine(rule, column));
  return Value::array(results);
}

/// Gives the numbers that combine_elements() does, in the element type that the arrays have.
Value combine_floating(Combine rule, std::span<const Value> arrays) {
  const bool adds = rule == Combine::sum || rule == Combine::mean;
  if (!adds && is_complex(*element_in(arrays[0])))
    throw Error("complex numbers have no minimum or maximum");
  std::vector<double> results = arrays[0].as_reals();
  for (const Value& array : arrays.subspan(1)) {
    std::ranges::transform(results, array.as_reals(), results.begin(), [&](double a, double b) {
      if (adds) return a + b;
      return std::isnan(b) || (rule == Combine::min ? b < a : a < b) ? b : a;
    });
  }
  for (double& result : rule == Combine::mean ? std::span(results) : std::span<double>())
    result /= static_cast<double>(arrays.size());
  const auto wider = std::ranges::max(arrays, {}, element_in);
  return array_like(wider, results);
}

Value combine_arrays(Combine rule, std::span<const Value> values) {
  const auto is_complex_array = [](const Value& one) {
    return is_typed(one) && is_complex(*element_in(one));
  };
  for (const Value& value : values) {
    if (!have_one_shape(values[0], value) || is_complex_array(value) != is_complex_array(values[0]))
      throw Error(cat(values[0].brief(), " and ", value.brief(), " differ in shape"));
  }
  return std::ranges::all_of(values, is_floating_array) ? combine_floating(rule, values)
                                                        : combine_elements(rule, values);
}

}  // namespace

Value combine(Combine rule, std::span<const Value> values) {
  if (values[0].kind() == Value::Kind::array) return combine_arrays(rule, values);
  Value result = rule == Combine::mean ? Value::real(values[0].as_real()) : values[0];
  if (!result.is_number()) throw Error(cat("expected a number, got ", result.brief()));
  for (const Value& value : values.subspan(1)) {
    if (rule == Combine::sum || rule == Combine::mean) {
      result = add(result, value);
    } else if (std::isnan(value.as_real()) ||
               (rule == Combine::min ? less(value, result) : less(result, value))) {
      result = value;
    }
  }
  if (rule != Combine::mean) return result;
  return Value::real(result.as_real() / static_cast<double>(values.size()));
}

}  // namespace metasync
