// One instance of an FMU, with the differences between the versions of FMI hidden.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>

#include "adapters/fmu/library.hpp"
#include "adapters/fmu/messages.hpp"
#include "adapters/fmu/ramps.hpp"
#include "adapters/fmu/settings.hpp"

namespace metasync::fmu {

constexpr double never = std::numeric_limits<double>::infinity();

/// The distance from a time to the next double.
inline double spacing(double time) {
  return std::nextafter(std::abs(time), never) - std::abs(time);
}
/// Times that are this close differ only by rounding.
inline double slack(double time) {
  return std::abs(time) < 1e5 ? 1e-10 : std::max(1e-10, 4 * spacing(time));
}

/// How a step came out.
struct Step {
  double reached = 0;
  bool event = false;
  bool terminated = false;
  /// Then `reached` is how far the FMU says that it could go.
  bool discarded = false;
};

/// How one round of an event came out.
struct EventRound {
  bool again = false;
  bool terminated = false;
  double next_time = never;
};

/// The Error for a call that the FMU answered with `discard`.
struct Discarded : Error {
  using Error::Error;
};

/// Times are the FMU's own. A call that the FMU refuses throws Error, with its last messages.
class Instance {
 public:
  Instance(const Settings& settings, Library& library, std::string name);
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;
  virtual ~Instance();

  /// Calls a function of the instance with arguments of exactly its C types, and gives its status.
  template <class... Arguments>
  int status_of(Function function, Arguments... arguments) {
    using Pointer = int (*)(void*, Arguments...);
    return reinterpret_cast<Pointer>(library_.address_of(function))(component_, arguments...);
  }
  template <class... Arguments>
  void call(Function function, Arguments... arguments) {
    check(function, status_of(function, arguments...));
  }
  /// Throws an Error with what the FMU last said of the matter.
  [[noreturn]] void fail(std::string_view what, std::string_view advice = "") const;

  /// Goes back to before initialization.
  void renew();
  /// Sets start values and inputs, and leaves the FMU in initialization mode.
  void enter_initialization(const Values& values);
  virtual void exit_initialization();

  /// Only Model Exchange is told the time.
  virtual void enter_event(double time);
  EventRound update_event();
  virtual void leave_event();

  /// `end` is `time` + `length`, without the rounding error of that sum.
  virtual Step do_step(double time, double length, double end, Ramps& ramps);

  /// Neither allocates memory for scalar numbers. read() fills in the variables that it is given.
  void write(const Values& values);
  void read(Values& values);

  std::string serialize();
  void deserialize(std::string_view bytes);

  /// The FMU's state, as long as this lasts.
  class State {
   public:
    explicit State(Instance& instance);
    /// Takes over one that the FMU has made.
    State(Instance& instance, void* state) : instance_(instance), state_(state) {}
    State(const State&) = delete;
    State& operator=(const State&) = delete;
    /// Frees it, and disregards a failure.
    ~State();

    void* get() const { return state_; }
    void put_back() { instance_.call(Function::set_state, state_); }
    void free();

   private:
    Instance& instance_;
    void* state_ = nullptr;
    bool is_freed_ = false;
  };

  Messages messages;
  /// Whether each step promises that the instance will not be put back before its start.
  bool promises = true;
  /// The time of the latest such promise.
  double never_before = -never;
  /// In a copy of the process, where freeing it might release what the original still needs.
  bool is_copy = false;

 protected:
  const Settings& settings_;
  const Model& model_;

 private:
  /// The callbacks of FMI 2. Those of FMI 1 are the first four.
  struct Callbacks {
    decltype(&Messages::log_format) logger;
    void* (*allocate)(std::size_t, std::size_t);
    void (*free)(void*);
    void (*step_finished)(void*, int);
  };
  struct Callbacks2 {
    Callbacks common;
    void* environment;
  };

  void check(Function function, int status) {
    if (status > static_cast<int>(Status::warning)) refused(function, status);
  }
  [[noreturn]] void refused(Function function, int status);
  std::string explained(std::string_view what, std::string_view advice) const;
  void instantiate();
  void* make_component();
  void free();
  bool resets();
  void follow(Ramps& ramps, double time, double end);
  Step ask_why_discarded(double time, double end);

  template <class Element>
  void write_all(Type type, const Values& values);
  template <class Element>
  void read_all(Type type, Values& values);

  Library& library_;
  void* component_ = nullptr;
  /// After `fatal`, an instance takes no call at all.
  bool fatal_ = false;
  /// Until a reset has failed.
  bool can_reset_ = true;
  /// The FMU may keep pointers to these.
  std::string name_;
  std::string location_;
  Callbacks2 callbacks_;
};

}  // namespace metasync::fmu
