#include "wrapper-sdk/src/branch_files.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>

#include "metasync/model/value.hpp"
#include "wrapper-sdk/src/effects.hpp"

namespace metasync {
namespace {

namespace fs = std::filesystem;
using Kind = FileCall::Kind;
using State = ParentFiles::State;

constexpr std::string_view outside = "/_root";

bool is_below(const std::string& path, const std::string& folder) {
  return path.starts_with(folder) && (path.size() == folder.size() || path[folder.size()] == '/');
}

fs::file_type type_of(const std::string& path) {
  std::error_code ignored;
  return fs::symlink_status(path, ignored).type();
}

os::Fd open_or_throw(const std::string& path, int flags, mode_t mode = 0) {
  const std::string what = cat("cannot open ", quote(as_utf8(path)));
  return os::Fd(os::checked(open(path.c_str(), flags | O_CLOEXEC, mode), what));
}

os::Fd nameless_file() {
  return os::Fd(os::checked(memfd_create("branch", MFD_CLOEXEC), "cannot make a file in memory"));
}

bool is_database(int fd) {
  char start[16] = {};
  return pread(fd, start, sizeof start, 0) > 0 && std::memcmp(start, "SQLite format 3", 16) == 0;
}

/// Python does without its compiled modules, which the parent writes as it imports them.
bool is_cache(const std::string& name) { return name.find("/__pycache__") != std::string::npos; }

long make(const barrier::SystemCall& call, UndoLog* undo) {
  if (undo == nullptr) return call.make();
  const FileCall file = file_call_of(call);
  undo->before(file);
  const long result = call.make();
  undo->after(file, result);
  return result;
}

void set_path(barrier::SystemCall& call, const FileName& name, const std::string& path) {
  call.arguments[name.index] = reinterpret_cast<long>(path.c_str());
}

}  // namespace

BranchFiles::BranchFiles(std::int64_t parted, bool keep)
    : working_folder_(fs::current_path()), parent_(working_folder_, parted, keep) {}

std::string BranchFiles::place_of(const std::string& name, const std::string& folder) const {
  return is_below(name, working_folder_) ? folder + name.substr(working_folder_.size())
                                         : cat(folder, outside, name);
}

std::string BranchFiles::name_of(const std::string& path) const {
  if (folder_.empty() || !is_below(path, folder_)) return path;
  const std::string rest = path.substr(folder_.size());
  return is_below(rest, std::string(outside)) ? rest.substr(outside.size())
                                              : working_folder_ + rest;
}

bool BranchFiles::is_own(const std::string& name) const {
  for (fs::path path = name; path.has_filename(); path = path.parent_path()) {
    if (own_.contains(path)) return true;
  }
  return false;
}

std::string BranchFiles::shown(const std::string& name) const {
  if (!name.starts_with('/')) return "a temporary file";
  const bool is_near = name.starts_with(working_folder_ + '/');
  return quote(as_utf8(is_near ? name.substr(working_folder_.size() + 1) : name));
}

Error BranchFiles::lost(std::string_view deed, const std::string& name) const {
  return Error(cat(deed, ' ', shown(name),
                   ", which has changed outside the branch since that began",
                   "\nlet the parent wait until the branch has ended",
                   keep_ ? "" : ", or keep the branch's files"));
}

void BranchFiles::complete(int copy, bool is_read_back) {
  if (!keep_ && !is_read_back) return copies_.fill_if_short(copy);
  if (!copies_.fill(copy) && keep_) throw lost("needs a copy of", name_of(file_key(copy)));
}

void BranchFiles::complete(const std::string& place) {
  std::error_code ignored;
  if (type_of(place) == fs::file_type::directory) {
    for (const auto& entry : fs::directory_iterator(place, ignored)) complete(entry.path());
  } else if (copies_.has(place)) {
    complete(open_or_throw(place, O_RDONLY).get(), false);
  }
}

void BranchFiles::copy_file(const std::string& from, const std::string& to, State state,
                            bool appends) {
  os::Fd original = open_or_throw(from, O_RDONLY);
  struct stat status{};
  fstat(original.get(), &status);
  const os::Fd file = open_or_throw(to, O_RDWR | O_CREAT | O_TRUNC, status.st_mode | S_IWUSR);
  const bool is_lost = state == State::changed;
  const off_t length = (is_lost ? parent_.length_of(from) : std::nullopt).value_or(status.st_size);
  // The parent runs the same program, so it too has appended.
  if (is_lost && appends && parent_.has_only_grown(from)) {
    for (off_t at = 0; at < length;) {
      if (sendfile(file.get(), original.get(), &at, length - at) <= 0)
        throw Error(cat("cannot copy ", shown(from), " into ", quote(as_utf8(folder_))));
    }
    return;
  }
  // A database is read back in each transaction.
  const bool is_read_back = is_database(original.get());
  copies_.add(file.get(), std::move(original), length, is_lost);
  if (is_read_back && !keep_) complete(file.get(), true);
}

void BranchFiles::copy(const std::string& from, const std::string& to, bool appends) {
  const bool is_parents = name_of(from) == from;
  const State state = is_parents ? parent_.state_of(from) : State::unchanged;
  struct stat status{};
  if (state == State::created || lstat(from.c_str(), &status) != 0) return;
  if (S_ISDIR(status.st_mode)) {
    fs::create_directory(to);
    for (const auto& entry : fs::directory_iterator(from)) {
      if (!is_parents || (!own_.contains(entry.path()) && entry.path() != folder_))
        copy(entry.path(), fs::path(to) / entry.path().filename(), false);
    }
  } else if (S_ISLNK(status.st_mode)) {
    fs::copy_symlink(from, to);
  } else if (S_ISREG(status.st_mode)) {
    copy_file(from, to, state, appends);
  } else {
    throw Error(cat("changes ", shown(from), ", which is no regular file"));
  }
}

void BranchFiles::take(const std::string& name, bool appends, UndoLog* undo) {
  const fs::path above = fs::path(name).parent_path();
  if (!is_own(above) && parent_.state_of(above) == State::created) take(above, false, undo);
  if (is_own(name)) return;
  const std::string place = place_of(name);
  if (type_of(above) == fs::file_type::directory || parent_.state_of(above) == State::removed)
    fs::create_directories(fs::path(place).parent_path());
  // A folder's place may already hold files of the branch. Anything else there is left over.
  const auto next = own_.lower_bound(name + '/');
  if (next == own_.end() || !is_below(*next, name)) fs::remove_all(place);
  if (undo != nullptr) undo->before_replacing(place);
  copy(name, place, appends);
  own_.insert(name);
}

void BranchFiles::move_to(const std::string& folder, bool keep,
                          const std::vector<OpenFile>& files) {
  fs::create_directories(folder);
  const std::string target = fs::canonical(folder);
  if (is_below(working_folder_, target))
    throw Error(cat("its files cannot go to ", quote(as_utf8(target)), ", where its parent's are"));
  keep_ = keep;
  const std::string here = name_of(fs::current_path());
  std::map<int, std::string> names;
  for (const OpenFile& file : files) names[file.fd] = name_of(file.key);
  for (const std::string& name : own_) {
    if (is_own(fs::path(name).parent_path())) continue;
    const std::string place = place_of(name, target);
    fs::create_directories(fs::path(place).parent_path());
    fs::remove_all(place);
    copy(place_of(name), place, false);
  }
  for (const OpenFile& file : files) {
    if (!file.key.starts_with('/') || !file.is_written() || is_own(names[file.fd])) continue;
    const std::string place = place_of(file.key, target);
    fs::create_directories(fs::path(place).parent_path());
    copy_file(file.key, place, State::unchanged, false);
    own_.insert(file.key);
  }
  copies_.forget_outside(folder_ = target);
  if (is_own(here)) fs::current_path(place_of(here));
  for (const std::string& name : own_) complete(place_of(name));

  std::map<std::string, os::Fd> nameless;
  for (const OpenFile& file : files) {
    if (file.key.starts_with('/') || nameless.contains(file.key) ||
        !(file.is_written() || copies_.has(file.key)))
      continue;
    const int copy = (nameless[file.key] = nameless_file()).get();
    copies_.add(copy, open_or_throw(cat("/proc/self/fd/", file.fd), O_RDONLY), file.size, false);
    copies_.forget(file.key);
    // It was made to be read back.
    complete(copy, true);
  }
  reopen_files(files, [&](const OpenFile& file) {
    if (nameless.contains(file.key)) return cat("/proc/self/fd/", nameless[file.key].get());
    if (is_own(names[file.fd])) return place_of(names[file.fd]);
    shared_.insert(file.inode);
    return std::string();
  });
  const std::map<Inode, Inode> earlier = std::exchange(originals_, {});
  for (const OpenFile& file : files) {
    if (struct stat copy{}; fstat(file.fd, &copy) == 0 && inode_of(copy) != file.inode)
      originals_[inode_of(copy)] =
          earlier.contains(file.inode) ? earlier.at(file.inode) : file.inode;
    // A new database has its lock before it has its first page.
    if (!file.locks.empty()) complete(file.fd, true);
  }
}

void BranchFiles::adopt_written_files() {
  for (const auto& entry : fs::recursive_directory_iterator(folder_)) {
    const std::string name = name_of(entry.path());
    if (!entry.is_regular_file() || is_own(name)) continue;
    own_.insert(name);
    if (keep_) continue;
    // Which of its bytes are missing was known only to the worker that is gone.
    const os::Fd file = open_or_throw(entry.path(), O_RDWR);
    copies_.add(file.get(), nameless_file(), static_cast<off_t>(entry.file_size()), true);
  }
}

// Descriptors from before the file was taken must see what is written to its copy.
void BranchFiles::follow_with_readers(const std::string& name) {
  struct stat status{};
  if (stat(name.c_str(), &status) != 0 || !shared_.contains(inode_of(status))) return;
  std::vector<OpenFile> readers = survey_process(descriptors(), {.guarded = true}).files;
  std::erase_if(readers, [&](const OpenFile& file) { return file.key != name; });
  reopen_files(readers, [&](const OpenFile&) { return place_of(name); });
}

std::string BranchFiles::path_to_read(const std::string& name, const FileCall& file) {
  if (is_own(name)) return place_of(name);
  const State state = parent_.state_of(name);
  if (state == State::unchanged || (state == State::changed && file.kind == Kind::look))
    return name;
  // The empty path names no file.
  if (is_cache(name) || (state == State::created && file.kind == Kind::look)) return "";
  throw lost("reads", name);
}

long BranchFiles::change(barrier::SystemCall call, const FileCall& file, const std::string& name,
                         UndoLog* undo) {
  const bool was_own = is_own(name);
  if (!was_own) {
    const State state = parent_.state_of(name);
    const bool is_folder = state == State::unchanged && type_of(name) == fs::file_type::directory;
    if (is_folder && file.kind == Kind::make_folder) return -EEXIST;
    if (is_folder && file.kind == Kind::open) return -EISDIR;
    if (is_folder && file.kind == Kind::set_attributes) return 0;
    if (state == State::removed && (file.flags & O_TRUNC) == 0) throw lost("needs", name);
  }
  take(name, (file.flags & O_APPEND) != 0, undo);
  const std::string place = place_of(name);
  set_path(call, file.name, place);
  std::string target;
  if (file.kind == Kind::rename) {
    const std::string new_name = file.target.resolve(name_of(file.target.start()));
    take(new_name, false, undo);
    set_path(call, file.target, target = place_of(new_name));
  }
  // A file that loses its name may still be open.
  const std::string& unnamed = file.kind == Kind::rename ? target : place;
  struct stat status{};
  const bool existed = lstat(unnamed.c_str(), &status) == 0;
  const long result = make(call, undo);
  if (result >= 0) {
    if (existed && (file.kind == Kind::remove || (file.kind == Kind::rename && target != place)))
      copies_.note_renamed(unnamed, nameless_key(status));
    if (file.kind == Kind::rename) copies_.note_renamed(place, target);
    if (file.kind == Kind::truncate || (file.flags & O_TRUNC) != 0)
      copies_.note_written(place, file.written.range);
    if (file.kind == Kind::open && fstat(static_cast<int>(result), &status) == 0) {
      shared_.erase(inode_of(status));
      if (!existed) originals_.erase(inode_of(status));
    }
  }
  if (!was_own) complete(place);
  if (!target.empty()) complete(target);
  if (!was_own && existed && (file.kind == Kind::open || file.kind == Kind::truncate))
    follow_with_readers(name);
  return result;
}

long BranchFiles::answer_by_name(barrier::SystemCall call, const FileCall& file, UndoLog* undo) {
  if (file.kind == Kind::hard_link || file.kind == Kind::make_special)
    throw Error("makes a link or a special file, which a branch cannot keep to itself");
  if (file.opens_nameless()) return nameless_file().release();
  const std::string name = file.name.resolve(name_of(file.name.start()));
  const fs::file_type type = is_own(name) ? fs::file_type::regular : type_of(name);
  if (file.kind == Kind::open && type != fs::file_type::regular &&
      type != fs::file_type::directory && type != fs::file_type::not_found &&
      type != fs::file_type::symlink) {
    if (is_harmless(call, -1)) return call.make();
    throw Error(cat("opens ", shown(name), ", which is no regular file"));
  }
  if (file.changes_name()) return change(call, file, name, undo);
  const std::string path = path_to_read(name, file);
  set_path(call, file.name, path);
  const long result = call.make();
  if (struct stat status{};
      file.kind == Kind::open && fstat(static_cast<int>(result), &status) == 0) {
    shared_.erase(inode_of(status));
    if (path == name) shared_.insert(inode_of(status));
  }
  return result;
}

// The descriptor's offset counts the entries that have been given. Removed names keep their turn.
long BranchFiles::list_folder(const barrier::SystemCall& call) const {
  const int fd = static_cast<int>(call.arguments[0]);
  const std::string folder = file_key(fd);
  if (!folder.starts_with('/') || name_of(folder) != folder) return call.make();
  std::set<std::string> names;
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator(folder, ignored)) names.insert(entry.path());
  for (const std::string& name : own_) {
    if (fs::path(name).parent_path() == folder) names.insert(name);
  }
  std::string entries;
  const off_t given = lseek(fd, 0, SEEK_CUR);
  off_t turn = 0;
  for (const std::string& name : names) {
    if (turn++ < given) continue;
    const bool is_ours = own_.contains(name);
    struct stat status{};
    if (lstat((is_ours ? place_of(name) : name).c_str(), &status) != 0 ||
        (!is_ours && parent_.state_of(name) == State::created))
      continue;
    dirent64 entry{status.st_ino, turn, 0, static_cast<unsigned char>(IFTODT(status.st_mode)), {}};
    const std::size_t length = fs::path(name).filename().string().copy(entry.d_name, NAME_MAX);
    entry.d_reclen = (offsetof(dirent64, d_name) + length + 8) / 8 * 8;
    if (std::ssize(entries) + entry.d_reclen > call.arguments[2]) break;
    entries.append(reinterpret_cast<const char*>(&entry), entry.d_reclen);
    lseek(fd, turn, SEEK_SET);
  }
  // NOLINTNEXTLINE(*-no-int-to-ptr)
  char* into = reinterpret_cast<char*>(call.arguments[1]);
  return static_cast<long>(entries.copy(into, entries.size()));
}

