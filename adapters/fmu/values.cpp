#include "adapters/fmu/values.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <span>

#include "adapters/fmu/encodings.hpp"
#include "metasync/convert.hpp"
#include "metasync/model/words.hpp"

namespace metasync::fmu {
namespace {

using Kind = Value::Kind;
using Shape = std::vector<std::size_t>;

[[noreturn]] void refuse(const Value& value, std::string_view why) {
  throw Error(cat(value.brief(), ' ', why));
}

Value text_element(Type type, const Value& value) {
  if (value.kind() != Kind::string) refuse(value, "is not text; put it in quotes");
  if (type == Type::string) {
    if (value.as_string().find('\0') != std::string_view::npos)
      throw Error("an FMU's text cannot hold a null character");
    return value;
  }
  const std::optional<std::string> bytes = from_hexadecimal(value.as_string());
  if (!bytes) refuse(value, "is not pairs of hexadecimal digits");
  return Value::string(to_hexadecimal(*bytes));
}

Value truth_element(const Value& value) {
  if (value.kind() == Kind::boolean) return value;
  if (!value.is_number() || (value.as_real() != 0 && value.as_real() != 1))
    refuse(value, "is not true, false, 1 or 0");
  return Value::boolean(value.as_real() == 1);
}

/// The number of the item that a name or number stands for.
Value item_element(const Variable& variable, const Value& value) {
  const bool is_name = value.kind() == Kind::string;
  for (const auto& [name, number] : variable.items) {
    if (is_name
            ? value.as_string() == name
            : value == Value::integer(number) ||
                  (value.kind() == Kind::real && value.as_real() == static_cast<double>(number)))
      return Value::integer(number);
  }
  refuse(value, cat("is none of ", listed_items(variable),
                    is_name ? suggestion(value.as_string(), keys_of(variable.items)) : ""));
}

bool fits(Type type, std::int64_t number) {
  switch (type) {
    case Type::int8:
      return std::in_range<std::int8_t>(number);
    case Type::uint8:
      return std::in_range<std::uint8_t>(number);
    case Type::int16:
      return std::in_range<std::int16_t>(number);
    case Type::uint16:
      return std::in_range<std::uint16_t>(number);
    case Type::int32:
      return std::in_range<std::int32_t>(number);
    case Type::uint32:
      return std::in_range<std::uint32_t>(number);
    case Type::uint64:
      return number >= 0;
    default:
      return true;
  }
}

Value whole_element(const Variable& variable, const Value& value) {
  Value whole = value;
  if (value.kind() == Kind::real) {
    const double real = value.as_real();
    if (!std::isfinite(real) || real != std::floor(real)) refuse(value, "is not a whole number");
    if (real >= -0x1p63 && real < 0x1p63) whole = Value::integer(static_cast<std::int64_t>(real));
    if (real >= 0x1p63 && real < 0x1p64) whole = to_value(static_cast<std::uint64_t>(real));
  }
  if (const std::optional<std::int64_t> small = whole.small_integer()) {
    if (fits(variable.type, *small)) return whole;
  } else if (variable.type == Type::uint64 && whole.kind() == Kind::integer) {
    const std::string digits = whole.json();
    std::uint64_t large = 0;
    if (std::from_chars(digits.data(), digits.data() + digits.size(), large).ec == std::errc{})
      return whole;
  }
  refuse(value, "does not fit in the type " + variable.type_name);
}

Value element_of(const Variable& variable, const Value& value) {
  const Type type = variable.type;
  if (type == Type::float64 && value.kind() == Kind::real) return value;
  if (type == Type::string || type == Type::binary) return text_element(type, value);
  if (type == Type::boolean) return truth_element(value);
  if (!variable.items.empty()) return item_element(variable, value);
  if (!value.is_number()) refuse(value, "is not a number");
  if (!variable.is_real()) return whole_element(variable, value);
  constexpr double largest_float32 = 3.4028235677973362e38;
  const double real = value.as_real();
  if (type == Type::float32 && std::abs(real) > largest_float32 && std::isfinite(real))
    refuse(value, "does not fit in a Float32");
  return Value::real(real);
}

std::vector<Value> flattened(const Value& value, const Shape& shape) {
  std::vector<Value> rows = {value};
  for (const std::size_t length : shape) {
    std::vector<Value> inner;
    for (const Value& row : rows) {
      if (row.kind() != Kind::array || row.size() != length)
        refuse(value, "is not an array of size " + listed_sizes(shape));
      std::ranges::move(row.elements(), std::back_inserter(inner));
    }
    rows = std::move(inner);
  }
  return rows;
}

Value in_rows(std::span<const Value> elements, std::span<const std::size_t> shape) {
  if (shape.size() == 1) return Value::array(elements);
  std::vector<Value> rows;
  for (std::size_t row = 0; row < shape[0]; ++row) {
    const std::size_t length = elements.size() / shape[0];
    rows.push_back(in_rows(elements.subspan(row * length, length), shape.subspan(1)));
  }
  return Value::array(rows);
}

}  // namespace

const Value* value_of(const Values& values, const Variable* variable) {
  const auto found = std::ranges::find(values, variable, &Assignment::variable);
  return found != values.end() ? &found->value : nullptr;
}

void assign(Values& values, const Variable* variable, Value value) {
  const auto found = std::ranges::find(values, variable, &Assignment::variable);
  if (found != values.end()) {
    found->value = std::move(value);
  } else {
    values.push_back({variable, std::move(value)});
  }
}

bool same(const Value& a, const Value& b) {
  if (a.kind() == Kind::array && b.kind() == Kind::array) {
    return std::ranges::equal(a.elements(), b.elements(),
                              [](const Value& x, const Value& y) { return same(x, y); });
  }
  return a.kind() == Kind::real && b.kind() == Kind::real ? a.as_real() == b.as_real() : a == b;
}

bool same(const Values& a, const Values& b) {
  return a.size() == b.size() && std::ranges::all_of(a, [&](const Assignment& one) {
           const Value* other = value_of(b, one.variable);
           return other != nullptr && same(one.value, *other);
         });
}

Shapes::Shapes(const Model& model, const Value::Members& start) {
  std::map<std::string, std::string> sizes;
  for (const Variable* variable : model.variables) {
    if (const std::string* size = model.version == 3 ? variable->attributes.find("start") : nullptr)
      sizes[cat(variable->reference)] = *size;
  }
  for (const auto& [name, value] : start) {
    const Variable* variable = model.find(name);
    if (variable != nullptr && variable->type == Type::uint64 && variable->dimensions.empty())
      sizes[cat(variable->reference)] = flat(*variable, value, "start value").json();
  }
  for (const Variable* variable : model.variables) {
    double count = 1;
    for (const Attributes& dimension : variable->dimensions) {
      const std::string size = dimension.text("start", sizes[dimension.text("valueReference")]);
      if (trimmed(size).empty() || size.find_first_not_of("+0123456789 ") != std::string::npos)
        throw Error(cat(model.file_name, " gives no size for ", quote(variable->name)));
      count *= std::max(real_of(size), 1.0);
      if (count > 0x1p32)
        throw Error(cat(model.file_name, ": the array ", quote(variable->name), " is too large"));
      shapes_[variable].push_back(integer_of(size));
    }
  }
}

const Shape& Shapes::of(const Variable& variable) const {
  static const Shape scalar;
  return variable.dimensions.empty() ? scalar : shapes_.at(&variable);
}

std::size_t Shapes::size(const Variable& variable) const {
  if (variable.dimensions.empty()) return 1;
  std::size_t count = 1;
  for (const std::size_t length : of(variable)) count *= length;
  return count;
}

Value Shapes::flat(const Variable& variable, const Value& value, std::string_view role) const {
  try {
    if (variable.dimensions.empty()) return element_of(variable, value);
    const std::size_t count = size(variable);
    if (value.kind() != Kind::array)
      return Value::array(std::vector<Value>(count, element_of(variable, value)));
    if (variable.type == Type::float64 && count > 0 &&
        value.packed_reals().size() == count * sizeof(double))
      return value;
    std::vector<Value> elements = value.elements();
    if (elements.size() != count ||
        std::ranges::count(elements, Kind::array, [](const Value& one) { return one.kind(); }) > 0)
      elements = flattened(value, of(variable));
    for (Value& element : elements) element = element_of(variable, element);
    return Value::array(elements);
  } catch (const Error& error) {
    throw Error(cat(role, ' ', quote(variable.name), ": ", error.what()));
  }
}

Value Shapes::nested(const Assignment& assignment) const {
  if (assignment.variable->dimensions.size() < 2) return assignment.value;
  return in_rows(assignment.value.elements(), of(*assignment.variable));
}

std::string item_type(const Variable& variable) {
  if (variable.is_real()) return "number";
  if (variable.type <= Type::enumeration) return "integer";
  if (variable.type == Type::clock) return "message";
  return variable.type == Type::boolean ? "boolean" : "string";
}

std::string listed_items(const Variable& variable) {
  std::string list;
  for (const auto& [name, number] : variable.items)
    list += cat(list.empty() ? "" : ", ", number, " = ", name);
  return list;
}

std::string listed_sizes(const Shape& shape) {
  std::string list;
  for (const std::size_t length : shape) list += cat(list.empty() ? "" : " by ", length);
  return list;
}

}  // namespace metasync::fmu
