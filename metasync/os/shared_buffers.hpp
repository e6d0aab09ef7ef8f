// Gives this process its BufferPool: one sparse file in memory, which the daemon makes and the
// workers on its host open. The file has no name, so nothing is left behind.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace metasync::os {

/// For the daemon. Makes the pool unless it has one, and gives one word by which others find it.
/// Where the system does not allow a pool, that is empty, and arrays are copied into frames.
std::string offer_shared_buffers();
/// For a wrapper. Passes on to its workers the word that ends the daemon's ticket, if there is one.
void pass_on_shared_buffers(std::string_view ticket);
/// For a worker. Opens the pool that its wrapper has named, if it can.
void join_shared_buffers();

/// The daemon calls this each time that it has read all that its workers have sent.
void note_all_frames_read();

/// `own` and the pool's descriptors, which are no business of the simulator's.
std::vector<int> with_shared_buffers(std::vector<int> own);
/// Whether this thread is in the pool's code, whose system calls are not the simulator's effects. A
/// signal handler may ask.
bool is_using_shared_buffers();

}  // namespace metasync::os
