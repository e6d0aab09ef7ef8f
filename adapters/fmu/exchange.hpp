// A Model Exchange FMU with a solver, which together take steps as a co-simulation FMU does.
#pragma once

#include <optional>

#include "adapters/fmu/cvode.hpp"
#include "adapters/fmu/instance.hpp"

namespace metasync::fmu {

class Exchange : public Instance {
 public:
  using Instance::Instance;

  void exit_initialization() override;
  void enter_event(double time) override;
  void leave_event() override;
  /// The solver starts afresh, since inputs may jump and a saved state has none of its own.
  Step do_step(double time, double length, double end, Ramps& ramps) override;

 private:
  void load_solver(double tolerance);
  Step complete(double time, bool is_root);
  void put(double time, const double* states);
  bool rates(double time, const double* states, double* result);
  bool indicators(double time, const double* states, double* result);

  std::size_t state_count_ = 0;
  std::size_t indicator_count_ = 0;
  std::optional<Cvode> solver_;
  /// Those of the step that is under way.
  Ramps* ramps_ = nullptr;
};

}  // namespace metasync::fmu
