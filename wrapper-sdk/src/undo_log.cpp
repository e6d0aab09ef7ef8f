#include "wrapper-sdk/src/undo_log.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <ranges>

#include "metasync/model/value.hpp"

namespace metasync {

namespace fs = std::filesystem;

/// A record is this, a file's key, and bytes. Records are undone from the last to the first.
struct UndoLog::Header {
  // NOLINTNEXTLINE(performance-enum-size): the header is written as it is, so it has no padding.
  enum class Was : std::uint32_t { absent, folder, symbolic_link, file, bytes };

  Was was = Was::absent;
  mode_t mode = 0;
  /// The length of a file, or the place of the bytes.
  off_t offset = 0;
  off_t key_size = 0;
  off_t size = 0;
};

namespace {

constexpr off_t megabyte = 1 << 20;

os::Fd memory_file() {
  return os::Fd(os::checked(memfd_create("metasync-undo", MFD_CLOEXEC), "cannot make an undo log"));
}

std::string read_at(int fd, off_t offset, off_t size, std::string_view name) {
  std::string bytes(size, '\0');
  const ssize_t found = pread(fd, bytes.data(), bytes.size(), offset);
  if (found < 0) os::checked(-1, cat("cannot read ", quote(as_utf8(std::string(name)))));
  bytes.resize(found);
  return bytes;
}

bool write_at(int fd, off_t offset, std::string_view bytes) {
  return lseek(fd, offset, SEEK_SET) == offset && os::write_all(fd, bytes);
}

struct flock lock_of(short type, off_t begin, off_t length) {
  return {.l_type = type, .l_whence = SEEK_SET, .l_start = begin, .l_len = length, .l_pid = 0};
}

std::vector<std::string> names_in(const std::string& folder) {
  std::vector<std::string> names;
  std::error_code ignored;
  if (!fs::is_directory(fs::symlink_status(folder, ignored))) return names;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, ignored))
    names.push_back(entry.path().filename());
  return names;
}

/// Empty for a file with no name that the snapshot does not have, and so does not need.
os::Fd open_to_restore(const std::string& key, const std::vector<OpenFile>& files) {
  if (!key.starts_with('/')) {
    const auto file = std::ranges::find(files, key, &OpenFile::key);
    if (file == files.end()) return {};
    return os::Fd(os::checked(os::reopen(file->fd, O_WRONLY).release(), "cannot reopen a file"));
  }
  const auto attempt = [&] { return open(key.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600); };
  if (os::Fd file{attempt()}) return file;
  std::error_code ignored;
  fs::create_directories(fs::path(key).parent_path(), ignored);
  fs::permissions(key, fs::perms::owner_write, fs::perm_options::add, ignored);
  return os::Fd(os::checked(attempt(), cat("cannot put back ", quote(as_utf8(key)))));
}

}  // namespace

UndoLog::UndoLog(bool covers_all)
    : log_(memory_file()), turn_(memory_file()), covers_all_(covers_all) {}

UndoLog::Mark UndoLog::mark(const std::vector<OpenFile>& files) {
  entries_.clear();
  covered_.clear();
  for (const OpenFile& file : files) {
    if (file.is_written()) covered_.insert(file.inode);
    covers_all_ |= (file.flags & O_ACCMODE) == O_RDWR;
  }
  Mark mark{end_, os::reopen(log_.get(), O_RDONLY)};
  struct flock claim = lock_of(F_RDLCK, end_, 1);
  os::checked(fcntl(mark.claim.get(), F_OFD_SETLK, &claim), "cannot mark the undo log");
  if (end_ - collected_at_ > megabyte) collect_fossils();
  return mark;
}

void UndoLog::collect_fossils() {
  off_t needed = collected_at_ = end_;
  while (needed > 0) {
    struct flock earlier = lock_of(F_WRLCK, 0, needed);
    os::checked(fcntl(log_.get(), F_OFD_GETLK, &earlier), "cannot search the undo log");
    if (earlier.l_type == F_UNLCK) break;
    needed = earlier.l_start;
  }
  if (needed > 0) fallocate(log_.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, needed);
}

