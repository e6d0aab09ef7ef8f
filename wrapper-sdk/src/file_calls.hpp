// What a system call does to files: the names that it uses, and the bytes that it reads and writes.
#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <string>
#include <utility>

#include "wrapper-sdk/src/barrier.hpp"
#include "wrapper-sdk/src/byte_ranges.hpp"

namespace metasync {

using Inode = std::pair<dev_t, ino_t>;
inline Inode inode_of(const struct stat& status) { return {status.st_dev, status.st_ino}; }

/// A file's absolute path; or, if it has no name, a text that does not start with a slash.
std::string file_key(int fd);
/// The key that a file has once its name is gone.
std::string nameless_key(const struct stat& status);

struct FileName {
  int folder = 0;
  const char* path = nullptr;
  /// Which argument the path is.
  std::size_t index = 0;
  /// Whether the call follows a symbolic link at the end of the path.
  bool follows = true;

  /// Whether it names a descriptor or something of the kernel's. This allocates no memory, since
  /// malloc() reads such files.
  bool is_system() const;
  /// The folder in which a relative path starts.
  std::string start() const;
  /// The absolute path, with no symbolic link on the way.
  std::string resolve(const std::string& start) const;
  std::string resolve() const { return resolve(start()); }
};

/// Bytes of a regular file.
struct FileSpan {
  int fd = -1;
  struct stat status{};
  ByteRange range{};

  explicit operator bool() const { return fd >= 0; }
  /// Whether the file is in /proc or /sys.
  bool is_system() const;
};

struct FileCall {
  enum class Kind : std::uint8_t {
    other,
    /// It starts a process, or needs signals, or lets later writes bypass system calls.
    unwatchable,
    /// It uses descriptors that are open, or makes some that lead nowhere else.
    descriptor,
    list_folder,
    // The rest have a `name`.
    look,
    open,
    set_attributes,
    truncate,
    make_folder,
    make_special,
    remove,
    // These have a `target` too.
    hard_link,
    rename,
  };

  Kind kind = Kind::other;
  FileName name{};
  FileName target{};
  /// Those of open().
  int flags = 0;
  FileSpan read{};
  /// For `truncate`, it has only a range.
  FileSpan written{};
  /// The result is the number of bytes written.
  bool gives_count = false;
  /// Where a call of the stat() family puts its answer.
  struct stat* status = nullptr;
  struct statx* extended_status = nullptr;

  bool has_name() const { return kind >= Kind::look; }
  /// Whether it may change the file that it names.
  bool changes_name() const;
  bool opens_nameless() const;
};

/// It allocates no memory.
FileCall file_call_of(const barrier::SystemCall& call);

}  // namespace metasync
