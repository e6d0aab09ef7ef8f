// One variable of a model description, in the terms of FMI 3 whatever the FMU's version.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "adapters/fmu/units.hpp"
#include "adapters/fmu/xml.hpp"

namespace metasync::fmu {

using Reference = std::uint32_t;

enum class Type : std::uint8_t {
  float32,
  float64,
  int8,
  uint8,
  int16,
  uint16,
  int32,
  uint32,
  int64,
  uint64,
  enumeration,
  boolean,
  string,
  binary,
  clock,
};

/// As FMI 3 spells it.
std::string_view name_of(Type type);

enum class Variability : std::uint8_t { constant, fixed, tunable, discrete, continuous };

struct Variable {
  Reference reference = 0;
  Type type = Type::float64;
  Variability variability = Variability::continuous;
  /// In FMI 1, an alias may stand for the negative of what its value reference holds.
  bool is_negated = false;
  /// Whether it is an input on which some output is declared to depend directly.
  bool is_fed_through = false;
  /// The attributes of each Dimension element.
  std::vector<Attributes> dimensions;
  /// The clocks that it belongs to.
  std::vector<Reference> clocks;
  std::string name;
  /// As its version of FMI spells it.
  std::string type_name;
  std::string causality;
  /// Null if it has none.
  std::shared_ptr<const Unit> unit;
  /// An enumeration's names and numbers.
  std::vector<std::pair<std::string, std::int64_t>> items;
  /// For an output, the inputs on which it is declared to depend directly.
  std::vector<const Variable*> feedthrough;
  /// Its own attributes, laid over those of its declared type.
  Attributes attributes;

  bool is_real() const { return type <= Type::float64; }
  bool is_continuous() const { return is_real() && variability == Variability::continuous; }
  bool is_parameter() const {
    return causality == "parameter" || causality == "structuralParameter";
  }
  bool takes_start() const;
  /// Whether it is an input clock that ticks by an interval.
  bool is_timed() const;
};

/// Those of the root element of a description, with each alias after its variable. Throws Error.
std::vector<Variable> read_variables(const Element& root, int version);

}  // namespace metasync::fmu
