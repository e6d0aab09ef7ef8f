// The timetable of the FMI 3 input clocks that tick by time, which the importer must keep.
#pragma once

#include <optional>
#include <vector>

#include "adapters/fmu/instance.hpp"

namespace metasync::fmu {

/// Value references in rising order, each once.
using Clocks = std::vector<Reference>;

void insert(Clocks& clocks, Reference clock);
bool contains(const Clocks& clocks, Reference clock);

class Timetable {
 public:
  Timetable(const Model& model, Instance& instance);

  /// Call in initialization mode.
  void begin(double time);
  double next_tick() const;
  void add_due(double time, Clocks& clocks) const;
  /// Call in event mode, after each round of the event.
  void update(const Clocks& ticked, double time);

  Value save() const;
  void restore(const Value& saved);

 private:
  enum class Kind : std::uint8_t { constant, fixed, tunable, changing, countdown };
  /// The next tick is at origin + count * interval, so that no error adds up.
  struct Plan {
    double origin = 0;
    double interval = 0;
    /// Empty if none is planned.
    std::optional<std::int64_t> count;

    double next_tick() const {
      return count ? origin + static_cast<double>(*count) * interval : never;
    }
  };
  struct Timed {
    const Variable* clock = nullptr;
    Kind kind = Kind::constant;
    Plan plan{};
  };

  Plan first_period(const Timed& timed, double time);
  void ask(Timed& timed, double time);

  Instance& instance_;
  std::vector<Timed> timed_;
  /// Without event mode it never is, and no clock ticks.
  bool has_begun_ = false;
};

}  // namespace metasync::fmu
