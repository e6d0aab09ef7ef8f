// Getting and setting an instance's variables, with one call for each type.
#include <type_traits>

#include "adapters/fmu/encodings.hpp"
#include "adapters/fmu/instance.hpp"

namespace metasync::fmu {
namespace {

/// The type of the functions that get and set it.
Type carrier_of(const Variable& variable, int version) {
  if (variable.type != Type::enumeration) return variable.type;
  return version < 3 ? Type::int32 : Type::int64;
}

/// Calls `use` with a zero of the C type that those functions take.
template <class Use>
void with_element_type(Type type, int version, Use use) {
  switch (type) {
    case Type::float32:
      return use(float{});
    case Type::float64:
      return use(double{});
    case Type::int8:
      return use(std::int8_t{});
    case Type::uint8:
      return use(std::uint8_t{});
    case Type::int16:
      return use(std::int16_t{});
    case Type::uint16:
      return use(std::uint16_t{});
    case Type::int32:
      return use(std::int32_t{});
    case Type::uint32:
      return use(std::uint32_t{});
    case Type::int64:
      return use(std::int64_t{});
    case Type::uint64:
      return use(std::uint64_t{});
    case Type::boolean:
      return version == 2 ? use(std::int32_t{}) : use(std::uint8_t{});
    default:
      return use(static_cast<const char*>(nullptr));
  }
}

/// Calls `use` once for each carrier, in the order in which they first appear.
template <class Use>
void for_each_carrier(const Values& values, int version, Use use) {
  unsigned done = 0;
  for (const Assignment& one : values) {
    const Type type = carrier_of(*one.variable, version);
    const unsigned bit = 1U << static_cast<unsigned>(type);
    if ((done & bit) == 0) with_element_type(type, version, [&](auto zero) { use(type, zero); });
    done |= bit;
  }
}

/// The arguments of one call. All instances use the same, so that they stay in the cache.
template <class Element>
struct Arguments {
  std::vector<Reference> references;
  std::vector<Element> elements;
  /// For binary values.
  std::vector<std::size_t> sizes;
  /// What the elements point to, if they are set as text or binary values.
  std::vector<std::string> texts;

  static Arguments& cleared() {
    static Arguments arguments;
    arguments.references.clear();
    arguments.elements.clear();
    arguments.sizes.clear();
    arguments.texts.clear();
    return arguments;
  }

  void pass(Instance& instance, Function function, Type type, int version) {
    if (version < 3) {
      instance.call(function, references.data(), references.size(), elements.data());
    } else if (type != Type::binary) {
      instance.call(function, references.data(), references.size(), elements.data(),
                    elements.size());
    } else {
      instance.call(function, references.data(), references.size(), sizes.data(), elements.data(),
                    elements.size());
    }
  }

  void add(const Variable& variable, const Value& value) {
    if constexpr (std::is_pointer_v<Element>) {
      const std::string_view text = value.as_string();
      texts.push_back(variable.type == Type::binary ? from_hexadecimal(text).value_or("")
                                                    : std::string(text));
    } else if (variable.type == Type::boolean) {
      elements.push_back(value.as_bool() != variable.is_negated);
    } else {
      const auto number = from_value<Element>(value);
      elements.push_back(variable.is_negated ? -number : number);
    }
  }

  Value value_at(const Variable& variable, std::size_t place) const {
    const Element element = elements[place];
    if constexpr (std::is_pointer_v<Element>) {
      if (variable.type == Type::string) return Value::string(decoded(element));
      return Value::string(element != nullptr ? to_hexadecimal({element, sizes[place]}) : "");
    } else if constexpr (std::is_floating_point_v<Element>) {
      return Value::real(variable.is_negated ? -element : element);
    } else {
      if (variable.type == Type::boolean)
        return Value::boolean((element != 0) != variable.is_negated);
      return variable.is_negated ? Value::integer(-static_cast<std::int64_t>(element))
                                 : to_value(element);
    }
  }

  Value array_at(const Variable& variable, std::size_t first, std::size_t size) const {
    if constexpr (std::is_same_v<Element, double>) {
      return Value::reals(std::span(elements).subspan(first, size));
    } else {
      std::vector<Value> array;
      array.reserve(size);
      while (array.size() < size) array.push_back(value_at(variable, first + array.size()));
      return Value::array(array);
    }
  }
};

}  // namespace

template <class Element>
void Instance::write_all(Type type, const Values& values) {
  auto& arguments = Arguments<Element>::cleared();
  for (const Assignment& one : values) {
    if (carrier_of(*one.variable, model_.version) != type) continue;
    arguments.references.push_back(one.variable->reference);
    for_each_element(one, [&](const Value& element) { arguments.add(*one.variable, element); });
  }
  if constexpr (std::is_pointer_v<Element>) {
    for (const std::string& text : arguments.texts) {
      arguments.elements.push_back(text.c_str());
      arguments.sizes.push_back(text.size());
    }
  }
  arguments.pass(*this, setter_of(type), type, model_.version);
}

template <class Element>
void Instance::read_all(Type type, Values& values) {
  auto& arguments = Arguments<Element>::cleared();
  std::size_t count = 0;
  for (const auto& [variable, value] : values) {
    if (carrier_of(*variable, model_.version) != type) continue;
    arguments.references.push_back(variable->reference);
    count += settings_.shapes.size(*variable);
  }
  arguments.elements.resize(count);
  if (type == Type::binary) arguments.sizes.resize(count);
  arguments.pass(*this, getter_of(type), type, model_.version);
  std::size_t place = 0;
  for (auto& [variable, value] : values) {
    if (carrier_of(*variable, model_.version) != type) continue;
    const std::size_t size = settings_.shapes.size(*variable);
    value = variable->dimensions.empty() ? arguments.value_at(*variable, place)
                                         : arguments.array_at(*variable, place, size);
    place += size;
  }
}

void Instance::write(const Values& values) {
  for_each_carrier(values, model_.version,
                   [&](Type type, auto zero) { write_all<decltype(zero)>(type, values); });
}

void Instance::read(Values& values) {
  for_each_carrier(values, model_.version,
                   [&](Type type, auto zero) { read_all<decltype(zero)>(type, values); });
}

}  // namespace metasync::fmu
