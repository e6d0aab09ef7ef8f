// The rounding mode and the treatment of tiny numbers, which a thread has once and an FMU may set.
#pragma once

#include <cfenv>
#include <cstring>

namespace metasync::fmu {

/// One FMU's modes. A library that was built with -ffast-math changes them just by being loaded.
class FloatingPointModes {
 public:
  /// The FMU's modes are in force as long as this lasts, and a change of them lasts no longer.
  class Use {
   public:
    explicit Use(FloatingPointModes& modes) : modes_(modes) {
      fegetmode(&outer_);
      if (modes.differ_) fesetmode(&modes.own_);
    }
    Use(const Use&) = delete;
    Use& operator=(const Use&) = delete;
    ~Use() {
      fegetmode(&modes_.own_);
      // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): a false alarm costs only time.
      modes_.differ_ = std::memcmp(&modes_.own_, &outer_, sizeof outer_) != 0;
      if (modes_.differ_) fesetmode(&outer_);
    }

   private:
    FloatingPointModes& modes_;
    femode_t outer_{};
  };

 private:
  femode_t own_{};
  bool differ_ = false;
};

}  // namespace metasync::fmu
