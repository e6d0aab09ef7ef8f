#include "metasync/model/value.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <limits>

#include "metasync/model/block.hpp"
#include "metasync/model/value_layout.hpp"
#include "metasync/model/words.hpp"

namespace metasync {
namespace {

using layout::load;
using layout::Size;

double canonical(double number) {
  return std::isnan(number) ? std::numeric_limits<double>::quiet_NaN() : number;
}

/// Removes one value from the front of well-formed bytes, and gives how deep it nests.
int skip(std::string_view& rest) {
  const char mark = rest[0];
  if (layout::is_array_mark(mark)) return layout::take_array(rest), 0;
  rest.remove_prefix(1);
  if (mark == layout::integer || mark == layout::real) rest.remove_prefix(sizeof(double));
  if (mark == layout::string || mark == layout::big_integer) layout::take_text(rest);
  if (mark != layout::array && mark != layout::object) return 0;
  const std::size_t count = load<Size>(rest.data());
  rest.remove_prefix(sizeof(Size));
  int depth = 0;
  for (std::size_t i = 0; i < count; ++i) {
    if (mark == layout::object) layout::take_text(rest);
    depth = std::max(depth, 1 + skip(rest));
  }
  return depth;
}

std::string_view take_value(std::string_view& rest) {
  const std::string_view all = rest;
  skip(rest);
  return all.substr(0, all.size() - rest.size());
}

/// For a value that is about to go inside another.
void check_part(std::string_view bytes) {
  if (bytes[0] == layout::unrecorded) throw Error("a value that was not recorded cannot be used");
  if (bytes.size() > layout::header * (Value::max_depth - 1) && skip(bytes) >= Value::max_depth) {
    throw Error(cat("a value nests deeper than ", Value::max_depth));
  }
}

layout::ArrayView view_of(std::string_view bytes) { return layout::take_array(bytes); }

template <class Scalar>
Value number_at(const char* at) {
  const auto number = load<Scalar>(at);
  if constexpr (std::is_floating_point_v<Scalar>) {
    return Value::real(number);
  } else {
    return std::in_range<std::int64_t>(number) ? Value::integer(static_cast<std::int64_t>(number))
                                               : Value::integer(std::to_string(number));
  }
}

std::vector<double> numbers_of(const layout::ArrayView& view) {
  return layout::with_scalar_type(view.element, [&]<class Scalar>(Scalar) {
    std::vector<double> numbers(view.data.size() / sizeof(Scalar));
    for (std::size_t i = 0; i < numbers.size(); ++i)
      numbers[i] = static_cast<double>(load<Scalar>(view.data.data() + i * sizeof(Scalar)));
    return numbers;
  });
}

/// A row of a typed array, which has rank 0 if it is one element.
Value value_of(const layout::ArrayView& row) {
  if (row.rank() > 0)
    return Value::from_canonical_bytes(layout::array_header(row.element, row.shape()) += row.data);
  if (row.element == Element::boolean) return Value::boolean(row.data[0] != 0);
  if (is_complex(row.element)) return Value::reals(numbers_of(row));
  return layout::with_scalar_type(
      row.element, [&]<class Scalar>(Scalar) { return number_at<Scalar>(row.data.data()); });
}

}  // namespace

/// Writes bytes of a known size to where the value will keep them.
class Value::Builder {
 public:
  explicit Builder(std::size_t size) {
    if (size <= sizeof value_.small_) {
      value_.small_size_ = static_cast<std::uint8_t>(size);
      return;
    }
    auto memory = std::make_shared_for_overwrite<char[]>(size);
    at_ = memory.get();
    value_ = holding({std::move(memory), at_}, size);
  }
  Builder(const Builder&) = delete;

  Builder& add(std::string_view bytes) {
    at_ = std::ranges::copy(bytes, at_).out;
    return *this;
  }
  template <class T>
  Builder& add_raw(T thing) {
    return add({reinterpret_cast<const char*>(&thing), sizeof thing});
  }
  Builder& add_size(std::size_t size) {
    if (size > std::numeric_limits<Size>::max()) throw Error("a value is too large");
    return add_raw(static_cast<Size>(size));
  }
  Builder& add_text(std::string_view text) {
    if (!is_utf8(text)) throw Error("text in a value is not valid UTF-8");
    return add_size(text.size()).add(text);
  }
  Value take() { return std::move(value_); }

