// Arrays that keep their element type and shape. To code that does not ask for those, such a value
// is nested lists of numbers, in which a complex number is [real, imaginary].
#pragma once

#include <functional>

#include "metasync/model/element.hpp"
#include "metasync/model/value.hpp"

namespace metasync {

/// Copies the elements. These two throw Error for a shape that no array may have.
Value make_array(Element element, const Shape& shape, const void* elements);
/// `fill` gets the elements, aligned and all zero, where the value will keep them.
Value fill_array(Element element, const Shape& shape,
                 const std::function<void(std::span<char>)>& fill);
/// As in "float32[3, 4]".
std::string describe_array(Element element, const Shape& shape);

/// Whether it has an element type: it was made by those two, or is a list of reals and not empty.
bool is_typed(const Value& value);

/// The elements of a value that is an array. Those of a large one are not copied.
class Array {
 public:
  /// Nested lists of equal lengths give bool or int64 if all their elements are such, and float64
  /// otherwise. Throws Error for any other value.
  explicit Array(const Value& value);
  /// Converts. Throws Error if that would change an element.
  Array(const Value& value, Element wanted);

  Element element() const { return element_; }
  const Shape& shape() const { return shape_; }
  std::size_t count() const { return size_ / width_of(element_); }
  /// Aligned for the element type.
  std::span<const char> data() const { return {data_.get(), size_}; }

 private:
  Element element_ = Element::float64;
  Shape shape_;
  std::shared_ptr<const char> data_;
  std::size_t size_ = 0;
};

/// The value with lists in place of every typed array in it.
Value as_lists(const Value& value);

/// Nothing unless it is typed.
std::optional<Element> element_in(const Value& value);
/// False if both are typed and differ in shape, or only one is complex.
bool have_one_shape(const Value& a, const Value& b);
/// Whether it is a typed array of anything but booleans and bytes.
bool is_numeric_array(const Value& value);
/// Whether it is a typed array of real or complex numbers.
bool is_floating_array(const Value& value);
/// The inverse of Value::as_reals() for a typed array. One of integers becomes float64.
Value array_like(const Value& model, std::span<const double> numbers);

}  // namespace metasync
