#include "metasync/model/item.hpp"

#include <algorithm>
#include <array>

#include "metasync/model/array.hpp"
#include "metasync/model/words.hpp"

namespace metasync {
namespace {

constexpr std::array<std::string_view, 5> ways = {"auto", "save", "fork", "replay", "never"};

/// Looks at the elements only for a range.
bool admits_typed(const Item& item, const Value& array) {
  const bool is_boolean = element_in(array) == Element::boolean;
  if (item.type == "string" || (item.type == "number" && is_boolean) ||
      (item.type == "boolean" && !is_boolean) ||
      (item.type == "integer" && (is_boolean || is_floating_array(array))))
    return false;
  return (!item.min && !item.max) || std::ranges::all_of(array.as_reals(), [&](double number) {
           return (!item.min || number >= *item.min) && (!item.max || number <= *item.max);
         });
}

/// Scalar types and ranges apply to each element of an array.
std::string element_violation(const Item& item, const Value& value) {
  using Kind = Value::Kind;
  const Kind kind = value.kind();
  const bool ranged = item.min || item.max;
  if (kind == Kind::array) {
    if (is_typed(value) && admits_typed(item, value)) return {};
    for (const Value& element : value.elements()) {
      if (std::string why = element_violation(item, element); !why.empty()) return why;
    }
    return {};
  }
  if ((item.type == "number" && !value.is_number()) ||
      (item.type == "integer" && kind != Kind::integer) ||
      (item.type == "boolean" && kind != Kind::boolean) ||
      (item.type == "string" && kind != Kind::string)) {
    return cat(value.brief(), " is not of the declared type ", item.type);
  }
  if (!ranged || !value.is_number()) return {};
  if (item.min && !(value.as_real() >= *item.min)) {
    return cat(value.brief(), " is not at least the declared minimum ", *item.min);
  }
  if (item.max && !(value.as_real() <= *item.max)) {
    return cat(value.brief(), " is not at most the declared maximum ", *item.max);
  }
  return {};
}

}  // namespace

const Item* find_item(const Items& items, std::string_view name) {
  if (const auto exact = items.find(name); exact != items.end()) return &exact->second;
  const Items::value_type* best = nullptr;
  for (const auto& entry : items) {
    if (best != nullptr && best->first.size() >= entry.first.size()) continue;
    if (has_star(entry.first) && match(entry.first, name)) best = &entry;
  }
  return best != nullptr ? &best->second : nullptr;
}

std::string violation(const Item& item, const Value& value) {
  const bool list = item.type == "array" || item.type == "message";
  if ((list && value.kind() != Value::Kind::array) ||
      (item.type == "object" && value.kind() != Value::Kind::object)) {
    return cat(value.brief(), " is not of the declared type ", item.type);
  }
  if ((list || item.type.empty()) && !item.min && !item.max) return {};
  return element_violation(item, value);
}

Value to_value(const Items& items) {
  Value::Members all;
  for (const auto& [name, item] : items) {
    Value::Members fields;
    if (!item.type.empty()) fields.emplace_back("type", Value::string(item.type));
    if (!item.unit.empty()) fields.emplace_back("unit", Value::string(item.unit));
    if (item.min) fields.emplace_back("min", Value::real(*item.min));
    if (item.max) fields.emplace_back("max", Value::real(*item.max));
    if (!item.about.empty()) fields.emplace_back("about", Value::string(item.about));
    std::vector<Value> inputs;
    inputs.reserve(item.feedthrough.size());
    for (const std::string& input : item.feedthrough) inputs.push_back(Value::string(input));
    if (!inputs.empty()) fields.emplace_back("feedthrough", Value::array(inputs));
    all.emplace_back(name, Value::object(std::move(fields)));
  }
  return Value::object(std::move(all));
}

Item item_from(const Value& value) {
  Item item;
  if (value.is_null()) return item;
  for (const auto& [key, field] : value.members()) {
    if (field.is_null()) continue;
    if (key == "type") {
      item.type = field.as_string();
    } else if (key == "unit") {
      item.unit = field.is_number() ? field.json() : std::string(field.as_string());
    } else if (key == "min") {
      item.min = field.as_real();
    } else if (key == "max") {
      item.max = field.as_real();
    } else if (key == "about") {
      item.about = field.as_string();
    } else if (key == "feedthrough") {
      for (const Value& input :
           field.kind() == Value::Kind::array ? field.elements() : std::vector{field})
        item.feedthrough.emplace_back(input.as_string());
    } else {
      throw Error(cat("unknown key ", quote(key), " in a declaration",
                      suggestion(key, {"type", "unit", "min", "max", "about", "feedthrough"})));
    }
  }
  const std::vector<std::string> types = {"number", "integer", "boolean", "string",
                                          "array",  "object",  "message"};
  if (!item.type.empty() && std::ranges::find(types, item.type) == types.end()) {
    throw Error(cat("unknown type ", quote(item.type), "; the types are ", join(types, ", "),
                    suggestion(item.type, types)));
  }
  if (item.min && item.max && *item.min > *item.max) throw Error("min is greater than max");
  return item;
}

Items items_from(const Value& value) {
  Items items;
  if (value.is_null()) return items;
  for (const auto& [name, item] : value.members()) items.emplace(name, item_from(item));
  return items;
}

std::string_view name_of(WayBack way) { return ways.at(static_cast<std::size_t>(way)); }

std::optional<WayBack> way_back_named(std::string_view name) {
  const auto* found = std::ranges::find(ways, name);
  if (found == ways.end()) return std::nullopt;
  return static_cast<WayBack>(found - ways.begin());
}

}  // namespace metasync
