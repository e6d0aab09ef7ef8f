// Linear extrapolation of a number, or of a list of numbers.
#pragma once

#include "metasync/model/step_size.hpp"
#include "metasync/model/tag.hpp"
#include "metasync/model/value.hpp"

namespace metasync {

/// Nothing unless the value is a number or a flat list of numbers.
std::optional<std::vector<double>> numbers_in(const Value& value);
/// The other way round, for a value like `model`.
Value shaped_like(const Value& model, const std::vector<double>& numbers);

struct Trend {
  Value value{};
  /// Per second, in the shape of the value.
  Value slope{};
  /// When it had this value.
  Nanos time = 0;

  /// With slope zero. Throws Error unless the value is a number or a list of numbers.
  static Trend at_rest(const Value& value, Nanos time);
  /// Through two values. A time-stepped supplier had the earlier one until its last step began.
  static Trend through(const Value& earlier, Nanos since, const Value& value, Nanos time,
                       StepSize step);
  static Trend unpack(const Value& packed);

  bool moves() const;
  Value at(Nanos when) const;
  /// As it is delivered.
  Value pack() const;
};

}  // namespace metasync
