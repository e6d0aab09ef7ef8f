// The element types of arrays, and the C++ types that stand for them.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <type_traits>
#include <vector>

namespace metasync {

/// The numbers are part of the wire protocol, the record and the C interface.
enum class Element : std::uint8_t {
  boolean = 1,
  int8,
  int16,
  int32,
  int64,
  uint8,
  uint16,
  uint32,
  uint64,
  float32,
  float64,
  complex64,
  complex128,
  bytes,
};

/// The extent of each dimension. The last index runs fastest.
using Shape = std::vector<std::size_t>;

/// As NumPy spells it, or "bytes".
std::string_view name_of(Element element);
std::optional<Element> element_named(std::string_view name);
/// In bytes.
std::size_t width_of(Element element);

constexpr bool is_complex(Element element) {
  return element == Element::complex64 || element == Element::complex128;
}
/// Real or complex.
constexpr bool is_floating(Element element) {
  return element >= Element::float32 && element <= Element::complex128;
}

template <class T>
constexpr Element element_of() {
  if constexpr (std::is_same_v<T, bool>) {
    return Element::boolean;
  } else if constexpr (std::is_same_v<T, std::byte> || std::is_same_v<T, char>) {
    return Element::bytes;
  } else if constexpr (std::is_integral_v<T> && sizeof(T) <= sizeof(std::int64_t)) {
    const Element narrowest = std::is_signed_v<T> ? Element::int8 : Element::uint8;
    return static_cast<Element>(static_cast<int>(narrowest) + std::countr_zero(sizeof(T)));
  } else if constexpr (std::is_same_v<T, float> || std::is_same_v<T, double>) {
    return std::is_same_v<T, float> ? Element::float32 : Element::float64;
  } else {
    static_assert(
        requires(T number) { number.imag(); },
        "an array holds bool, integers, float, double, std::complex or std::byte");
    return element_of<typename T::value_type>() == Element::float32 ? Element::complex64
                                                                    : Element::complex128;
  }
}

}  // namespace metasync
