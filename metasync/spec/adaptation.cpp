#include "metasync/spec/adaptation.hpp"

#include <array>
#include <cmath>

#include "metasync/model/array.hpp"
#include "metasync/model/expression.hpp"
#include "metasync/spec/fields.hpp"
#include "metasync/spec/units.hpp"

namespace metasync::spec {
namespace {

Value each_number(const Value& value, const std::function<double(double)>& function) {
  if (value.kind() == Value::Kind::boolean) return Value::real(function(value.as_bool() ? 1 : 0));
  if (value.kind() != Value::Kind::array) return Value::real(function(value.as_real()));
  if (const std::optional<Element> element = element_in(value)) {
    if (is_complex(*element) || element == Element::bytes)
      throw Error(cat("units and transforms need real numbers, and this is ", value.brief()));
    std::vector<double> numbers = value.as_reals();
    for (double& number : numbers) number = function(number);
    return array_like(value, numbers);
  }
  std::vector<Value> elements = value.elements();
  for (Value& element : elements) element = each_number(element, function);
  return Value::array(elements);
}

Adapt on_numbers(std::function<double(double)> function) {
  return
      [function = std::move(function)](const Value& value) { return each_number(value, function); };
}

Formula formula_of(const Node& node, const std::vector<std::string>& variables) {
  const std::string& text = text_of(node);
  try {
    return {text, variables};
  } catch (const Error& error) {
    node.refuse(cat("bad expression: ", error.what()));
  }
}

Adapt table_of(const Node& node) {
  std::vector<double> xs;
  std::vector<double> ys;
  for (const Node& row : list_of(node, "a table")) {
    if (row.kind != Node::Kind::list || row.items.size() != 2)
      row.refuse("a row of a table is [x, y]");
    xs.push_back(real_of(row.items[0]));
    ys.push_back(real_of(row.items[1]));
    if (!std::isfinite(xs.back()) || !std::isfinite(ys.back()))
      row.refuse("a table holds finite numbers");
    if (xs.size() > 1 && xs.back() <= xs[xs.size() - 2]) row.refuse("x must rise from row to row");
  }
  if (xs.size() < 2) node.refuse("a table needs at least two rows");
  return on_numbers([xs, ys](double x) {
    if (std::isnan(x)) return x;
    if (x <= xs.front()) return ys.front();
    if (x >= xs.back()) return ys.back();
    const std::size_t low = std::ranges::upper_bound(xs, x) - xs.begin() - 1;
    return std::lerp(ys[low], ys[low + 1], (x - xs[low]) / (xs[low + 1] - xs[low]));
  });
}

double euclidean(const Value& a, const Value& b) {
  double squares = 0;
  const double largest = largest_difference(a, b, [&](double x, double y) {
    squares += (x - y) * (x - y);
    return std::abs(x - y);
  });
  return std::isinf(largest) ? largest : std::sqrt(squares);
}

}  // namespace

Adapt transform_of(const Node& node) {
  if (node.kind == Node::Kind::list) return table_of(node);
  if (node.kind == Node::Kind::map) {
    expect_map(node, transform_keys, "a transform");
    return table_of(required(node, "table", "[[0, 1], [10, 0]]"));
  }
  return on_numbers(
      [formula = formula_of(node, {"x"})](double x) { return formula(std::array{x}); });
}

Distance distance_of(const Node& node) {
  if (text_of(node) == "euclidean") return euclidean;
  return [formula = formula_of(node, {"a", "b"})](const Value& a, const Value& b) {
    return largest_difference(
        a, b, [&](double x, double y) { return std::abs(formula(std::array{x, y})); });
  };
}

Adapt unit_conversion(const std::string& from, const std::string& to) {
  auto conversion = number_conversion(from, to);
  return conversion ? on_numbers(std::move(conversion)) : nullptr;
}

}  // namespace metasync::spec
