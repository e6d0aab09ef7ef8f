// What a shared library's table of dynamic symbols says about the state that it can reach.
#pragma once

#include <string>
#include <string_view>

namespace metasync::fmu {

struct Linkage {
  /// Why two copies of it in one process might affect each other or a third library, as a clause.
  /// Empty if all its state is in its own variables, so that each copy has its own.
  std::string shared_state;
  /// Whether it expects the process to have a Python interpreter.
  bool needs_python = false;
};

/// Takes the bytes of an ELF file. One that cannot be read counts as having shared state.
Linkage linkage_of(std::string_view library);

}  // namespace metasync::fmu
