#include "metasync/spec/param_units.hpp"

#include "metasync/spec/adaptation.hpp"

namespace metasync::spec {

void check_param_units(const std::vector<ParamUnit>& units, const SimulatorPlan& simulator,
                       const Value& declared) {
  for (const ParamUnit& given : units) {
    if (given.copies_of != simulator.copy_of || declared.is_null()) continue;
    const Value item = declared[given.param];
    if (item.is_null()) continue;
    const std::string wanted = item_from(item).unit;
    if (wanted.empty() || wanted == given.unit) continue;
    std::string advice =
        cat("add `units: {", given.column, ": ", wanted, "}` to `copies`, which converts it");
    try {
      const Adapt convert = unit_conversion(given.unit, wanted);
      const auto keeps = [&](double x) { return convert(Value::real(x)) == Value::real(x); };
      if (!convert || (keeps(0) && keeps(1))) continue;
    } catch (const Error& error) {
      advice = error.what();
    }
    throw SpecError(given.place, cat("simulator ", quote(given.copies_of), " takes ",
                                     quote(given.param), " in ", wanted, ", and column ",
                                     quote(given.column), " is in ", given.unit, '\n', advice));
  }
}

}  // namespace metasync::spec