// The lock belongs to the process, so no snapshot inherits it.
void UndoLog::take_turn() {
  struct flock turn = lock_of(F_WRLCK, 0, 1);
  os::checked(TEMP_FAILURE_RETRY(fcntl(turn_.get(), F_SETLKW, &turn)), "cannot lock the undo log");
  has_turn_ = true;
}

void UndoLog::append(Header header, std::string_view key, std::string_view bytes) {
  if (!has_turn_) take_turn();
  header.key_size = std::ssize(key);
  header.size = std::ssize(bytes);
  std::string record(reinterpret_cast<const char*>(&header), sizeof header);
  record.append(key).append(bytes);
  os::checked(write_at(log_.get(), end_, record) ? 0 : -1, "cannot write the undo log");
  end_ += std::ssize(record);
}

UndoLog::Entry& UndoLog::note(const std::string& key, const struct stat* status) {
  if (const auto known = entries_.find(key); known != entries_.end()) return known->second;
  Entry entry{ByteRanges(), status == nullptr};
  std::error_code ignored;
  if (status == nullptr) {
    append({Header::Was::absent}, key);
  } else if (S_ISREG(status->st_mode)) {
    append({Header::Was::file, status->st_mode, status->st_size}, key);
    entry.unsaved = ByteRanges(status->st_size);
  } else if (S_ISDIR(status->st_mode)) {
    append({Header::Was::folder, status->st_mode}, key);
  } else if (S_ISLNK(status->st_mode)) {
    append({Header::Was::symbolic_link}, key, fs::read_symlink(key, ignored).string());
  } else {
    entry.is_cleared = true;
  }
  return entries_[key] = std::move(entry);
}

UndoLog::Entry& UndoLog::note(const std::string& path) {
  struct stat status{};
  return note(path, lstat(path.c_str(), &status) == 0 ? &status : nullptr);
}

// Closing a second descriptor of a file drops the process's locks on it, so `fd` is used if it can
// be read.
void UndoLog::save(const std::string& key, Entry& entry, ByteRange range, int fd) {
  const std::vector<ByteRange> parts = entry.unsaved.within(range);
  if (parts.empty()) return;
  os::Fd reader;
  if (fd < 0 || (fcntl(fd, F_GETFL) & (O_ACCMODE | O_DIRECT)) != O_RDWR) {
    reader = fd < 0 ? os::Fd(open(key.c_str(), O_RDONLY | O_CLOEXEC)) : os::reopen(fd, O_RDONLY);
    fd = os::checked(reader.get(), cat("cannot read ", quote(as_utf8(key))));
  }
  for (const ByteRange& part : parts) {
    for (off_t at = part.begin; at < part.end; at += megabyte)
      append({Header::Was::bytes, 0, at}, key,
             read_at(fd, at, std::min(megabyte, part.end - at), key));
  }
  entry.unsaved.remove(range);
}

void UndoLog::save(const FileSpan& span) {
  if (!covered_.contains(inode_of(span.status))) return;
  const std::string key = file_key(span.fd);
  save(key, note(key, &span.status), span.range, span.fd);
}

void UndoLog::before_replacing(const std::string& path) {
  Entry& entry = note(path);
  save(path, entry, {}, -1);
  if (!std::exchange(entry.is_cleared, true)) append({Header::Was::absent}, path);
  for (const std::string& name : names_in(path)) before_replacing(cat(path, '/', name));
}

void UndoLog::before_rename(const std::string& from, const std::string& to) {
  before_replacing(from);
  before_replacing(to);
  for (const std::string& name : names_in(from))
    before_rename(cat(from, '/', name), cat(to, '/', name));
}

bool UndoLog::covers(const FileName& name) {
  struct stat status{};
  if (name.path == nullptr || name.is_system()) return false;
  return covers_all_ = covers_all_ || (fstatat(name.folder, name.path, &status, 0) == 0 &&
                                       covered_.contains(inode_of(status)));
}

