// SUNDIALS's CVODE: the BDF method with a dense Jacobian, and root finding.
#pragma once

#include <exception>
#include <functional>
#include <memory>
#include <span>
#include <string>

namespace metasync::fmu {

/// Every method throws Error, or else what one of its functions threw.
class Cvode {
 public:
  /// Takes the time and the states, and fills the last array. False asks for another try with a
  /// shorter step.
  using Evaluate = std::function<bool(double, const double*, double*)>;
  struct Reached {
    double time = 0;
    bool is_root = false;
  };

  Cvode(std::size_t size, std::size_t roots, Evaluate rates, Evaluate indicators);
  Cvode(const Cvode&) = delete;
  Cvode& operator=(const Cvode&) = delete;
  ~Cvode() = default;

  std::span<double> states() const;
  std::span<double> absolute_tolerances() const;
  /// Starts from states() and forgets all earlier steps. No step will go beyond `end`.
  void restart(double time, double end, double tolerance);
  Reached step();

 private:
  using Handle = std::unique_ptr<void, void (*)(void*)>;

  int evaluate(const Evaluate& function, double time, void* states, double* result);
  void check(int flag);

  std::size_t size_;
  Evaluate rates_;
  Evaluate indicators_;
  double end_ = 0;
  /// An exception cannot pass through CVODE, so it is kept until CVODE has returned.
  std::exception_ptr thrown_;
  std::string complaint_;
  /// Each of these needs the ones above it.
  Handle context_;
  Handle states_;
  Handle tolerances_;
  Handle matrix_;
  Handle linear_solver_;
  Handle memory_;
};

}  // namespace metasync::fmu
