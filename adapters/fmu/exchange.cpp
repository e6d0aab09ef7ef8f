#include "adapters/fmu/exchange.hpp"

#include <functional>

namespace metasync::fmu {
namespace {

constexpr double usual_tolerance = 1e-6;
/// How many of the solver's steps in a row may be too short to count, before it is stuck.
constexpr int patience = 10'000;
/// An event is a change between z > 0 and z <= 0, and CVODE would overlook one that starts at zero.
constexpr double nearly_zero = 1e-150;

}  // namespace

void Exchange::exit_initialization() {
  state_count_ = model_.state_count;
  indicator_count_ = model_.indicator_count;
  if (model_.version == 3) {
    call(Function::count_states, &state_count_);
    call(Function::count_indicators, &indicator_count_);
  }
  Instance::exit_initialization();
  // Without states, CVODE integrates one that stays zero, and only looks for roots.
  solver_.emplace(std::max<std::size_t>(state_count_, 1), indicator_count_,
                  std::bind_front(&Exchange::rates, this),
                  std::bind_front(&Exchange::indicators, this));
}

void Exchange::enter_event(double time) {
  call(Function::set_time, time);
  call(Function::enter_event);
}

void Exchange::leave_event() { call(Function::enter_continuous_time); }

Step Exchange::do_step(double time, double length, double end, Ramps& ramps) {
  ramps_ = &ramps;
  const double given = settings_.tolerance.value_or(0);
  const double tolerance = given != 0 ? given : usual_tolerance;
  load_solver(tolerance);
  if (length <= slack(end)) return complete(end, false);
  solver_->restart(time, end, tolerance);
  for (int stalls = 0; stalls < patience;) {
    const Cvode::Reached reached = solver_->step();
    const Step step = complete(reached.time, reached.is_root);
    if (step.event || step.terminated || reached.time >= end) return step;
    stalls = reached.time - time <= 4 * spacing(end) ? stalls + 1 : 0;
    time = reached.time;
  }
  fail("needs ever shorter steps of the solver at " + model_.when(time));
}

void Exchange::load_solver(double tolerance) {
  const std::span<double> states = solver_->states();
  const std::span<double> absolute = solver_->absolute_tolerances();
  states[0] = 0;
  absolute[0] = 1;
  if (state_count_ > 0) {
    call(Function::get_states, states.data(), state_count_);
    call(Function::get_nominals, absolute.data(), state_count_);
  }
  for (double& nominal : absolute) nominal = tolerance * (nominal != 0 ? std::abs(nominal) : 1);
}

Step Exchange::complete(double time, bool is_root) {
  put(time, solver_->states().data());
  const auto ask = [&]<class Boolean>(Boolean never_back) {
    Boolean event{};
    Boolean terminated{};
    call(Function::complete_step, never_back, &event, &terminated);
    return Step{time, is_root || static_cast<bool>(event), static_cast<bool>(terminated)};
  };
  const bool never_back = !model_.abilities.copies_state;
  return model_.version == 2 ? ask(int{never_back}) : ask(never_back);
}

void Exchange::put(double time, const double* states) {
  call(Function::set_time, time);
  if (!ramps_->empty()) write(ramps_->at(time));
  if (state_count_ > 0) call(Function::set_states, states, state_count_);
}

bool Exchange::rates(double time, const double* states, double* result) {
  result[0] = 0;
  try {
    put(time, states);
    if (state_count_ > 0) call(Function::get_derivatives, result, state_count_);
  } catch (const Discarded&) {
    return false;
  }
  return std::all_of(result, result + state_count_,
                     [](double rate) { return std::isfinite(rate); });
}

bool Exchange::indicators(double time, const double* states, double* result) {
  put(time, states);
  call(Function::get_indicators, result, indicator_count_);
  for (double& z : std::span(result, indicator_count_))
    z = z > 0 ? std::max(z, nearly_zero) : std::min(z, -nearly_zero);
  return true;
}

}  // namespace metasync::fmu