 private:
  Value value_;
  char* at_ = value_.small_;
};

Value Value::from_canonical_bytes(std::string_view bytes) {
  if (bytes.size() > large_array_bytes && layout::is_array_mark(bytes[0])) {
    if (const std::string_view data = view_of(bytes).data; data.size() >= large_array_bytes) {
      bytes.remove_suffix(data.size());
      return from_block(BlockDraft(bytes, data.size()).seal(data.data()));
    }
  }
  return Builder(bytes.size()).add(bytes).take();
}

Value Value::from_block(std::shared_ptr<const Block> block) {
  const std::string_view bytes = block->bytes();
  Value value = holding({std::move(block), bytes.data()}, bytes.size());
  value.small_[in_block] = 1;
  return value;
}

const Block* Value::find_block() const {
  const char* bytes = large_.get();
  return reinterpret_cast<const Block*>(bytes -
                                        reinterpret_cast<std::uintptr_t>(bytes) % Block::page);
}

Value Value::unrecorded(ValueHash hash) {
  return Builder(1 + sizeof hash).add_raw(layout::unrecorded).add_raw(hash).take();
}

ValueHash Value::hash() const {
  if (const Block* known = block()) return known->hash;
  return is_unrecorded() ? load<ValueHash>(&bytes()[1]) : hash_of(bytes());
}

bool Value::holds_non_finite() const {
  const Block* known = block();
  return known != nullptr ? known->non_finite != 0 : layout::has_non_finite(bytes());
}

bool Value::equals(const Value& other) const {
  const bool goes_by_hash =
      is_unrecorded() || other.is_unrecorded() || (block() != nullptr && other.block() != nullptr);
  return goes_by_hash ? hash() == other.hash() : bytes() == other.bytes();
}

Value Value::holding(std::shared_ptr<const char> bytes, std::size_t size) {
  Value value;
  value.large_ = std::move(bytes);
  std::memcpy(value.small_, &size, sizeof size);
  return value;
}

Value Value::part(std::string_view bytes) const {
  // A part that shares the memory of the whole keeps all of it alive, so the whole must be small.
  constexpr std::size_t most_shared = 2048;
  if (bytes.size() <= sizeof small_ || this->bytes().size() > most_shared)
    return from_canonical_bytes(bytes);
  return holding({large_, bytes.data()}, bytes.size());
}

Value Value::boolean(bool truth) {
  Value value;
  value.small_[0] = truth ? layout::yes : layout::no;
  return value;
}

Value Value::integer(std::string_view digits) {
  std::int64_t small = 0;
  const auto read = std::from_chars(digits.data(), digits.data() + digits.size(), small);
  if (read.ec == std::errc::invalid_argument || read.ptr != digits.data() + digits.size()) {
    throw Error(cat(quote(digits), " is not an integer"));
  }
  if (read.ec == std::errc{}) return integer(small);
  const std::string text =
      cat(digits[0] == '-' ? "-" : "", digits.substr(digits.find_first_not_of("-0")));
  return Builder(layout::header + text.size()).add_raw(layout::big_integer).add_text(text).take();
}

Value Value::string(std::string_view text) {
  return Builder(layout::header + text.size()).add_raw(layout::string).add_text(text).take();
}

Value Value::reals(std::span<const double> numbers) {
  if (numbers.empty()) return array({});
  const std::string_view raw(reinterpret_cast<const char*>(numbers.data()), numbers.size_bytes());
  if (raw.size() >= large_array_bytes) {
    const std::string header = layout::array_header(Element::float64, {numbers.size()});
    return from_block(BlockDraft(header, raw.size()).seal(raw.data()));
  }
  Builder built(layout::header + raw.size());
  built.add_raw(layout::packed).add_size(numbers.size());
  if (!layout::has_non_finite(Element::float64, raw)) return built.add(raw).take();
  for (const double number : numbers) built.add_raw(canonical(number));
  return built.take();
}

Value Value::array(std::span<const Value> elements) {
  const bool pack = !elements.empty() && std::ranges::all_of(elements, [](const Value& element) {
    return element.kind() == Kind::real;
  });
  if (pack && elements.size() * sizeof(double) >= large_array_bytes) {
    std::vector<double> numbers(elements.size());
    std::ranges::transform(elements, numbers.begin(), &Value::as_real);
    return reals(numbers);
  }
  const std::size_t marks = pack ? 1 : 0;
  std::size_t size = layout::header;
  for (const Value& element : elements) size += element.bytes().size() - marks;
  Builder built(size);
  built.add_raw(pack ? layout::packed : layout::array).add_size(elements.size());
  for (const Value& element : elements) {
    check_part(element.bytes());
    built.add(element.bytes().substr(marks));
  }
  return built.take();
}

Value Value::object(Members members) {
  constexpr auto key_of = &Members::value_type::first;
  if (std::ranges::adjacent_find(members, std::greater_equal(), key_of) != members.end()) {
    std::ranges::reverse(members);
    std::ranges::stable_sort(members, {}, key_of);
    members.erase(std::ranges::unique(members, {}, key_of).begin(), members.end());
  }
  std::size_t size = layout::header;
  for (const auto& [key, value] : members) size += sizeof(Size) + key.size() + value.bytes().size();
  Builder built(size);
  built.add_raw(layout::object).add_size(members.size());
  for (const auto& [key, value] : members) {
    check_part(value.bytes());
    built.add_text(key).add(value.bytes());
  }
  return built.take();
}

Value Value::checked_copy_of(std::string_view bytes) {
  std::string_view rest = bytes;
  layout::take_checked(rest, 0);
  if (!rest.empty()) throw Error("malformed value");
  return from_canonical_bytes(bytes);
}

Value::Kind Value::kind(char mark) {
  switch (mark) {
    case layout::yes:
    case layout::no:
      return Kind::boolean;
    case layout::integer:
    case layout::big_integer:
      return Kind::integer;
    case layout::real:
      return Kind::real;
    case layout::string:
      return Kind::string;
    case layout::array:
    case layout::packed:
    case layout::typed:
      return Kind::array;
    case layout::object:
      return Kind::object;
    default:
      return Kind::null;
  }
}

void Value::mismatch(std::string_view wanted) const {
  throw Error(cat("expected ", wanted, ", got ", brief()));
}

bool Value::as_bool() const {
  if (kind() != Kind::boolean) mismatch("true or false");
  return bytes()[0] == layout::yes;
}

std::int64_t Value::as_integer() const {
  const auto small = small_integer();
  if (!small) mismatch(kind() == Kind::integer ? "an integer of 64 bits" : "an integer");
  return *small;
}

double Value::integer_as_real() const {
  if (const auto small = small_integer()) return static_cast<double>(*small);
  if (kind() != Kind::integer) mismatch("a number");
  return std::strtod(json().c_str(), nullptr);
}

std::string_view Value::as_string() const {
  if (kind() != Kind::string) mismatch("text");
  return bytes().substr(layout::header);
}

std::string_view Value::packed_reals() const {
  return bytes()[0] == layout::packed ? bytes().substr(layout::header) : std::string_view();
}

std::size_t Value::size() const {
  if (kind() != Kind::array && kind() != Kind::object) mismatch("a list or an object");
  return mark() == layout::typed ? view_of(bytes()).extent(0) : load<Size>(&bytes()[1]);
}

std::vector<Value> Value::elements() const {
  if (kind() != Kind::array) mismatch("a list");
  std::vector<Value> list(size());
  if (mark() == layout::typed) {
    const layout::ArrayView view = view_of(bytes());
    for (std::size_t i = 0; i < list.size(); ++i) list[i] = value_of(view.row(i));
    return list;
  }
  std::string_view rest = bytes().substr(layout::header);
  const bool packed = !packed_reals().empty();
  for (std::size_t i = 0; i < list.size(); ++i) {
    list[i] = packed ? real(load<double>(&rest[i * sizeof(double)])) : part(take_value(rest));
  }
  return list;
}

std::vector<double> Value::as_reals() const {
  if (mark() == layout::typed) return numbers_of(view_of(bytes()));
  const std::string_view raw = packed_reals();
  std::vector<double> numbers(raw.size() / sizeof(double));
  if (raw.empty()) {
    for (const Value& element : elements()) numbers.push_back(element.as_real());
  } else {
    std::memcpy(numbers.data(), raw.data(), raw.size());
  }
  return numbers;
}

Value::Members Value::members() const {
  if (kind() != Kind::object) mismatch("an object");
  Members list(size());
  std::string_view rest = bytes().substr(layout::header);
  for (auto& [key, value] : list) {
    key = layout::take_text(rest);
    value = part(take_value(rest));
  }
  return list;
}

Value Value::operator[](std::string_view key) const {
  if (mark() == layout::null) return {};
  if (kind() != Kind::object) mismatch("an object");
  for (std::string_view rest = bytes().substr(layout::header); !rest.empty(); skip(rest)) {
    const int order = layout::take_text(rest).compare(key);
    if (order == 0) return part(take_value(rest));
    if (order > 0) break;
  }
  return {};
}

}  // namespace metasync
