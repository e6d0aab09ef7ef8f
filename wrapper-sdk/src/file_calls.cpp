#include "wrapper-sdk/src/file_calls.hpp"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include <climits>
#include <csignal>
#include <filesystem>

#include "metasync/model/words.hpp"
#include "metasync/os/descriptor.hpp"

namespace metasync {

namespace fs = std::filesystem;
using Kind = FileCall::Kind;

std::string nameless_key(const struct stat& status) {
  return cat(status.st_dev, ':', status.st_ino);
}

std::string file_key(int fd) {
  struct stat status{};
  struct stat named{};
  fstat(fd, &status);
  std::error_code ignored;
  std::string path = fs::read_symlink(cat("/proc/self/fd/", fd), ignored);
  const bool has_name = stat(path.c_str(), &named) == 0 && inode_of(named) == inode_of(status);
  return has_name ? path : nameless_key(status);
}

bool FileName::is_system() const {
  return std::ranges::any_of(
      std::array{"/proc/", "/sys/", "/dev/std", "/dev/fd/"},
      [&](std::string_view start) { return std::string_view(path).starts_with(start); });
}

std::string FileName::start() const {
  std::error_code ignored;
  if (path[0] == '/') return "/";
  return folder == AT_FDCWD ? fs::current_path(ignored).string() : os::path_of(folder);
}

std::string FileName::resolve(const std::string& start) const {
  std::error_code failure;
  fs::path whole = fs::path(start) / path;
  if (!whole.has_filename()) whole = whole.parent_path();
  const bool keeps_last = !follows && whole.filename() != "." && whole.filename() != "..";
  fs::path found = keeps_last
                       ? fs::weakly_canonical(whole.parent_path(), failure) / whole.filename()
                       : fs::weakly_canonical(whole, failure);
  if (failure) found = whole.lexically_normal();
  return found.has_filename() ? found : found.parent_path();
}

bool FileSpan::is_system() const {
  struct statfs system{};
  return status.st_blocks == 0 && fstatfs(fd, &system) == 0 &&
         (system.f_type == PROC_SUPER_MAGIC || system.f_type == SYSFS_MAGIC);
}

bool FileCall::opens_nameless() const {
  return kind == Kind::open && (flags & O_TMPFILE) == O_TMPFILE;
}

bool FileCall::changes_name() const {
  if (kind != Kind::open) return kind > Kind::open;
  return !opens_nameless() &&
         ((flags & O_ACCMODE) != O_RDONLY || (flags & (O_CREAT | O_TRUNC)) != 0);
}

#ifdef __x86_64__

namespace {

using barrier::SystemCall;

constexpr off_t all = ByteRange().end;
/// As an offset, it stands for the descriptor's own.
constexpr off_t here = -1;

template <class T>
T* pointer(long argument) {
  return reinterpret_cast<T*>(argument);  // NOLINT(*-no-int-to-ptr)
}

struct NamingCall {
  long number;
  Kind kind;
  /// Where the path is among the arguments. With `at`, a folder's descriptor comes before it.
  std::size_t index;
  bool at;
  bool follows;
  /// Where the flags are that may say AT_SYMLINK_NOFOLLOW; zero if there are none.
  std::size_t flags = 0;
};

constexpr long fchmodat2_number = 452;

constexpr NamingCall naming_calls[] = {
    {SYS_open, Kind::open, 0, false, true},
    {SYS_creat, Kind::open, 0, false, true},
    {SYS_openat, Kind::open, 1, true, true},
    {SYS_openat2, Kind::open, 1, true, true},
    {SYS_stat, Kind::look, 0, false, true},
    {SYS_lstat, Kind::look, 0, false, false},
    {SYS_newfstatat, Kind::look, 1, true, true, 3},
    {SYS_statx, Kind::look, 1, true, true, 2},
    {SYS_access, Kind::look, 0, false, true},
    {SYS_faccessat, Kind::look, 1, true, true},
    {SYS_faccessat2, Kind::look, 1, true, true, 3},
    {SYS_readlink, Kind::look, 0, false, false},
    {SYS_readlinkat, Kind::look, 1, true, false},
    {SYS_chdir, Kind::look, 0, false, true},
    {SYS_statfs, Kind::look, 0, false, true},
    {SYS_getxattr, Kind::look, 0, false, true},
    {SYS_lgetxattr, Kind::look, 0, false, false},
    {SYS_listxattr, Kind::look, 0, false, true},
    {SYS_llistxattr, Kind::look, 0, false, false},
    {SYS_chmod, Kind::set_attributes, 0, false, true},
    {SYS_fchmodat, Kind::set_attributes, 1, true, true},
    {fchmodat2_number, Kind::set_attributes, 1, true, true, 3},
    {SYS_chown, Kind::set_attributes, 0, false, true},
    {SYS_fchownat, Kind::set_attributes, 1, true, true, 4},
    {SYS_utime, Kind::set_attributes, 0, false, true},
    {SYS_utimes, Kind::set_attributes, 0, false, true},
    {SYS_utimensat, Kind::set_attributes, 1, true, true, 3},
    {SYS_setxattr, Kind::set_attributes, 0, false, true},
    {SYS_truncate, Kind::truncate, 0, false, true},
    {SYS_mkdir, Kind::make_folder, 0, false, false},
    {SYS_mkdirat, Kind::make_folder, 1, true, false},
    {SYS_symlink, Kind::make_special, 1, false, false},
    {SYS_symlinkat, Kind::make_special, 2, true, false},
    {SYS_mknod, Kind::make_special, 0, false, false},
    {SYS_mknodat, Kind::make_special, 1, true, false},
    {SYS_unlink, Kind::remove, 0, false, false},
    {SYS_unlinkat, Kind::remove, 1, true, false},
    {SYS_rmdir, Kind::remove, 0, false, false},
    {SYS_link, Kind::hard_link, 0, false, false},
    {SYS_linkat, Kind::hard_link, 1, true, false},
    {SYS_rename, Kind::rename, 0, false, false},
    {SYS_renameat, Kind::rename, 1, true, false},
    {SYS_renameat2, Kind::rename, 1, true, false},
};

constexpr long unwatchable_calls[] = {SYS_clone,          SYS_fork,
                                      SYS_vfork,          SYS_execve,
                                      SYS_execveat,       SYS_alarm,
                                      SYS_setitimer,      SYS_timer_settime,
                                      SYS_kill,           SYS_tkill,
                                      SYS_tgkill,         SYS_pause,
                                      SYS_rt_sigsuspend,  SYS_rt_sigtimedwait,
                                      SYS_io_setup,       SYS_seccomp,
                                      SYS_io_uring_setup, SYS_arch_prctl};

constexpr long descriptor_calls[] = {
    SYS_lseek,      SYS_fsync,       SYS_fdatasync,     SYS_sync_file_range,
    SYS_flock,      SYS_fcntl,       SYS_ioctl,         SYS_fchmod,
    SYS_fchown,     SYS_msync,       SYS_pipe,          SYS_pipe2,
    SYS_socketpair, SYS_eventfd2,    SYS_memfd_create,  SYS_sendto,
    SYS_recvfrom,   SYS_getsockname, SYS_poll,          SYS_ppoll,
    SYS_select,     SYS_pselect6,    SYS_epoll_create1, SYS_epoll_ctl,
    SYS_epoll_wait};

FileCall naming_call(const SystemCall& call, const NamingCall& form) {
  const auto& arguments = call.arguments;
  const auto name_at = [&](std::size_t index) {
    return FileName{form.at ? static_cast<int>(arguments[index - 1]) : AT_FDCWD,
                    pointer<char>(arguments[index]), index, form.follows};
  };
  FileCall file{form.kind, name_at(form.index)};
  const bool has_path = file.name.path != nullptr && *file.name.path != '\0';
  if (call.number == SYS_stat || call.number == SYS_lstat || call.number == SYS_newfstatat)
    file.status = pointer<struct stat>(arguments[form.index + 1]);
  if (call.number == SYS_statx) file.extended_status = pointer<struct statx>(arguments[4]);
  if (!has_path && form.kind != Kind::hard_link)
    return {
        .kind = Kind::descriptor, .status = file.status, .extended_status = file.extended_status};
  if (form.flags != 0) file.name.follows = (arguments[form.flags] & AT_SYMLINK_NOFOLLOW) == 0;
  if (form.kind >= Kind::hard_link) file.target = name_at(form.index + (form.at ? 2 : 1));
  if (form.kind == Kind::truncate) file.written.range.begin = arguments[1];
  if (form.kind == Kind::open) {
    const long given = arguments[form.index + 1];
    file.flags = call.number == SYS_creat     ? O_WRONLY | O_CREAT | O_TRUNC
                 : call.number == SYS_openat2 ? static_cast<int>(*pointer<long>(given))
                                              : static_cast<int>(given);
    file.name.follows = (file.flags & (O_NOFOLLOW | O_EXCL)) == 0;
  }
  return file;
}

FileSpan span(long descriptor, off_t offset, off_t length) {
  FileSpan bytes{static_cast<int>(descriptor)};
  if (fstat(bytes.fd, &bytes.status) != 0 || !S_ISREG(bytes.status.st_mode)) return {};
  const off_t begin = std::max<off_t>(offset == here ? lseek(bytes.fd, 0, SEEK_CUR) : offset, 0);
  bytes.range = {begin, length < 0 || length > all - begin ? all : begin + length};
  return bytes;
}

FileCall reading(long fd, off_t offset, off_t length) {
  return {.kind = Kind::descriptor, .read = span(fd, offset, length)};
}

FileCall writing(long fd, off_t offset, off_t length, bool appends = false) {
  FileCall file{.kind = Kind::descriptor, .written = span(fd, offset, length), .gives_count = true};
  // Linux appends even where the call names an offset.
  if (file.written && (appends || (fcntl(file.written.fd, F_GETFL) & O_APPEND) != 0))
    file.written.range = {file.written.status.st_size, all};
  return file;
}

off_t length_of_vector(const SystemCall& call) {
  std::size_t length = 0;
  for (long index = 0; index < std::min<long>(call.arguments[2], IOV_MAX); ++index)
    length += pointer<iovec>(call.arguments[1])[index].iov_len;
  return static_cast<off_t>(length);
}

off_t offset_at(long address) { return address != 0 ? *pointer<off_t>(address) : here; }

FileCall copying(long from, long from_offset, long to, long to_offset, off_t length) {
  FileCall file = writing(to, offset_at(to_offset), length);
  file.read = span(from, offset_at(from_offset), length);
  return file;
}

/// For a call that may or may not change the bytes.
FileCall exposing(long fd, off_t offset, off_t length) {
  FileCall file = reading(fd, offset, length);
  file.written = file.read;
  return file;
}

}  // namespace

FileCall file_call_of(const SystemCall& call) {
  const auto& [a, b, c, d, e, f] = call.arguments;
  switch (call.number) {
    case SYS_read:
      return reading(a, here, c);
    case SYS_pread64:
      return reading(a, d, c);
    case SYS_readv:
      return reading(a, here, length_of_vector(call));
    case SYS_preadv:
    case SYS_preadv2:
      return reading(a, d, length_of_vector(call));
    case SYS_write:
      return writing(a, here, c);
    case SYS_pwrite64:
      return writing(a, d, c);
    case SYS_writev:
      return writing(a, here, length_of_vector(call));
    case SYS_pwritev:
      return writing(a, d, length_of_vector(call));
    case SYS_pwritev2:
      return writing(a, d, length_of_vector(call), (f & RWF_APPEND) != 0);
    case SYS_sendfile:
      return copying(b, c, a, 0, d);
    case SYS_splice:
    case SYS_copy_file_range:
      return copying(a, b, c, d, e);
    case SYS_ftruncate:
      return {.kind = Kind::descriptor, .written = span(a, b, all)};
    case SYS_fallocate:
      return exposing(a, c, (b & ~FALLOC_FL_KEEP_SIZE) == 0 ? 0 : all);
    case SYS_mmap:
      if ((d & MAP_ANONYMOUS) != 0) return {};
      if ((d & MAP_SHARED) == 0 || (fcntl(static_cast<int>(e), F_GETFL) & O_ACCMODE) != O_RDWR)
        return reading(e, f, b);
      return exposing(e, f, b);
    case SYS_fstat:
      return {.kind = Kind::descriptor, .status = pointer<struct stat>(b)};
    case SYS_getdents64:
      return {Kind::list_folder};
    case SYS_rt_sigaction:
      return {a == SIGSYS ? Kind::unwatchable : Kind::other};
    default:
      break;
  }
  const auto* form = std::ranges::find(naming_calls, call.number, &NamingCall::number);
  if (form != std::end(naming_calls)) return naming_call(call, *form);
  if (std::ranges::count(descriptor_calls, call.number) > 0) return {Kind::descriptor};
  return {std::ranges::count(unwatchable_calls, call.number) > 0 ? Kind::unwatchable : Kind::other};
}

#else

FileCall file_call_of(const barrier::SystemCall& /*call*/) { return {Kind::unwatchable}; }

#endif

}  // namespace metasync
