#include "wrapper-sdk/src/process_survey.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <memory>
#include <sstream>

#include "metasync/model/value.hpp"
#include "metasync/os/birth.hpp"
#include "metasync/os/descriptor.hpp"
#include "metasync/os/output_buffer.hpp"
#include "wrapper-sdk/src/effects.hpp"
#include "wrapper-sdk/src/file_calls.hpp"

namespace metasync {
namespace {

constexpr const char* child_obstacle = "it has a child process, which a fork does not copy";
constexpr const char* timer_obstacle = "it has set a timer, which a fork does not copy";

/// Negative if /proc is not mounted.
long thread_count() {
  struct stat status{};
  // Each thread is a folder, and so a link to its parent, which has two more.
  return stat("/proc/self/task", &status) == 0 ? static_cast<long>(status.st_nlink) - 2 : -1;
}

std::string shown_path(int fd) { return quote(as_utf8(os::path_of(fd))); }

std::string shared_mapping() {
  std::ifstream maps("/proc/self/maps");
  for (std::string line; std::getline(maps, line);) {
    const std::string rights = line.substr(line.find(' ') + 1, 4);
    if (rights[1] == 'w' && rights[3] == 's' && line.find("memfd:metasync") == std::string::npos) {
      return line.substr(std::min(line.find('/'), line.size()));
    }
  }
  return {};
}

bool holds_lock(int fd) {
  std::ifstream facts(cat("/proc/self/fdinfo/", fd));
  for (std::string line; std::getline(facts, line);) {
    if (line.starts_with("lock:")) return true;
  }
  return false;
}

bool has_timer() {
  for (const auto kind : {ITIMER_REAL, ITIMER_VIRTUAL, ITIMER_PROF}) {
    if (itimerval timer{}; getitimer(kind, &timer) == 0 && timerisset(&timer.it_value)) return true;
  }
  return std::ifstream("/proc/self/timers").peek() != EOF;
}

std::string process_obstacle(bool guarded) {
  if (siginfo_t child{}; waitid(P_ALL, 0, &child, WEXITED | WNOHANG | WNOWAIT) == 0)
    return child_obstacle;
  if (std::string obstacle = shared_memory_obstacle(); !obstacle.empty()) return obstacle;
  return guarded && has_timer() ? timer_obstacle : "";
}

/// A snapshot runs this program and leads a process group in this session.
bool is_snapshot(pid_t child) {
  std::error_code gone;
  const std::filesystem::path program =
      std::filesystem::read_symlink(cat("/proc/", child, "/exe"), gone);
  return gone || (getpgid(child) == child && getsid(child) == getsid(0) &&
                  program == std::filesystem::read_symlink("/proc/self/exe", gone));
}

bool has_child_but_snapshots() {
  if (siginfo_t child{}; waitid(P_PGID, getpgrp(), &child, WEXITED | WNOHANG | WNOWAIT) == 0)
    return true;
  std::ifstream children(cat("/proc/self/task/", getpid(), "/children"));
  return !std::all_of(std::istream_iterator<pid_t>(children), {}, is_snapshot);
}

/// Empty unless one of the files is open for writing and also mapped into memory.
std::string mapped_file(const std::vector<OpenFile>& files) {
  std::ifstream maps("/proc/self/maps");
  for (std::string line; std::getline(maps, line);) {
    for (const OpenFile& file : files) {
      if (file.is_written() && line.ends_with(file.key)) return file.key;
    }
  }
  return {};
}

bool is_log(int fd, const std::vector<int>& own) {
  const char* log = std::getenv(os::log_variable);
  const std::string identity = os::identity_of(fd);
  return (log != nullptr && identity == log) || os::OutputBuffer::is_one(fd) ||
         std::ranges::any_of(own, [&](int other) { return os::identity_of(other) == identity; });
}

/// Whether the copy can go on using the descriptor as it is, if that is not open only for reading.
bool needs_no_care(int fd, const struct stat& status, SurveyScope scope) {
  if (scope.guarded || S_ISDIR(status.st_mode)) return true;
  if (!scope.branches) return fd <= STDERR_FILENO || S_ISCHR(status.st_mode);
  return is_stateless_device(status) || (fd <= STDERR_FILENO && !S_ISREG(status.st_mode));
}

std::string file_obstacle(int fd, const struct stat& status, int flags, SurveyScope scope) {
  if (!S_ISREG(status.st_mode) || !os::path_of(fd).starts_with('/'))
    return cat("it has ", shown_path(fd), " open, which a fork would share");
  if ((flags & O_ACCMODE) != O_RDWR || !scope.commits) return {};
  return cat("it has ", shown_path(fd), " open for both reading and writing, and a commit ",
             "callback, whose writes a rollback cannot tell from those of actions");
}

/// A flag that is changed through one descriptor shows in its duplicates.
bool is_duplicate(const OpenFile& file, const OpenFile& other) {
  if (file.inode != other.inode || file.flags != other.flags || file.offset != other.offset)
    return false;
  fcntl(file.fd, F_SETFL, file.flags ^ O_NONBLOCK);
  const bool has_followed = fcntl(other.fd, F_GETFL) != other.flags;
  fcntl(file.fd, F_SETFL, file.flags);
  return has_followed;
}

/// From lines such as "lock: 1: POSIX ADVISORY WRITE 812 fe:00:131 1024 EOF".
std::vector<struct flock> record_locks(int fd) {
  std::vector<struct flock> locks;
  std::ifstream facts(cat("/proc/self/fdinfo/", fd));
  for (std::string line; std::getline(facts, line);) {
    if (!line.starts_with("lock:")) continue;
    std::istringstream text(line);
    const std::vector words(std::istream_iterator<std::string>(text), {});
    if (words.size() != 9 || words[2] != "POSIX") continue;
    struct flock& lock = locks.emplace_back();
    lock.l_type = words[4] == "WRITE" ? F_WRLCK : F_RDLCK;
    lock.l_start = std::stoll(words[7]);
    lock.l_len = words[8] == "EOF" ? 0 : std::stoll(words[8]) - lock.l_start + 1;
  }
  return locks;
}

/// The worker that had it has been killed, but may take a moment to die.
void take_lock(int fd, struct flock lock) {
  constexpr int pause_us = 500;
  constexpr int most_pauses = 20'000;
  for (int left = most_pauses; fcntl(fd, F_SETLK, &lock) != 0; --left) {
    if (left == 0) throw Error(cat("another process has taken its lock on ", shown_path(fd)));
    usleep(pause_us);
  }
}

OpenFile open_file(int fd, const struct stat& status, int flags,
                   const std::vector<OpenFile>& earlier) {
  OpenFile file{fd, flags, lseek(fd, 0, SEEK_CUR), status.st_size, inode_of(status), file_key(fd)};
  const auto first = std::ranges::find_if(earlier, std::bind_front(is_duplicate, file));
  if (first != earlier.end()) file.duplicates = first->fd;
  if ((flags & O_ACCMODE) == O_RDWR) file.locks = record_locks(fd);
  return file;
}

}  // namespace

std::vector<int> open_descriptors() {
  const std::unique_ptr<DIR, int (*)(DIR*)> folder(opendir("/proc/self/fd"), closedir);
  std::vector<int> numbers;
  while (const dirent* entry = folder ? readdir(folder.get()) : nullptr) {
    const auto number = static_cast<int>(std::strtol(entry->d_name, nullptr, 10));
    if (entry->d_name[0] != '.' && number != dirfd(folder.get())) numbers.push_back(number);
  }
  return numbers;
}

Survey survey_process(const std::vector<int>& own, SurveyScope scope) {
  Survey survey{{}, scope.thorough ? process_obstacle(scope.guarded) : ""};
  for (const int fd : open_descriptors()) {
    struct stat status{};
    if (!survey.obstacle.empty()) break;
    if (std::ranges::count(own, fd) > 0 || fstat(fd, &status) != 0) continue;
    const int flags = fcntl(fd, F_GETFL);
    const bool is_read = (S_ISREG(status.st_mode) || S_ISDIR(status.st_mode)) &&
                         (flags & (O_ACCMODE | O_PATH)) == O_RDONLY;
    if (scope.guarded && scope.thorough && S_ISREG(status.st_mode) && holds_lock(fd))
      survey.obstacle = cat("it holds a lock on ", shown_path(fd), ", which a fork may not keep");
    if (!is_read) {
      if (needs_no_care(fd, status, scope) || is_log(fd, own)) continue;
      survey.obstacle = file_obstacle(fd, status, flags, scope);
    }
    survey.files.push_back(open_file(fd, status, flags, survey.files));
  }
  return survey;
}

Survey survey_for_branch(const std::vector<int>& own) {
  if (has_child_but_snapshots()) return {{}, child_obstacle};
  if (has_timer()) return {{}, timer_obstacle};
  Survey survey = survey_process(own, {.branches = true});
  if (survey.obstacle.empty()) survey.obstacle = shared_memory_obstacle();
  if (!survey.obstacle.empty()) return survey;
  if (const std::string path = mapped_file(survey.files); !path.empty())
    survey.obstacle =
        cat("it writes to ", quote(as_utf8(path)), ", which it has mapped into memory");
  return survey;
}

std::string shared_memory_obstacle() {
  const std::string mapping = shared_mapping();
  return mapping.empty() ? "" : cat("it writes to the shared memory ", quote(as_utf8(mapping)));
}

std::string thread_obstacle() {
  // A thread that has been joined is still listed for a moment.
  constexpr int tries = 20;
  constexpr int pause_us = 100;
  for (int left = tries; left > 0 && thread_count() > 1; --left) usleep(pause_us);
  const long threads = thread_count();
  if (threads < 0) return "/proc is not mounted";
  if (threads == 1) return {};
  return cat("it has ", threads,
             " threads, and a fork keeps only one; OpenMP starts none under OMP_NUM_THREADS=1");
}

std::string lasting_thread_obstacle() {
  if (thread_count() > 1) {
    const pid_t child = fork();
    if (child == 0) _exit(0);
    if (child > 0) TEMP_FAILURE_RETRY(waitpid(child, nullptr, 0));
  }
  return thread_obstacle();
}

void reopen_files(const std::vector<OpenFile>& files,
                  const std::function<std::string(const OpenFile&)>& path_of) {
  for (const OpenFile& file : files) {
    std::string path = path_of(file);
    if (path.empty()) path = cat("/proc/self/fd/", file.fd);
    const int flags = file.flags & (O_ACCMODE | O_APPEND | O_NONBLOCK | O_SYNC);
    const os::Fd fresh(file.duplicates >= 0 ? dup(file.duplicates) : open(path.c_str(), flags));
    os::checked(fresh.get(), "cannot reopen " + os::path_of(file.fd));
    lseek(fresh.get(), file.offset, SEEK_SET);
    os::replace(file.fd, fresh);
  }
  // Closing any descriptor of a file drops the locks on it.
  for (const OpenFile& file : files) {
    for (const struct flock& lock : file.locks) take_lock(file.fd, lock);
  }
}

void rewind_files(std::vector<OpenFile> files, bool keep_written) {
  if (keep_written) std::erase_if(files, std::mem_fn(&OpenFile::is_written));
  // A written file that was renamed or removed has been put back as a new one.
  reopen_files(files, [&](const OpenFile& file) {
    const bool is_written = std::ranges::any_of(files, [&](const OpenFile& other) {
      return other.inode == file.inode && other.is_written();
    });
    return is_written && file.key.starts_with('/') && access(file.key.c_str(), F_OK) == 0 ? file.key
                                                                                          : "";
  });
  for (const OpenFile& file : files) {
    if (file.is_written())
      os::checked(ftruncate(file.fd, file.size), "cannot cut back " + os::path_of(file.fd));
  }
}

}  // namespace metasync
