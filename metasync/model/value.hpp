// A JSON value held as canonical bytes, so that equal values are equal strings.
#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "metasync/model/error.hpp"
#include "metasync/model/value_bytes.hpp"

namespace metasync {

struct Block;

/// Immutable and cheap to copy. Numbers keep their type and every bit; all NaNs are one value; the
/// keys of an object are sorted. An accessor throws Error when the value is of another kind.
/// array.hpp makes and reads arrays with an element type and a shape, which are lists here.
class Value {
 public:
  enum class Kind : std::uint8_t { null, boolean, integer, real, string, array, object };
  using Members = std::vector<std::pair<std::string, Value>>;
  static constexpr int max_depth = layout::max_depth;

  Value() = default;
  static Value boolean(bool truth);
  static Value integer(std::int64_t number) { return scalar(layout::integer, number); }
  /// An integer of any size, from its decimal digits.
  static Value integer(std::string_view digits);
  static Value real(double number) {
    constexpr std::int64_t infinity = 0x7FF0'0000'0000'0000;
    constexpr std::int64_t the_nan = 0x7FF8'0000'0000'0000;
    const auto bits = std::bit_cast<std::int64_t>(number);
    return scalar(layout::real, (bits & INT64_MAX) > infinity ? the_nan : bits);
  }
  static Value string(std::string_view text);
  static Value array(std::span<const Value> elements);
  static Value reals(std::span<const double> numbers);
  /// Of two members with one key, the later counts.
  static Value object(Members members);
  /// Reads JSON, and also NaN, Infinity and -Infinity.
  static Value parse(std::string_view json);
  /// Takes what bytes() gave, after checking that it is well formed.
  static Value from_bytes(std::string_view bytes) {
    if (bytes.size() == 1 + sizeof(double)) {
      if (bytes[0] == layout::real) return real(layout::load<double>(&bytes[1]));
      if (bytes[0] == layout::integer) return integer(layout::load<std::int64_t>(&bytes[1]));
    }
    return checked_copy_of(bytes);
  }
  /// The same with no check.
  static Value from_canonical_bytes(std::string_view bytes);
  static Value from_block(std::shared_ptr<const Block> block);
  /// Stands for a value that a record leaves out, and equals it. Its kind is null.
  static Value unrecorded(ValueHash hash);

  Kind kind() const {
    const char first = mark();
    return first == layout::real      ? Kind::real
           : first == layout::integer ? Kind::integer
                                      : kind(first);
  }
  bool is_unrecorded() const { return mark() == layout::unrecorded; }
  bool is_null() const { return kind() == Kind::null; }
  bool is_number() const { return kind() == Kind::integer || kind() == Kind::real; }
  bool as_bool() const;
  std::int64_t as_integer() const;
  /// Empty unless this is an integer that fits.
  std::optional<std::int64_t> small_integer() const {
    if (mark() != layout::integer) return std::nullopt;
    return layout::load<std::int64_t>(small_ + 1);
  }
  /// Takes integers too.
  double as_real() const {
    return mark() == layout::real ? layout::load<double>(small_ + 1) : integer_as_real();
  }
  std::string_view as_string() const;
  std::vector<Value> elements() const;
  /// A typed array of any shape gives all its numbers, the last index fastest, and both parts of a
  /// complex one.
  std::vector<double> as_reals() const;
  /// The raw doubles of a non-empty array that holds only reals; otherwise empty.
  std::string_view packed_reals() const;
  Members members() const;
  /// The member with this key, or null.
  Value operator[](std::string_view key) const;
  /// The number of elements or members.
  std::size_t size() const;

  /// Null unless it is a large array. The next two, and `==`, then do not read its elements.
  const Block* block() const { return large_ && small_[in_block] != 0 ? find_block() : nullptr; }
  ValueHash hash() const;
  /// Whether it is or holds a NaN or an infinity.
  bool has_non_finite() const {
    if (mark() != layout::real) return mark() != layout::integer && holds_non_finite();
    constexpr std::uint64_t exponent = 0x7FF0'0000'0000'0000;
    return (layout::load<std::uint64_t>(small_ + 1) & exponent) == exponent;
  }

  std::string json() const;
  void append_json(std::string& out) const;
  /// JSON cut to a length that suits an error message.
  std::string brief() const;
  std::string_view bytes() const {
    if (!large_) return {small_, small_size_};
    std::size_t size = 0;
    std::memcpy(&size, small_, sizeof size);
    return {large_.get(), size};
  }
  friend bool operator==(const Value& a, const Value& b) {
    return a.large_ || b.large_ ? a.equals(b) : a.bytes() == b.bytes();
  }

 private:
  class Builder;

  static Value scalar(char mark, std::int64_t bits) {
    Value value;
    value.small_[0] = mark;
    std::memcpy(value.small_ + 1, &bits, sizeof bits);
    value.small_size_ = 1 + sizeof bits;
    return value;
  }
  static Value checked_copy_of(std::string_view bytes);
  static Value holding(std::shared_ptr<const char> bytes, std::size_t size);
  /// The element or member that has these of its bytes.
  Value part(std::string_view bytes) const;
  char mark() const { return large_ ? *large_ : small_[0]; }
  static Kind kind(char mark);
  double integer_as_real() const;
  const Block* find_block() const;
  bool holds_non_finite() const;
  bool equals(const Value& other) const;
  [[noreturn]] void mismatch(std::string_view wanted) const;

  static constexpr std::size_t in_block = sizeof(std::size_t);
  /// If it is set, `small_` holds its size, and at `in_block` whether it lies in a block.
  std::shared_ptr<const char> large_;
  char small_[15] = {'n'};
  std::uint8_t small_size_ = 1;
};

}  // namespace metasync
