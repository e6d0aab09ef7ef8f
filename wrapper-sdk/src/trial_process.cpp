#include "wrapper-sdk/src/trial_process.hpp"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <memory>

#include "wrapper-sdk/src/file_watch.hpp"
#include "wrapper-sdk/src/hidden_files.hpp"
#include "wrapper-sdk/src/process_survey.hpp"

namespace metasync {
namespace {

void send_nowhere(const std::vector<OpenFile>& files) {
  const os::Fd nowhere(open("/dev/null", O_WRONLY | O_CLOEXEC));
  for (const int log : {STDOUT_FILENO, STDERR_FILENO}) dup2(nowhere.get(), log);
  for (const OpenFile& file : files) {
    if ((file.flags & O_ACCMODE) != O_RDONLY) dup2(nowhere.get(), file.fd);
  }
}

std::string read_all(int fd) {
  std::string bytes;
  char piece[4096];
  for (ssize_t size = 0; (size = TEMP_FAILURE_RETRY(read(fd, piece, sizeof piece))) > 0;)
    bytes.append(piece, size);
  return bytes;
}

/// Where the files of a trial go if it runs as a branch does; otherwise empty. It does so in a
/// branch, and if it may read back what it writes.
std::string folder_for_trial(const Survey& survey) {
  std::string above = file_watch::branch_folder();
  if (above.empty()) {
    const auto reads_back = [](const OpenFile& file) { return (file.flags & O_ACCMODE) == O_RDWR; };
    if (std::ranges::none_of(survey.files, reads_back)) return {};
    const char* scratch = std::getenv("METASYNC_SCRATCH");
    above = scratch != nullptr ? scratch : std::filesystem::temp_directory_path();
  }
  return cat(above, "/_trial-", getpid());
}

bool is_removal(long number) {
#ifdef SYS_unlink
  if (number == SYS_unlink || number == SYS_rmdir) return true;
#endif
  return number == SYS_unlinkat;
}

}  // namespace

std::optional<Value> TrialProcess::start(const std::vector<int>& own, bool hide_effects) {
  const auto refuse = [](const std::string& obstacle) {
    if (obstacle.empty()) return;
    throw Error(cat("it cannot be copied for a trial step: ", obstacle,
                    "\ngive it save and restore, and `rollback: save`"));
  };
  const Survey survey =
      survey_process(file_watch::with_descriptors(own), {.guarded = hide_effects});
  const std::string folder = folder_for_trial(survey);
  refuse(survey.obstacle);
  refuse(lasting_thread_obstacle());
  if (hide_effects || !folder.empty()) refuse(shared_memory_obstacle());
  if (!folder.empty()) refuse(barrier::why_unavailable());
  auto [ours, theirs] = os::socket_pair(SOCK_STREAM);
  const pid_t child = os::checked(fork(), "cannot fork for a trial step");
  if (child == 0) {
    file_watch::forget_snapshots();
    answer_ = std::move(theirs);
    if (!folder.empty()) {
      std::vector<int> all_own = own;
      all_own.insert(all_own.end(), {answer_.get(), ours.get()});
      const std::string obstacle = file_watch::separate_files(all_own, folder, false);
      if (!obstacle.empty()) answer("obstacle", Value::string(obstacle));
      send_nowhere({});
      return std::nullopt;
    }
    // What it reads must not move the original's place in a file, and what it writes is not real.
    rewind_files(survey.files, true);
    send_nowhere(survey.files);
    if (!hide_effects) return std::nullopt;
    barrier::raise([this, files = std::make_shared<HiddenFiles>(own)](const auto& call) {
      const std::optional<long> result = files->answer(call);
      if (!result) answer("effect", Value::string(describe_effect(call)));
      return result;
    });
    return std::nullopt;
  }
  theirs = {};
  const std::string bytes = read_all(ours.get());
  int status = 0;
  TEMP_FAILURE_RETRY(waitpid(child, &status, 0));
  if (std::error_code ignored; !folder.empty()) std::filesystem::remove_all(folder, ignored);
  // A kill from outside says nothing about the step, so it must not steer the search.
  if (WIFSIGNALED(status) && (WTERMSIG(status) == SIGKILL || WTERMSIG(status) == SIGTERM))
    raise(SIGKILL);
  const Value said = bytes.empty() ? Value::object({}) : Value::from_bytes(bytes);
  if (!said["obstacle"].is_null()) refuse(std::string(said["obstacle"].as_string()));
  if (said["effect"].is_null()) return said["result"];
  throw Error(cat("in a trial step it ", said["effect"].as_string(), ", which cannot be hidden\n",
                  "leave that out where the action is a trial, or set `rollback: fork` if it may "
                  "happen more than once; a crossing can also have a root finder"));
}

void TrialProcess::answer(const std::string& key, const Value& value) {
  barrier::lower();
  _exit(os::write_all(answer_.get(), Value::object({{key, value}}).bytes()) ? 0 : 1);
}

void allow_only_removals(const std::vector<int>& own) {
  if (!barrier::why_unavailable().empty() || !lasting_thread_obstacle().empty()) _exit(0);
  send_nowhere({});
  barrier::raise([files = std::make_shared<HiddenFiles>(own)](const barrier::SystemCall& call) {
    const std::optional<long> result = is_removal(call.number) ? call.make() : files->answer(call);
    // A file that it has replaced only in memory must not lose its original to a removal.
    if (!result || files->has_written()) _exit(0);
    return result;
  });
}

}  // namespace metasync
