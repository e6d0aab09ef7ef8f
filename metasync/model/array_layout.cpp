#include "metasync/model/array_layout.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "metasync/model/error.hpp"
#include "metasync/model/words.hpp"

namespace metasync::layout {
namespace {

void require(bool condition) {
  if (!condition) throw Error("malformed value");
}

/// Extents of zero do not excuse the others, since each row of nothing is still printed.
template <class Extent>
std::optional<std::size_t> size_within_limit(Element element, std::size_t rank,
                                             const Extent& extent) {
  std::size_t size = width_of(element);
  bool is_empty = false;
  for (std::size_t axis = 0; axis < rank; ++axis) {
    is_empty |= extent(axis) == 0;
    if (extent(axis) > max_array_bytes / size) return std::nullopt;
    size *= std::max<std::size_t>(extent(axis), 1);
  }
  return is_empty ? 0 : size;
}

template <class Real>
using Bits =
    std::conditional_t<sizeof(Real) == sizeof(std::uint32_t), std::uint32_t, std::uint64_t>;

template <class Real>
bool any_non_finite(std::string_view data) {
  // Adding one to the exponent carries into the sign bit exactly if it is all ones. With no branch
  // and a fixed number of independent lanes, the loop is vectorized.
  constexpr auto exponent = std::bit_cast<Bits<Real>>(std::numeric_limits<Real>::infinity());
  constexpr auto one = std::bit_cast<Bits<Real>>(std::numeric_limits<Real>::min());
  const auto probe = [&](std::size_t at) {
    return (load<Bits<Real>>(data.data() + at) & exponent) + one;
  };
  constexpr std::size_t stretch = 128;
  std::array<Bits<Real>, stretch / sizeof(Real)> lanes{};
  std::size_t at = 0;
  for (; at + stretch <= data.size(); at += stretch) {
#pragma GCC unroll 32
    for (std::size_t lane = 0; lane < lanes.size(); ++lane)
      lanes[lane] |= probe(at + lane * sizeof(Real));
  }
  Bits<Real> found = 0;
  for (const Bits<Real> lane : lanes) found |= lane;
  for (; at < data.size(); at += sizeof(Real)) found |= probe(at);
  return std::countl_one(found) > 0;
}

/// Calls `visit` with the offset of each NaN that is not the one NaN, and with that one.
template <class Real, class Visit>
void for_odd_nans(std::string_view data, const Visit& visit) {
  constexpr auto the_nan = std::bit_cast<Bits<Real>>(std::numeric_limits<Real>::quiet_NaN());
  for (std::size_t at = 0; at < data.size(); at += sizeof(Real)) {
    if (std::isnan(load<Real>(&data[at])) && load<Bits<Real>>(&data[at]) != the_nan)
      visit(at, the_nan);
  }
}

bool is_single(Element element) {
  return element == Element::float32 || element == Element::complex64;
}

template <class Visit>
void for_odd_nans(Element element, std::string_view data, const Visit& visit) {
  is_single(element) ? for_odd_nans<float>(data, visit) : for_odd_nans<double>(data, visit);
}

}  // namespace

Shape ArrayView::shape() const {
  Shape all(rank());
  for (std::size_t axis = 0; axis < all.size(); ++axis) all[axis] = extent(axis);
  return all;
}

ArrayView ArrayView::row(std::size_t index) const {
  const std::size_t size = data.size() / extent(0);
  return {element, extents.substr(sizeof(Size)), data.substr(index * size, size)};
}

std::size_t data_size(Element element, const Shape& shape) {
  if (shape.empty() || shape.size() > max_rank)
    throw Error(cat("an array has 1 to ", max_rank, " dimensions, not ", shape.size()));
  if (element == Element::bytes && shape.size() != 1)
    throw Error("bytes have one dimension; use uint8 for more");
  const auto size =
      size_within_limit(element, shape.size(), [&](std::size_t axis) { return shape[axis]; });
  if (!size) throw Error(cat("an array exceeds the limit of ", max_array_bytes >> 20, " MiB"));
  return *size;
}

std::string array_header(Element element, const Shape& shape) {
  std::string bytes = {typed, static_cast<char>(element), static_cast<char>(shape.size())};
  // Such an array is the same value as the list of its numbers.
  if (element == Element::float64 && shape.size() == 1) bytes = {shape[0] > 0 ? packed : array};
  for (const std::size_t extent : shape) {
    const auto size = static_cast<Size>(extent);
    bytes.append(reinterpret_cast<const char*>(&size), sizeof size);
  }
  return bytes;
}

ArrayView take_array(std::string_view& rest) {
  const auto take = [&](std::size_t size) {
    require(size <= rest.size());
    return std::exchange(rest, rest.substr(size)).substr(0, size);
  };
  const char mark = take(1)[0];
  require(is_array_mark(mark));
  if (mark == packed) {
    const std::string_view extents = take(sizeof(Size));
    const std::size_t count = load<Size>(extents.data());
    require(count > 0);
    return {Element::float64, extents, take(count * sizeof(double))};
  }
  const auto element = static_cast<Element>(take(1)[0]);
  const std::size_t rank = static_cast<unsigned char>(take(1)[0]);
  require(element >= Element::boolean && element <= Element::bytes && rank > 0 && rank <= max_rank);
  require(element != (rank == 1 ? Element::float64 : Element::bytes));
  ArrayView view{element, take(rank * sizeof(Size)), {}};
  const auto size =
      size_within_limit(element, rank, [&](std::size_t axis) { return view.extent(axis); });
  if (!size) throw Error("malformed value");
  view.data = take(*size);
  return view;
}

bool has_non_finite(Element element, std::string_view data) {
  if (!is_floating(element)) return false;
  return is_single(element) ? any_non_finite<float>(data) : any_non_finite<double>(data);
}

bool is_canonical(Element element, std::string_view data) {
  if (element == Element::boolean)
    return std::ranges::all_of(data, [](char truth) { return truth == 0 || truth == 1; });
  bool is_odd = false;
  if (has_non_finite(element, data))
    for_odd_nans(element, data, [&](std::size_t, auto) { is_odd = true; });
  return !is_odd;
}

bool make_canonical(Element element, std::span<char> data) {
  if (element == Element::boolean) {
    for (char& truth : data) truth = truth != 0 ? 1 : 0;
  }
  const std::string_view bytes(data.data(), data.size());
  if (!has_non_finite(element, bytes)) return false;
  for_odd_nans(element, bytes, [&](std::size_t at, auto the_nan) {
    std::memcpy(&data[at], &the_nan, sizeof the_nan);
  });
  return true;
}

}  // namespace metasync::layout
