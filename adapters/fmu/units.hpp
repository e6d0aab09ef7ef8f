// Spells the units of FMI and SSP as UDUNITS-2 does.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "adapters/fmu/xml.hpp"

namespace metasync::fmu {

/// A value x is factor * x + offset in the SI base units with these exponents.
struct Scale {
  /// Of kg, m, s, A, K, mol and cd.
  std::array<int, 7> exponents{};
  double factor = 1;
  double offset = 0;

  friend bool operator==(const Scale&, const Scale&) = default;
};

struct Unit {
  std::string name;
  /// For UDUNITS-2.
  std::string spelling;
  /// Empty if it has neither a definition nor a name that is known.
  std::optional<Scale> scale{};
  /// Whether its definition or its name has an angle in it.
  bool angular = false;
  /// What one of it is in radians, if its name counts cycles and its definition radians.
  double radians = 1;

  /// Its length, if it is a unit of time.
  std::optional<double> seconds() const;
};

/// `base` has the attributes of the BaseUnit that defines it, or is null. A relative quantity is a
/// difference, which takes no offset. Empty for a name that stands for no unit.
std::optional<Unit> unit_named(std::string_view name, const Attributes* base, bool relative);

}  // namespace metasync::fmu
