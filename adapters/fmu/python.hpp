// The interpreter for an FMU that is written in Python, as those of pythonfmu are.
#pragma once

namespace metasync::fmu {

/// Starts the simulators' Python in this process, with its packages. Throws Error.
void start_python();
/// Runs its exit handlers and closes its files, if it was started.
void end_python();

}  // namespace metasync::fmu
