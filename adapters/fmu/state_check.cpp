#include "adapters/fmu/state_check.hpp"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <string>
#include <vector>

#include "metasync/model/error.hpp"
#include "metasync/model/words.hpp"

namespace metasync::fmu {
namespace {

namespace fs = std::filesystem;

/// Seconds after which a check counts as hanging.
constexpr unsigned patience = 60;

bool has_threads() {
  struct stat status{};
  // Each thread is a folder, and so a link to its parent, which has two more.
  return stat("/proc/self/task", &status) == 0 && status.st_nlink > 3;
}

/// Keeps the copy from writing to the original's files, and from moving its place in them.
void isolate(const std::string& folder) {
  const rlimit no_core{};
  setrlimit(RLIMIT_CORE, &no_core);
  std::signal(SIGALRM, SIG_DFL);
  alarm(patience);
  fs::current_path(folder);
  const std::vector<fs::path> links(fs::directory_iterator("/proc/self/fd"), {});
  for (const fs::path& link : links) {
    const int number = std::stoi(link.filename());
    struct stat status{};
    if (fstat(number, &status) != 0) continue;
    const bool reads = S_ISREG(status.st_mode) && (fcntl(number, F_GETFL) & O_ACCMODE) == O_RDONLY;
    const int own = reads ? open(link.c_str(), O_RDONLY) : open("/dev/null", O_RDWR);
    if (reads) lseek(own, lseek(number, 0, SEEK_CUR), SEEK_SET);
    dup2(own, number);
    close(own);
  }
}

[[noreturn]] void run_in_copy(const std::function<bool()>& check, const std::string& folder) {
  try {
    isolate(folder);
    _exit(check() ? 0 : 1);
  } catch (...) {
    _exit(1);
  }
}

}  // namespace

bool survives(const std::function<bool()>& check) {
  if (has_threads()) return true;
  std::error_code unknown;
  const fs::path temporary = fs::temp_directory_path(unknown);
  std::string folder = (unknown ? "/tmp" : temporary) / "metasync-fmu-XXXXXX";
  const pid_t child = mkdtemp(folder.data()) != nullptr ? fork() : -1;
  if (child == 0) run_in_copy(check, folder);
  int status = 1;
  const int cause = errno;
  if (child > 0) TEMP_FAILURE_RETRY(waitpid(child, &status, 0));
  if (rmdir(folder.c_str()) != 0) fs::remove_all(folder, unknown);
  if (child < 0) throw Error(cat("cannot try the FMU's state functions: ", std::strerror(cause)));
  return status == 0;
}

}  // namespace metasync::fmu