// SQLite stops writing to a database whose name no longer leads to the inode that it opened.
void BranchFiles::show_original(const FileCall& file) const {
  if (struct stat* status = file.status) {
    if (const auto original = originals_.find(inode_of(*status)); original != originals_.end())
      std::tie(status->st_dev, status->st_ino) = original->second;
  } else if (struct statx* status = file.extended_status) {
    const auto original =
        originals_.find({makedev(status->stx_dev_major, status->stx_dev_minor), status->stx_ino});
    if (original == originals_.end()) return;
    status->stx_dev_major = major(original->second.first);
    status->stx_dev_minor = minor(original->second.first);
    status->stx_ino = original->second.second;
  }
}

long BranchFiles::answer(const barrier::SystemCall& call, const FileCall& file, UndoLog* undo) {
  if (file.kind == Kind::list_folder) return list_folder(call);
  const long result =
      file.has_name() ? answer_by_name(call, file, undo) : answer_by_descriptor(call, file, undo);
  if (result == 0) show_original(file);
  return result;
}

long BranchFiles::answer_by_descriptor(const barrier::SystemCall& call, const FileCall& file,
                                       UndoLog* undo) {
  if (const FileSpan& read = file.read) {
    const bool is_shared = shared_.contains(inode_of(read.status));
    if (is_shared ? parent_.was_written(read.status)
                  : !copies_.empty() && !copies_.fill(read.fd, read.range))
      throw lost("reads", name_of(file_key(read.fd)));
  }
  if (undo != nullptr) undo->before(file);
  const long result = call.make();
  if (file.written && result >= 0 && !copies_.empty()) {
    ByteRange range = file.written.range;
    if (file.gives_count) range.end = range.begin + result;
    copies_.note_written(file_key(file.written.fd), range);
  }
  return result;
}

}  // namespace metasync
