// In a frame, a large array can be replaced by a reference to the shared buffer that holds it.
#pragma once

#include "metasync/model/value.hpp"

namespace metasync::wire {

/// That of this process's BufferPool; zero if it has none.
std::uint64_t pool_identity();

/// Makes a large array a reference, if it can be one, which is good only for being sent. Gives the
/// array, which the caller must keep for as long as the reference may be read; or null if the value
/// stays as it is. A worker `lends`, and the daemon does not.
Value refer(Value& value, bool lends);
/// Whether the daemon has yet to take a reference that a worker has made.
bool is_on_loan(const Value& reference);

/// The array that a reference's bytes stand for. Throws Error.
Value resolve(std::string_view reference);

}  // namespace metasync::wire
