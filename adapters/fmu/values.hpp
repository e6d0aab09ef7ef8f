// Converts between metasync's values and the flat ones that an FMU takes and gives.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "adapters/fmu/model.hpp"
#include "metasync/model/value.hpp"

namespace metasync::fmu {

/// A flat value has its variable's own type. For an array it is one list in row-major order. A
/// binary element is hexadecimal text.
struct Assignment {
  const Variable* variable = nullptr;
  Value value;
};

/// Holds each variable at most once.
using Values = std::vector<Assignment>;

/// Null if the variable is not there.
const Value* value_of(const Values& values, const Variable* variable);
/// Replaces the variable's value, or adds it at the end.
void assign(Values& values, const Variable* variable, Value value);
/// Compares flat values as numbers, so that -0 is 0 and NaN is nothing.
bool same(const Value& a, const Value& b);
/// In any order.
bool same(const Values& a, const Values& b);

/// Calls `take` with each element of a flat value.
template <class Take>
void for_each_element(const Assignment& assignment, Take&& take) {
  if (assignment.variable->dimensions.empty()) {
    take(assignment.value);
  } else {
    for (const Value& element : assignment.value.elements()) take(element);
  }
}

/// The sizes of arrays, some of which follow from structural parameters.
class Shapes {
 public:
  /// `start` has the start values that the user gave, by name. Throws Error.
  Shapes(const Model& model, const Value::Members& start);

  /// Empty for a scalar.
  const std::vector<std::size_t>& of(const Variable& variable) const;
  std::size_t size(const Variable& variable) const;
  /// Takes an array as nested lists, as one list, or as one value for all its elements. Throws an
  /// Error that starts with `role`.
  Value flat(const Variable& variable, const Value& value, std::string_view role) const;
  Value nested(const Assignment& assignment) const;

 private:
  std::map<const Variable*, std::vector<std::size_t>> shapes_;
};

/// The `type` of its declaration.
std::string item_type(const Variable& variable);
/// Such as "0 = idle, 3 = low".
std::string listed_items(const Variable& variable);
/// Such as "2 by 3".
std::string listed_sizes(const std::vector<std::size_t>& shape);

}  // namespace metasync::fmu
