// The C library's random generators, which a process has once. Simulators that share a process each
// get their own state of them, so that they draw what they would draw alone.
#pragma once

#include <array>
#include <cstdint>

namespace metasync {

/// Covers rand(), random() and the drand48() family.
class CGenerators {
 public:
  /// The state that they have now.
  static CGenerators present();

  /// Exchanges this state with the one in use. A second call changes back, and the object must stay
  /// where it is until then.
  void exchange();

 private:
  /// As large as initstate() takes.
  std::array<std::int32_t, 64> table_{};
  /// The table that is not in use; null stands for `table_`.
  char* idle_table_ = nullptr;
  std::array<std::uint16_t, 3> seed_{};
};

}  // namespace metasync
