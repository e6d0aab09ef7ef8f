#include "adapters/fmu/cvode.hpp"

#include <dlfcn.h>

#include <cstdint>
#include <new>
#include <utility>

#include "metasync/model/error.hpp"
#include "metasync/model/words.hpp"

namespace metasync::fmu {
namespace {

constexpr int bdf = 2;
constexpr int one_step = 2;
constexpr int root_return = 2;

/// It is not linked, since its functions would then replace those of the other versions of CVODE
/// that many FMUs have inside them.
void* sundials_address(const char* name) {
  static void* const library = dlopen("libsundials_cvode.so.6", RTLD_NOW | RTLD_LOCAL);
  void* address = library != nullptr ? dlsym(library, name) : nullptr;
  if (address == nullptr) {
    throw Error(
        "Model Exchange needs CVODE of SUNDIALS 6, as libsundials_cvode.so.6\n"
        "on Debian or Ubuntu: apt install libsundials-cvode6");
  }
  return address;
}

template <class Signature>
struct Imported;

template <class Result, class... Arguments>
struct Imported<Result(Arguments...)> {
  const char* name;
  Result (*address)(Arguments...) = nullptr;

  Result operator()(Arguments... arguments) {
    if (address == nullptr) address = reinterpret_cast<decltype(address)>(sundials_address(name));
    return address(arguments...);
  }
};

using Rates = int (*)(double, void*, void*, void*);
using Roots = int (*)(double, void*, double*, void*);
using ErrorHandler = void (*)(int, const char*, const char*, char*, void*);

Imported<int(void*, void**)> create_context{"SUNContext_Create"};
Imported<int(void**)> free_context{"SUNContext_Free"};
Imported<void*(std::int64_t, void*)> create_vector{"N_VNew_Serial"};
Imported<double*(void*)> elements_of{"N_VGetArrayPointer"};
Imported<void(void*)> free_vector{"N_VDestroy"};
Imported<void*(std::int64_t, std::int64_t, void*)> create_matrix{"SUNDenseMatrix"};
Imported<void(void*)> free_matrix{"SUNMatDestroy"};
Imported<void*(void*, void*, void*)> create_linear_solver{"SUNLinSol_Dense"};
Imported<int(void*)> free_linear_solver{"SUNLinSolFree"};
Imported<void*(int, void*)> create_memory{"CVodeCreate"};
Imported<void(void**)> free_memory{"CVodeFree"};
Imported<int(void*, ErrorHandler, void*)> set_error_handler{"CVodeSetErrHandlerFn"};
Imported<int(void*, void*)> set_user_data{"CVodeSetUserData"};
Imported<int(void*, Rates, double, void*)> initialize{"CVodeInit"};
Imported<int(void*, int, Roots)> initialize_roots{"CVodeRootInit"};
Imported<int(void*, void*, void*)> set_linear_solver{"CVodeSetLinearSolver"};
Imported<int(void*, double, void*)> reinitialize{"CVodeReInit"};
Imported<int(void*, double, void*)> set_tolerances{"CVodeSVtolerances"};
Imported<int(void*, double)> set_stop_time{"CVodeSetStopTime"};
Imported<int(void*, double, void*, double*, int)> integrate{"CVode"};

void* allocated(void* object) { return object != nullptr ? object : throw std::bad_alloc(); }

void* new_context() {
  void* context = nullptr;
  create_context(nullptr, &context);
  return allocated(context);
}

}  // namespace

Cvode::Cvode(std::size_t size, std::size_t roots, Evaluate rates, Evaluate indicators)
    : size_(size),
      rates_(std::move(rates)),
      indicators_(std::move(indicators)),
      context_(new_context(), [](void* own) { free_context(&own); }),
      states_(allocated(create_vector(size, context_.get())), [](void* own) { free_vector(own); }),
      tolerances_(allocated(create_vector(size, context_.get())), states_.get_deleter()),
      matrix_(allocated(create_matrix(size, size, context_.get())),
              [](void* own) { free_matrix(own); }),
      linear_solver_(allocated(create_linear_solver(states_.get(), matrix_.get(), context_.get())),
                     [](void* own) { free_linear_solver(own); }),
      memory_(allocated(create_memory(bdf, context_.get())), [](void* own) { free_memory(&own); }) {
  const ErrorHandler hear = [](int, const char*, const char*, char* message, void* data) {
    static_cast<Cvode*>(data)->complaint_ = message;
  };
  const Rates give_rates = [](double time, void* states, void* result, void* data) {
    auto& own = *static_cast<Cvode*>(data);
    return own.evaluate(own.rates_, time, states, elements_of(result));
  };
  const Roots give_indicators = [](double time, void* states, double* result, void* data) {
    auto& own = *static_cast<Cvode*>(data);
    return own.evaluate(own.indicators_, time, states, result);
  };
  check(set_error_handler(memory_.get(), hear, this));
  check(set_user_data(memory_.get(), this));
  check(initialize(memory_.get(), give_rates, 0, states_.get()));
  check(initialize_roots(memory_.get(), static_cast<int>(roots), give_indicators));
  check(set_linear_solver(memory_.get(), linear_solver_.get(), matrix_.get()));
}

std::span<double> Cvode::states() const { return {elements_of(states_.get()), size_}; }

std::span<double> Cvode::absolute_tolerances() const {
  return {elements_of(tolerances_.get()), size_};
}

void Cvode::restart(double time, double end, double tolerance) {
  end_ = end;
  check(reinitialize(memory_.get(), time, states_.get()));
  check(set_tolerances(memory_.get(), tolerance, tolerances_.get()));
  check(set_stop_time(memory_.get(), end));
}

Cvode::Reached Cvode::step() {
  double time = 0;
  const int flag = integrate(memory_.get(), end_, states_.get(), &time, one_step);
  check(flag);
  return {time, flag == root_return};
}

int Cvode::evaluate(const Evaluate& function, double time, void* states, double* result) {
  try {
    return function(time, elements_of(states), result) ? 0 : 1;
  } catch (...) {
    thrown_ = std::current_exception();
    return -1;
  }
}

void Cvode::check(int flag) {
  if (thrown_) std::rethrow_exception(std::exchange(thrown_, nullptr));
  if (flag < 0) throw Error(cat("CVODE cannot integrate the FMU: ", complaint_));
}

}  // namespace metasync::fmu
