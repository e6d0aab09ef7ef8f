#include "metasync/model/element.hpp"

#include <algorithm>
#include <array>

namespace metasync {
namespace {

struct Facts {
  std::string_view name;
  std::size_t width;
};

constexpr std::array<Facts, 14> facts = {{{"bool", 1},
                                          {"int8", 1},
                                          {"int16", 2},
                                          {"int32", 4},
                                          {"int64", 8},
                                          {"uint8", 1},
                                          {"uint16", 2},
                                          {"uint32", 4},
                                          {"uint64", 8},
                                          {"float32", 4},
                                          {"float64", 8},
                                          {"complex64", 8},
                                          {"complex128", 16},
                                          {"bytes", 1}}};
static_assert(facts.size() == static_cast<std::size_t>(Element::bytes));

const Facts& facts_of(Element element) { return facts.at(static_cast<std::size_t>(element) - 1); }

}  // namespace

std::string_view name_of(Element element) { return facts_of(element).name; }
std::size_t width_of(Element element) { return facts_of(element).width; }

std::optional<Element> element_named(std::string_view name) {
  const auto* found = std::ranges::find(facts, name, &Facts::name);
  if (found == facts.end()) return std::nullopt;
  return static_cast<Element>(found - facts.begin() + 1);
}

}  // namespace metasync
