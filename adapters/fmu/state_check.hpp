// Runs a check of an FMU in a copy of the process, where a crash does no harm.
#pragma once

#include <functional>

namespace metasync::fmu {

/// Whether `check` gives true there. A copy would lack the FMU's threads, so an FMU that has some
/// is taken at its word.
bool survives(const std::function<bool()>& check);

}  // namespace metasync::fmu
