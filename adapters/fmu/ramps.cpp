#include "adapters/fmu/ramps.hpp"

namespace metasync::fmu {

void Ramps::begin(double time) {
  time_ = time;
  starts_.clear();
  slopes_.clear();
  moves_an_output_ = false;
}

void Ramps::add(const Assignment& start, const Value& slope, double time_unit) {
  starts_.push_back(start);
  for_each_element({start.variable, slope}, [&](const Value& element) {
    slopes_.push_back(element.as_real() * time_unit);
    moves_an_output_ |= start.variable->is_fed_through && slopes_.back() != 0;
  });
}

const Values& Ramps::at(double time, double direct_time) {
  values_.clear();
  auto slope = slopes_.begin();
  for (const Assignment& start : starts_) {
    const Variable* variable = start.variable;
    const double elapsed = (variable->is_fed_through ? direct_time : time) - time_;
    elements_.clear();
    for_each_element(start, [&](const Value& element) {
      elements_.push_back(element.as_real() + *slope++ * elapsed);
    });
    values_.push_back({variable, variable->dimensions.empty() ? Value::real(elements_[0])
                                                              : Value::reals(elements_)});
  }
  return values_;
}

}  // namespace metasync::fmu
