// Conversions between C++ types and values. metasync/json.hpp adds every type that JSON can hold.
#pragma once

#include <charconv>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "metasync/model/array.hpp"

namespace metasync {

template <class T>
struct Convert;

template <class T>
Value to_value(const T& thing) {
  if constexpr (std::is_same_v<T, Value>) {
    return thing;
  } else if constexpr (std::is_same_v<T, bool>) {
    return Value::boolean(thing);
  } else if constexpr (std::is_integral_v<T>) {
    return std::in_range<std::int64_t>(thing) ? Value::integer(static_cast<std::int64_t>(thing))
                                              : Value::integer(std::to_string(thing));
  } else if constexpr (std::is_floating_point_v<T>) {
    return Value::real(thing);
  } else if constexpr (std::is_same_v<T, std::string> || std::is_same_v<T, std::string_view> ||
                       std::is_same_v<std::decay_t<const T>, const char*>) {
    return Value::string(thing);
  } else if constexpr (std::is_same_v<T, std::vector<double>>) {
    return Value::reals(thing);
  } else {
    return Convert<T>::to(thing);
  }
}

template <class T>
T from_value(const Value& value) {
  if constexpr (std::is_same_v<T, Value>) {
    return value;
  } else if constexpr (std::is_same_v<T, bool>) {
    return value.as_bool();
  } else if constexpr (std::is_integral_v<T>) {
    if (const auto small = value.small_integer(); small && std::in_range<T>(*small)) {
      return static_cast<T>(*small);
    }
    const std::string digits = value.json();
    T number{};
    const char* end = digits.data() + digits.size();
    const auto read = std::from_chars(digits.data(), end, number);
    if (read.ec == std::errc{} && read.ptr == end) return number;
    throw Error(value.brief() + " is not an integer in the range of this type");
  } else if constexpr (std::is_floating_point_v<T>) {
    return static_cast<T>(value.as_real());
  } else if constexpr (std::is_same_v<T, std::string>) {
    return std::string(value.as_string());
  } else if constexpr (std::is_same_v<T, std::vector<double>>) {
    return value.as_reals();
  } else if constexpr (std::is_same_v<T, Array>) {
    return Array(value);
  } else {
    return Convert<T>::from(value);
  }
}

}  // namespace metasync
