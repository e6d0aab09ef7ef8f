// From a spec file, and changes given on the command line, to a plan.
#pragma once

#include <string>
#include <vector>

#include "metasync/calendar/calendar.hpp"
#include "metasync/model/plan.hpp"
#include "metasync/spec/measure.hpp"
#include "metasync/spec/param_units.hpp"

namespace metasync::spec {

struct Overrides {
  /// Each is key=value, the key a dotted path and the value YAML.
  std::vector<std::string> sets{};
  /// Leaves out all relaxations.
  bool exact = false;
};

struct Spec {
  Plan plan;
  std::string path;
  /// As the user wrote it.
  std::string text;
  /// After `extends` and `--set`, and with the tables of `copies` in it. With `exact` and the
  /// folder, it gives the same plan again.
  std::string resolved;
  bool exact = false;
  /// The `results` that ask for more than a last value.
  std::vector<Measure> measures{};
  /// Nothing without a `start`.
  std::optional<dates::Calendar> calendar{};
  std::vector<ParamUnit> param_units{};
};

/// Both throw SpecError.
Spec load_spec(const std::string& path, const Overrides& overrides = {});
/// `path` is used in messages, and its folder is where commands run and `extends` looks.
Spec parse_spec(const std::string& text, const std::string& path, const Overrides& overrides = {});

}  // namespace metasync::spec
