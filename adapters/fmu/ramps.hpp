// Inputs that change at a constant rate during one step.
#pragma once

#include <vector>

#include "adapters/fmu/values.hpp"

namespace metasync::fmu {

/// Times and slopes are in the FMU's unit of time.
class Ramps {
 public:
  /// Forgets all inputs, for a step that starts at this time.
  void begin(double time);
  /// Takes flat values, and the slope per second.
  void add(const Assignment& start, const Value& slope, double time_unit);

  bool empty() const { return starts_.empty(); }
  const Values& starts() const { return starts_; }
  /// Of every element, in the order of the starts.
  const std::vector<double>& slopes() const { return slopes_; }
  /// Whether an input that some output depends on directly has a slope other than zero.
  bool moves_an_output() const { return moves_an_output_; }

  /// The values at `time`, but at `direct_time` for inputs with direct feedthrough. They last until
  /// the next call.
  const Values& at(double time, double direct_time);
  const Values& at(double time) { return at(time, time); }

 private:
  double time_ = 0;
  Values starts_;
  std::vector<double> slopes_;
  bool moves_an_output_ = false;
  Values values_;
  std::vector<double> elements_;
};

}  // namespace metasync::fmu