void UndoLog::before(const FileCall& call) {
  using Kind = FileCall::Kind;
  if (call.written) save(call.written);
  if (!call.changes_name()) return;
  if (call.kind == Kind::open) {
    struct stat status{};
    if (fstatat(call.name.folder, call.name.path, &status, 0) == 0 && !S_ISREG(status.st_mode))
      return;
    covers_all_ |= (call.flags & O_ACCMODE) == O_RDWR && !call.name.is_system();
  }
  if (!covers(call.name) && !covers(call.target)) return;
  const std::string path = call.name.resolve();
  if (call.kind == Kind::rename) return before_rename(path, call.target.resolve());
  if (call.kind == Kind::remove) {
    // A folder that is not empty stays.
    if (names_in(path).empty()) before_replacing(path);
    return;
  }
  if (call.kind == Kind::hard_link) {
    note(call.target.resolve());
    if (call.name.is_system() || *call.name.path == '\0') return;
  }
  Entry& entry = note(path);
  // A file with a second name can be changed under that one.
  if (call.kind == Kind::truncate || call.kind == Kind::hard_link || (call.flags & O_TRUNC) != 0)
    save(path, entry, call.written.range, -1);
}

void UndoLog::after(const FileCall& call, long result) {
  struct stat status{};
  if (covers_all_ && call.kind == FileCall::Kind::open && call.changes_name() &&
      !call.name.is_system() && fstat(static_cast<int>(result), &status) == 0)
    covered_.insert(inode_of(status));
}

void UndoLog::before_unwatched_calls() {
  for (const int fd : open_descriptors()) {
    FileSpan whole{fd};
    if ((fcntl(fd, F_GETFL) & O_ACCMODE) != O_RDWR || fstat(fd, &whole.status) != 0 ||
        !covered_.contains(inode_of(whole.status)))
      continue;
    save(whole);
    // SQLite would play back a journal that an undone transaction left.
    const std::string key = file_key(fd);
    if (key.starts_with('/')) before_replacing(key + "-journal");
  }
}

void UndoLog::undo(const Mark& mark, const std::vector<OpenFile>& files) {
  take_turn();
  std::vector<std::pair<Header, off_t>> records;
  const off_t end = lseek(log_.get(), 0, SEEK_END);
  Header header;
  for (off_t at = mark.offset; pread(log_.get(), &header, sizeof header, at) == sizeof header;) {
    const off_t key_at = at + static_cast<off_t>(sizeof header);
    at = key_at + header.key_size + header.size;
    // The worker may have been killed in its last record, and so before the change.
    if (at <= end) records.emplace_back(header, key_at);
  }
  for (const auto& [record, at] : std::views::reverse(records)) {
    const std::string key = read_at(log_.get(), at, record.key_size, "the undo log");
    const std::string bytes = read_at(log_.get(), at + record.key_size, record.size, key);
    const std::string what = cat("cannot put back ", quote(as_utf8(key)));
    std::error_code ignored;
    if (record.was == Header::Was::absent) {
      // A folder stays if another process has put something into it.
      fs::remove(key, ignored);
    } else if (record.was == Header::Was::folder) {
      fs::create_directories(key, ignored);
      chmod(key.c_str(), record.mode);
    } else if (record.was == Header::Was::symbolic_link) {
      fs::create_directories(fs::path(key).parent_path(), ignored);
      fs::create_symlink(bytes, key, ignored);
    } else if (const os::Fd file = open_to_restore(key, files); !file) {
      continue;
    } else if (record.was == Header::Was::bytes) {
      os::checked(write_at(file.get(), record.offset, bytes) ? 0 : -1, what);
    } else {
      os::checked(ftruncate(file.get(), record.offset), what);
      fchmod(file.get(), record.mode);
    }
  }
  os::checked(ftruncate(log_.get(), end_ = mark.offset), "cannot cut the undo log");
  entries_.clear();
  // A file that was put back under its name is a new one.
  for (const OpenFile& file : files) {
    if (struct stat status{}; file.is_written() && stat(file.key.c_str(), &status) == 0)
      covered_.insert(inode_of(status));
  }
}

}  // namespace metasync
