#include "wrapper-sdk/src/effects.hpp"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <filesystem>

#include "metasync/model/value.hpp"
#include "metasync/os/descriptor.hpp"
#include "metasync/os/shared_buffers.hpp"

namespace metasync {
namespace {

bool among(long number, std::initializer_list<long> numbers) {
  return std::ranges::find(numbers, number) != numbers.end();
}

}  // namespace

bool is_stateless_device(const struct stat& status) {
  constexpr unsigned memory_devices = 1;
  return S_ISCHR(status.st_mode) && major(status.st_rdev) == memory_devices &&
         among(minor(status.st_rdev), {3, 5, 8, 9});
}

#ifdef __x86_64__

namespace {

using barrier::SystemCall;

bool is_read_only(int fd) { return (fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDONLY; }

/// A snapshot puts back the offsets of files and folders that are open only for reading.
bool may_read(int fd) {
  struct stat status{};
  return fstat(fd, &status) != 0 || is_stateless_device(status) ||
         ((S_ISREG(status.st_mode) || S_ISDIR(status.st_mode)) && is_read_only(fd));
}

bool may_write(int fd, int output) {
  struct stat status{};
  struct stat buffer{};
  return fstat(fd, &status) != 0 || is_stateless_device(status) ||
         (fstat(output, &buffer) == 0 && status.st_dev == buffer.st_dev &&
          status.st_ino == buffer.st_ino);
}

bool may_open(const SystemCall& call) {
  const PathArguments file = path_in(call);
  const long flags = call.arguments[file.rest];
  const bool writes = (flags & O_ACCMODE) != O_RDONLY || (flags & (O_CREAT | O_TRUNC)) != 0;
  struct stat status{};
  if (fstatat(file.folder, file.path, &status, 0) != 0) return !writes;
  // Opening a named pipe or a device is seen by whoever is at its other end.
  return is_stateless_device(status) ||
         (!writes && (S_ISREG(status.st_mode) || S_ISDIR(status.st_mode)));
}

bool is_always_harmless(long number) {
  return
      // Its own memory and threads.
      among(number, {SYS_brk, SYS_munmap, SYS_mremap, SYS_mprotect, SYS_mincore, SYS_mbind,
                     SYS_get_mempolicy, SYS_membarrier, SYS_futex, SYS_rseq, SYS_set_robust_list,
                     SYS_sched_yield, SYS_sigaltstack, SYS_exit, SYS_exit_group}) ||
      // Clocks, sleep and chance.
      among(number, {SYS_clock_gettime, SYS_clock_getres, SYS_gettimeofday, SYS_time, SYS_times,
                     SYS_nanosleep, SYS_clock_nanosleep, SYS_restart_syscall, SYS_getrandom}) ||
      // Facts about itself and the machine.
      among(number, {SYS_getpid, SYS_getppid, SYS_gettid, SYS_getuid, SYS_geteuid, SYS_getgid,
                     SYS_getegid, SYS_getrusage, SYS_getrlimit, SYS_getcpu, SYS_sched_getaffinity,
                     SYS_uname, SYS_sysinfo, SYS_getcwd, SYS_chdir, SYS_fchdir, SYS_umask}) ||
      // Looking at files.
      among(number, {SYS_stat, SYS_lstat, SYS_fstat, SYS_newfstatat, SYS_statx, SYS_statfs,
                     SYS_fstatfs, SYS_access, SYS_faccessat, SYS_faccessat2, SYS_readlink,
                     SYS_readlinkat, SYS_pread64, SYS_preadv, SYS_fadvise64}) ||
      // The snapshot keeps every descriptor open, so nobody sees one close.
      among(number, {SYS_close, SYS_dup, SYS_dup2, SYS_dup3});
}

struct Known {
  long number;
  const char* name;
  /// With a space at its end if a file follows.
  std::string_view deed;
};

constexpr Known known_effects[] = {
    {SYS_open, "open", "opens "},
    {SYS_openat, "openat", "opens "},
    {SYS_creat, "creat", "creates "},
    {SYS_write, "write", "writes to "},
    {SYS_writev, "writev", "writes to "},
    {SYS_pwrite64, "pwrite", "writes to "},
    {SYS_ftruncate, "ftruncate", "writes to "},
    {SYS_fsync, "fsync", "writes to "},
    {SYS_read, "read", "reads from "},
    {SYS_readv, "readv", "reads from "},
    {SYS_lseek, "lseek", "moves in "},
    {SYS_ioctl, "ioctl", "controls "},
    {SYS_fcntl, "fcntl", "locks or controls "},
    {SYS_flock, "flock", "locks "},
    {SYS_mkdir, "mkdir", "makes the folder "},
    {SYS_mkdirat, "mkdirat", "makes the folder "},
    {SYS_unlink, "unlink", "removes "},
    {SYS_unlinkat, "unlinkat", "removes "},
    {SYS_rmdir, "rmdir", "removes "},
    {SYS_rename, "rename", "renames "},
    {SYS_renameat, "renameat", "renames "},
    {SYS_renameat2, "renameat2", "renames "},
    {SYS_mmap, "mmap", "maps shared memory"},
    {SYS_memfd_create, "memfd_create", "makes shared memory"},
    {SYS_socket, "socket", "opens a socket"},
    {SYS_socketpair, "socketpair", "opens a socket"},
    {SYS_connect, "connect", "uses a socket"},
    {SYS_sendto, "sendto", "sends on a socket"},
    {SYS_sendmsg, "sendmsg", "sends on a socket"},
    {SYS_recvfrom, "recvfrom", "receives from a socket"},
    {SYS_recvmsg, "recvmsg", "receives from a socket"},
    {SYS_poll, "poll", "waits for a socket or pipe"},
    {SYS_pselect6, "select", "waits for a socket or pipe"},
    {SYS_epoll_wait, "epoll_wait", "waits for a socket or pipe"},
    {SYS_epoll_create1, "epoll_create1", "waits for a socket or pipe"},
    {SYS_pipe, "pipe", "makes a pipe"},
    {SYS_pipe2, "pipe2", "makes a pipe, as for another process"},
    {SYS_clone, "clone", "starts another process"},
    {SYS_fork, "fork", "starts another process"},
    {SYS_vfork, "vfork", "starts another process"},
    {SYS_wait4, "wait4", "waits for another process"},
    {SYS_kill, "kill", "sends a signal"},
    {SYS_alarm, "alarm", "sets a timer"},
    {SYS_setitimer, "setitimer", "sets a timer"},
};

}  // namespace

PathArguments path_in(const SystemCall& call, std::size_t first) {
  const auto text = [&](std::size_t index) {
    return reinterpret_cast<const char*>(call.arguments[index]);  // NOLINT(*-no-int-to-ptr)
  };
  if (among(call.number, {SYS_open, SYS_creat, SYS_mkdir, SYS_unlink, SYS_rmdir, SYS_rename,
                          SYS_stat, SYS_lstat, SYS_access}))
    return {AT_FDCWD, text(first), first + 1};
  if (among(call.number, {SYS_openat, SYS_mkdirat, SYS_unlinkat, SYS_renameat, SYS_renameat2,
                          SYS_newfstatat, SYS_statx, SYS_faccessat, SYS_faccessat2}))
    return {static_cast<int>(call.arguments[first]), text(first + 1), first + 2};
  return {};
}

bool is_harmless(const SystemCall& call, int output) {
  if (os::is_using_shared_buffers()) return true;
  const auto& arguments = call.arguments;
  const int fd = static_cast<int>(arguments[0]);
  switch (call.number) {
    case SYS_open:
    case SYS_openat:
      return may_open(call);
    case SYS_read:
    case SYS_readv:
    case SYS_getdents64:
      return may_read(fd);
    case SYS_lseek:
      return may_read(fd) || (arguments[1] == 0 && arguments[2] == SEEK_CUR);
    case SYS_write:
    case SYS_writev:
      return may_write(fd, output);
    case SYS_mmap:
      return (arguments[3] & MAP_SHARED) == 0 ||
             ((arguments[3] & MAP_ANONYMOUS) == 0 && is_read_only(static_cast<int>(arguments[4])));
    case SYS_madvise:
      return !among(arguments[2], {MADV_REMOVE, MADV_DONTFORK});
    case SYS_ioctl:
      return among(static_cast<unsigned>(arguments[1]), {TCGETS, TIOCGWINSZ, FIOCLEX, FIONCLEX});
    case SYS_fcntl:
      return among(arguments[1], {F_GETFD, F_SETFD, F_GETFL, F_DUPFD, F_DUPFD_CLOEXEC});
    // With no descriptors, these are ways to sleep.
    case SYS_select:
    case SYS_pselect6:
      return fd == 0;
    case SYS_poll:
    case SYS_ppoll:
      return arguments[1] == 0;
    case SYS_rt_sigaction:
      return arguments[0] != SIGSYS;
    case SYS_prlimit64:
      return arguments[2] == 0;
    case SYS_prctl:
      return among(arguments[0], {PR_SET_NAME, PR_GET_NAME});
    // abort() may come from inside malloc(), where the worker could not report an effect.
    case SYS_tgkill:
      return arguments[0] == getpid() && arguments[2] == SIGABRT;
    default:
      return is_always_harmless(call.number);
  }
}

std::string describe_effect(const SystemCall& call) {
  const auto* known = std::ranges::find(known_effects, call.number, &Known::number);
  if (known == std::end(known_effects)) return cat("makes the system call number ", call.number);
  std::string file;
  if (known->deed.ends_with(' ')) {
    const char* path = path_in(call).path;
    file = path != nullptr ? path : os::path_of(static_cast<int>(call.arguments[0]));
    std::error_code ignored;
    const std::string here = std::filesystem::current_path(ignored).string() + '/';
    file = quote(as_utf8(file.starts_with(here) ? file.substr(here.size()) : file));
  }
  return cat(known->deed, file, " (", known->name, ')');
}

#else

PathArguments path_in(const barrier::SystemCall& /*call*/, std::size_t /*first*/) { return {}; }
bool is_harmless(const barrier::SystemCall& /*call*/, int /*output*/) { return false; }
std::string describe_effect(const barrier::SystemCall& call) {
  return cat("makes the system call number ", call.number);
}

#endif

}  // namespace metasync
