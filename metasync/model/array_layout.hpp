// The canonical bytes of an array whose elements lie side by side: one marked `packed` or `typed`.
#pragma once

#include <span>
#include <string>

#include "metasync/model/element.hpp"
#include "metasync/model/value_bytes.hpp"

namespace metasync::layout {

constexpr std::size_t max_rank = 32;
constexpr std::size_t max_array_bytes = (std::size_t{1} << 30) - (1 << 20);

constexpr bool is_array_mark(char mark) { return mark == packed || mark == typed; }

/// It points into the bytes of a value.
struct ArrayView {
  Element element = Element::float64;
  std::string_view extents;
  std::string_view data;

  std::size_t rank() const { return extents.size() / sizeof(Size); }
  std::size_t extent(std::size_t axis) const { return load<Size>(&extents[axis * sizeof(Size)]); }
  Shape shape() const;
  std::size_t count() const { return data.size() / width_of(element); }
  /// The array of one rank less at this index of the first axis.
  ArrayView row(std::size_t index) const;
};

/// The bytes of the elements. Throws Error for a shape that no array may have.
std::size_t data_size(Element element, const Shape& shape);
/// What goes before the elements, for a shape that data_size() has taken.
std::string array_header(Element element, const Shape& shape);

/// Removes an array, with its mark, from the front of `rest`. Throws Error unless its header is
/// canonical and its elements are all there, but does not look at them.
ArrayView take_array(std::string_view& rest);

bool has_non_finite(Element element, std::string_view data);
/// Whether every NaN is the one NaN, and every boolean 0 or 1.
bool is_canonical(Element element, std::string_view data);
/// Makes that so. True if there is a NaN or an infinity.
bool make_canonical(Element element, std::span<char> data);

/// Calls `use` with a zero of the C++ type of an element, or of a part of a complex one.
template <class Use>
decltype(auto) with_scalar_type(Element element, const Use& use) {
  switch (element) {
    case Element::int8:
      return use(std::int8_t{});
    case Element::int16:
      return use(std::int16_t{});
    case Element::int32:
      return use(std::int32_t{});
    case Element::int64:
      return use(std::int64_t{});
    case Element::uint16:
      return use(std::uint16_t{});
    case Element::uint32:
      return use(std::uint32_t{});
    case Element::uint64:
      return use(std::uint64_t{});
    case Element::float32:
    case Element::complex64:
      return use(float{});
    case Element::float64:
    case Element::complex128:
      return use(double{});
    default:
      return use(std::uint8_t{});
  }
}

}  // namespace metasync::layout
