// What a copy of the process made by fork() would lack, and the open files that it must put back.
#pragma once

#include <fcntl.h>
#include <sys/types.h>

#include <functional>
#include <string>
#include <utility>
#include <vector>

namespace metasync {

struct OpenFile {
  int fd = -1;
  int flags = 0;
  off_t offset = 0;
  off_t size = 0;
  std::pair<dev_t, ino_t> inode{};
  /// See file_key().
  std::string key{};
  /// An earlier descriptor whose offset this one shares, as after dup(); or negative.
  int duplicates = -1;
  /// The process's record locks on it, which a fork does not inherit.
  std::vector<struct flock> locks{};

  bool is_written() const { return (flags & O_ACCMODE) != O_RDONLY; }
};

struct Survey {
  std::vector<OpenFile> files;
  /// Why a copy would not be faithful; empty if it would.
  std::string obstacle;
};

struct SurveyScope {
  /// The barrier keeps speculative actions from using sockets, pipes and written files, so those
  /// are no obstacle and need no putting back.
  bool guarded = false;
  /// Also looks for children, shared memory, locks and timers, which takes longer.
  bool thorough = false;
  /// The simulator has a commit callback, whose writes must outlast a rollback.
  bool commits = false;
  /// The copy is to run beside this process, so they can share no device and no standard stream.
  bool branches = false;
};

std::vector<int> open_descriptors();

/// Looks at all but threads, and the descriptors in `own`.
Survey survey_process(const std::vector<int>& own, SurveyScope scope);

/// The same for a copy that is to become a branch. This process may have snapshots.
Survey survey_for_branch(const std::vector<int>& own);

std::string shared_memory_obstacle();

/// Empty if the process has one thread. Call it just after a fork(), for which thread pools such as
/// OpenBLAS's end their threads.
std::string thread_obstacle();
/// The same at any time. It forks to find out, if there is more than one thread.
std::string lasting_thread_obstacle();

/// Opens each file again, at its offset and with its locks, under the same number. `path_of` gives
/// the path to open, or nothing for the same file. Throws Error.
void reopen_files(const std::vector<OpenFile>& files,
                  const std::function<std::string(const OpenFile&)>& path_of);

/// Gives each file a position of its own, where the snapshot had it, and cuts off what was written
/// since. With `keep_written`, written files stay as they are, because commits may have gone there.
void rewind_files(std::vector<OpenFile> files, bool keep_written);

}  // namespace metasync
