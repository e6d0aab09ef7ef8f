#include "metasync/model/value_layout.hpp"

#include <charconv>

#include "metasync/model/array_layout.hpp"
#include "metasync/model/error.hpp"
#include "metasync/model/words.hpp"

namespace metasync::layout {
namespace {

void require(bool condition) {
  if (!condition) throw Error("malformed value");
}

std::string_view take(std::string_view& rest, std::size_t size) {
  require(size <= rest.size());
  const std::string_view front = rest.substr(0, size);
  rest.remove_prefix(size);
  return front;
}

std::size_t take_size(std::string_view& rest) {
  return load<Size>(take(rest, sizeof(Size)).data());
}

void check_big_integer(std::string_view digits) {
  std::int64_t small = 0;
  const auto read = std::from_chars(digits.data(), digits.data() + digits.size(), small);
  require(read.ec == std::errc::result_out_of_range && read.ptr == digits.data() + digits.size());
  require(digits[digits[0] == '-' ? 1 : 0] != '0');
}

/// Removes one value from well-formed `rest`, unless `wanted` first takes an array in it. A real
/// counts as an array with no extents.
template <class Wanted>
bool take_until(std::string_view& rest, const Wanted& wanted) {
  const char mark = rest[0];
  if (is_array_mark(mark)) return wanted(mark, take_array(rest));
  rest.remove_prefix(1);
  if (mark == real) return wanted(mark, {Element::float64, {}, take(rest, sizeof(double))});
  if (mark == string || mark == big_integer) take_text(rest);
  if (mark == integer) rest.remove_prefix(sizeof(std::int64_t));
  for (std::size_t left = mark == array || mark == object ? take_size(rest) : 0; left > 0; --left) {
    if (mark == object) take_text(rest);
    if (take_until(rest, wanted)) return true;
  }
  return false;
}

}  // namespace

bool has_non_finite(std::string_view bytes) {
  return take_until(
      bytes, [](char, const ArrayView& view) { return has_non_finite(view.element, view.data); });
}

bool has_typed_array(std::string_view bytes) {
  return take_until(bytes, [](char mark, const ArrayView&) { return mark == typed; });
}

void take_checked(std::string_view& rest, int depth) {
  if (depth > max_depth) throw Error(cat("a value nests deeper than ", max_depth));
  if (!rest.empty() && is_array_mark(rest[0])) {
    const ArrayView view = take_array(rest);
    return require(is_canonical(view.element, view.data));
  }
  switch (take(rest, 1)[0]) {
    case null:
    case yes:
    case no:
      return;
    case integer:
      take(rest, sizeof(std::int64_t));
      return;
    case big_integer:
      return check_big_integer(take(rest, take_size(rest)));
    case real:
      return require(is_canonical(Element::float64, take(rest, sizeof(double))));
    case string:
      return require(is_utf8(take(rest, take_size(rest))));
    case array: {
      const std::size_t count = take_size(rest);
      bool packable = count > 0;
      for (std::size_t i = 0; i < count; ++i) {
        packable = packable && rest.starts_with(real);
        take_checked(rest, depth + 1);
      }
      return require(!packable);
    }
    case object: {
      std::string_view last;
      for (std::size_t i = 0, count = take_size(rest); i < count; ++i) {
        const std::string_view key = take(rest, take_size(rest));
        require(is_utf8(key) && (i == 0 || last < key));
        last = key;
        take_checked(rest, depth + 1);
      }
      return;
    }
    default:
      require(false);
  }
}

}  // namespace metasync::layout
