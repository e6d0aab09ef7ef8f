#include "wrapper-sdk/src/parent_files.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <ctime>
#include <deque>
#include <filesystem>

#include "metasync/os/descriptor.hpp"

namespace metasync {
namespace {

namespace fs = std::filesystem;

std::int64_t nanos_of(const timespec& time) { return time.tv_sec * 1'000'000'000 + time.tv_nsec; }

std::optional<std::string> tail_of(const std::string& path, off_t length) {
  constexpr off_t most = 256;
  std::string tail(std::min(length, most), '\0');
  const os::Fd file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (pread(file.get(), tail.data(), tail.size(), length - std::ssize(tail)) != std::ssize(tail))
    return std::nullopt;
  return tail;
}

}  // namespace

std::int64_t time_by(clockid_t clock) {
  timespec now{};
  clock_gettime(clock, &now);
  return nanos_of(now);
}

ParentFiles::ParentFiles(const std::string& folder, std::int64_t parted, bool thorough)
    : parted_(parted) {
  const std::size_t most = thorough ? 5000 : 200;
  for (std::deque<std::string> folders{folder}; !folders.empty(); folders.pop_front()) {
    std::error_code failure;
    for (fs::directory_iterator entry(folders.front(), failure), end; entry != end;
         entry.increment(failure)) {
      if (listed_.size() == most) return;
      const std::string path = entry->path();
      struct stat status{};
      if (lstat(path.c_str(), &status) != 0) continue;
      const bool has_tail = thorough && S_ISREG(status.st_mode);
      listed_[path] = {status.st_size, has_tail ? tail_of(path, status.st_size) : std::nullopt};
      if (S_ISDIR(status.st_mode) && !entry->path().filename().string().starts_with('.'))
        folders.push_back(path);
    }
    if (!failure) complete_.insert(folders.front());
  }
}

ParentFiles::State ParentFiles::state_of(const std::string& path) const {
  struct stat status{};
  const bool is_listed = listed_.contains(path);
  if (lstat(path.c_str(), &status) != 0) return is_listed ? State::removed : State::unchanged;
  if (!is_listed && complete_.contains(fs::path(path).parent_path())) return State::created;
  const bool has_changed = S_ISREG(status.st_mode) && nanos_of(status.st_ctim) > parted_;
  return has_changed ? State::changed : State::unchanged;
}

// A file can be dated in the future, but the time of its status cannot.
bool ParentFiles::was_written(const struct stat& status) const {
  return std::min(nanos_of(status.st_mtim), nanos_of(status.st_ctim)) > parted_;
}

std::optional<off_t> ParentFiles::length_of(const std::string& path) const {
  const auto file = listed_.find(path);
  return file != listed_.end() ? std::optional(file->second.length) : std::nullopt;
}

bool ParentFiles::has_only_grown(const std::string& path) const {
  const auto file = listed_.find(path);
  return file != listed_.end() && file->second.tail &&
         file->second.tail == tail_of(path, file->second.length);
}

}  // namespace metasync
