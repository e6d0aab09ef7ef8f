#include "metasync/model/array.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "metasync/model/block.hpp"
#include "metasync/model/value_layout.hpp"
#include "metasync/model/words.hpp"

namespace metasync {
namespace {

using Kind = Value::Kind;
using layout::load;

layout::ArrayView view_of(const Value& value) {
  std::string_view bytes = value.bytes();
  return layout::take_array(bytes);
}

Value small_array(Element element, std::string bytes, std::span<const char> data) {
  const std::size_t header = bytes.size();
  bytes.append(data.begin(), data.end());
  layout::make_canonical(element, std::span(bytes).subspan(header));
  return Value::from_canonical_bytes(bytes);
}

/// Nothing unless `To` has the very same number.
template <class To, class From>
std::optional<To> exactly(From number) {
  if constexpr (std::is_integral_v<From> && std::is_integral_v<To>) {
    if (!std::in_range<To>(number)) return std::nullopt;
  } else if constexpr (std::is_integral_v<To>) {
    const bool fits = number >= static_cast<From>(std::numeric_limits<To>::min()) &&
                      number < std::ldexp(From{1}, std::numeric_limits<To>::digits);
    if (!fits || number != std::trunc(number)) return std::nullopt;
  } else if constexpr (std::is_integral_v<From>) {
    if (exactly<From>(static_cast<To>(number)) != number) return std::nullopt;
  } else if (!std::isnan(number) && static_cast<To>(number) != number) {
    return std::nullopt;
  }
  return static_cast<To>(number);
}

void convert(const layout::ArrayView& from, Element wanted, char* out) {
  const auto refusal = [&](const std::string& why) {
    return Error(cat("it is ", describe_array(from.element, from.shape()),
                     ", and cannot be read as ", name_of(wanted), why));
  };
  if (!from.data.empty() && is_complex(from.element) != is_complex(wanted)) throw refusal("");
  layout::with_scalar_type(from.element, [&]<class From>(From) {
    layout::with_scalar_type(wanted, [&]<class To>(To) {
      for (std::size_t i = 0; i < from.data.size() / sizeof(From); ++i) {
        const auto number = load<From>(&from.data[i * sizeof(From)]);
        const std::optional<To> same = exactly<To>(number);
        if (!same || (wanted == Element::boolean && *same > 1))
          throw refusal(cat(", which has no ", +number));
        std::memcpy(out + i * sizeof(To), &*same, sizeof(To));
      }
    });
  });
}

/// Appends the numbers of nested lists, whose shape from `axis` on must be this.
void flatten(const Value& value, const Shape& shape, std::size_t axis, std::vector<Value>& out) {
  if (axis == shape.size()) {
    if (!value.is_number() && value.kind() != Kind::boolean)
      throw Error(cat("expected an array of numbers, and it holds ", value.brief()));
    return out.push_back(value);
  }
  if (value.kind() != Kind::array || value.size() != shape[axis]) {
    throw Error(cat("expected an array with rows of one length, ", shape[axis], ", and it holds ",
                    value.brief()));
  }
  if (is_typed(value) && is_complex(view_of(value).element))
    throw Error("a list of complex arrays cannot be read as one array");
  for (const Value& element : value.elements()) flatten(element, shape, axis + 1, out);
}

template <class T, class Read>
Value array_of(const Shape& shape, const std::vector<Value>& numbers, const Read& read) {
  return fill_array(element_of<T>(), shape, [&](std::span<char> out) {
    std::ranges::transform(numbers, reinterpret_cast<T*>(out.data()), read);
  });
}

double real_in(const Value& number) {
  if (number.kind() == Kind::real) return number.as_real();
  const std::optional<std::int64_t> whole = number.small_integer();
  const std::optional<double> same = whole ? exactly<double>(*whole) : std::nullopt;
  if (!same) throw Error(cat("it holds ", number.brief(), ", which an array of float64 cannot"));
  return *same;
}

/// The empty list is given back as it is.
Value typed_from(const Value& value) {
  if (is_typed(value)) return value;
  if (value.kind() != Kind::array) throw Error("expected an array, got " + value.brief());
  Shape shape;
  for (Value first = value; first.kind() == Kind::array;) {
    shape.push_back(first.size());
    first = first.size() > 0 ? first.elements()[0] : Value();
  }
  std::vector<Value> numbers;
  flatten(value, shape, 0, numbers);
  const auto all_are = [&](Kind kind) {
    return !numbers.empty() &&
           std::ranges::all_of(numbers, [&](const Value& one) { return one.kind() == kind; });
  };
  if (all_are(Kind::boolean)) return array_of<bool>(shape, numbers, &Value::as_bool);
  if (all_are(Kind::integer)) return array_of<std::int64_t>(shape, numbers, &Value::as_integer);
  return array_of<double>(shape, numbers, real_in);
}

layout::ArrayView view_or_empty(const Value& typed) {
  return is_typed(typed) ? view_of(typed)
                         : layout::ArrayView{Element::float64, typed.bytes().substr(1), {}};
}

std::shared_ptr<char> aligned_memory(std::size_t size) {
  const auto memory = std::make_shared_for_overwrite<double[]>(size / sizeof(double) + 1);
  return {memory, reinterpret_cast<char*>(memory.get())};
}

}  // namespace

Value make_array(Element element, const Shape& shape, const void* elements) {
  const std::span data(static_cast<const char*>(elements), layout::data_size(element, shape));
  std::string header = layout::array_header(element, shape);
  if (data.size() < large_array_bytes) return small_array(element, std::move(header), data);
  return Value::from_block(BlockDraft(header, data.size()).seal(data.data()));
}

Value fill_array(Element element, const Shape& shape,
                 const std::function<void(std::span<char>)>& fill) {
  const std::size_t size = layout::data_size(element, shape);
  if (size < large_array_bytes) {
    const std::shared_ptr<char> memory = aligned_memory(size);
    std::memset(memory.get(), 0, size);
    fill({memory.get(), size});
    return make_array(element, shape, memory.get());
  }
  BlockDraft draft(layout::array_header(element, shape), size);
  // What an earlier array left in the buffer depends on the run's timing.
  std::memset(draft.elements().data(), 0, size);
  fill(draft.elements());
  return Value::from_block(std::move(draft).seal(nullptr));
}

std::string describe_array(Element element, const Shape& shape) {
  std::vector<std::string> extents;
  extents.reserve(shape.size());
  for (const std::size_t extent : shape) extents.push_back(cat(extent));
  return cat(name_of(element), '[', join(extents, ", "), ']');
}

bool is_typed(const Value& value) { return layout::is_array_mark(value.bytes()[0]); }

Array::Array(const Value& value) {
  const Value typed = typed_from(value);
  *this = Array(typed, view_or_empty(typed).element);
}

Array::Array(const Value& value, Element wanted) : element_(wanted) {
  const Value typed = typed_from(value);
  const layout::ArrayView view = view_or_empty(typed);
  shape_ = view.shape();
  size_ = view.count() * width_of(wanted);
  if (view.element == wanted && typed.block() != nullptr) {
    data_ = {std::make_shared<const Value>(typed), view.data.data()};
    return;
  }
  const std::shared_ptr<char> memory = aligned_memory(size_);
  if (view.element == wanted) {
    std::ranges::copy(view.data, memory.get());
  } else {
    convert(view, wanted, memory.get());
  }
  data_ = memory;
}

Value as_lists(const Value& value) {
  if (!layout::has_typed_array(value.bytes())) return value;
  if (value.kind() == Kind::object) {
    Value::Members members = value.members();
    for (auto& [key, member] : members) member = as_lists(member);
    return Value::object(std::move(members));
  }
  std::vector<Value> elements = value.elements();
  for (Value& element : elements) element = as_lists(element);
  return Value::array(elements);
}

std::optional<Element> element_in(const Value& value) {
  return is_typed(value) ? std::optional(view_of(value).element) : std::nullopt;
}

bool have_one_shape(const Value& a, const Value& b) {
  if (!is_typed(a) || !is_typed(b)) return true;
  const layout::ArrayView first = view_of(a);
  const layout::ArrayView second = view_of(b);
  return first.extents == second.extents && is_complex(first.element) == is_complex(second.element);
}

bool is_numeric_array(const Value& value) {
  const std::optional<Element> element = element_in(value);
  return element && element != Element::boolean && element != Element::bytes;
}

bool is_floating_array(const Value& value) {
  return is_typed(value) && is_floating(view_of(value).element);
}

Value array_like(const Value& model, std::span<const double> numbers) {
  const layout::ArrayView view = view_of(model);
  const Element element = is_floating(view.element) ? view.element : Element::float64;
  if (numbers.size() != view.count() * (is_complex(element) ? 2 : 1))
    throw Error(
        cat(numbers.size(), " numbers do not fill ", describe_array(element, view.shape())));
  if (element == Element::float64 || element == Element::complex128)
    return make_array(element, view.shape(), numbers.data());
  return fill_array(element, view.shape(), [&](std::span<char> out) {
    std::ranges::transform(numbers, reinterpret_cast<float*>(out.data()),
                           [](double number) { return static_cast<float>(number); });
  });
}

}  // namespace metasync
