// The program gets a mount namespace of its own. There its working folder is an overlay, whose
// changed files go to a folder among the branch's logs, and most other places are read-only.
#include "metasync/daemon/private_files.hpp"

#include <fcntl.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <filesystem>

#include "metasync/daemon/installation.hpp"
#include "metasync/daemon/process.hpp"
#include "metasync/os/local_socket.hpp"

namespace metasync::daemon {
namespace {

namespace fs = std::filesystem;

/// Each overlay needs a folder of its own on the file system of its changed files.
constexpr const char* work_folder = ".overlays";

bool shares_files() {
  const char* setting = std::getenv(share_variable);
  return setting != nullptr && std::string_view(setting) == "1";
}

void write_setting(const char* path, const std::string& text) {
  const os::Fd file(os::checked(open(path, O_WRONLY | O_CLOEXEC), path));
  os::checked(os::write_all(file.get(), text) ? 0 : -1, path);
}

void enter_namespace() {
  const uid_t user = geteuid();
  const gid_t group = getegid();
  // Where that is allowed, the program keeps its rights over other users' files.
  if (unshare(CLONE_NEWNS) != 0) {
    os::checked(unshare(CLONE_NEWUSER | CLONE_NEWNS), "cannot make a user namespace");
    write_setting("/proc/self/setgroups", "deny");
    write_setting("/proc/self/uid_map", cat(user, ' ', user, " 1"));
    write_setting("/proc/self/gid_map", cat(group, ' ', group, " 1"));
  }
  os::checked(mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr), "cannot change mounts");
}

os::Fd folder_at(const fs::path& path) {
  return os::Fd(os::checked(open(path.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC), path.string()));
}

/// It needs no escaping in a mount's options, and stays right once the folder is covered.
std::string name_of(const os::Fd& folder) { return cat("/proc/self/fd/", folder.get()); }

int set_writable(const std::string& path, bool is_writable, unsigned flags) {
  mount_attr attributes{};
  (is_writable ? attributes.attr_clr : attributes.attr_set) = MOUNT_ATTR_RDONLY;
  return mount_setattr(AT_FDCWD, path.c_str(), flags, &attributes, sizeof attributes);
}

void cover(const fs::path& folder, const fs::path& changed, const fs::path& scratch) {
  const fs::path logs = changed.parent_path();
  const fs::path work = logs / work_folder / os::random_name();
  fs::create_directories(changed);
  fs::create_directories(work);
  enter_namespace();
  const os::Fd lower = folder_at(folder);
  const os::Fd upper = folder_at(changed);
  const os::Fd spare = folder_at(work);
  const std::array own = {std::pair(logs, folder_at(logs)), std::pair(scratch, folder_at(scratch))};
  const std::string layers = cat("lowerdir=", name_of(lower), ",upperdir=", name_of(upper),
                                 ",workdir=", name_of(spare), ",userxattr,volatile");
  os::checked(mount("overlay", folder.c_str(), "overlay", 0, layers.c_str()),
              cat("cannot lay ", changed.string(), " over ", folder.string()));
  for (const auto& [path, real] : own)
    os::checked(mount(name_of(real).c_str(), path.c_str(), nullptr, MS_BIND, nullptr),
                path.string());
  os::checked(set_writable("/", false, AT_RECURSIVE), "cannot make the mounts read-only");
  for (const fs::path& path : {folder, logs, scratch})
    os::checked(set_writable(path, true, 0), path.string());
  for (const char* path : {"/proc", "/dev/shm"}) set_writable(path, true, 0);
  // The old working folder lies under the overlay.
  fs::current_path(folder);
  setenv("TMPDIR", scratch.c_str(), 1);
}

std::string advice() {
  return cat("\nif it writes no file that matters, set ", share_variable, "=1");
}

/// Empty if there are namespaces.
const std::string& obstacle() {
  static const std::string why = []() -> std::string {
    const pid_t pid = os::checked(fork(), "cannot start a process");
    if (pid == 0) {
      try {
        enter_namespace();
      } catch (const Error&) {
        _exit(1);
      }
      _exit(0);
    }
    int status = 0;
    TEMP_FAILURE_RETRY(waitpid(pid, &status, 0));
    return status == 0 ? "" : "this machine allows no user namespaces";
  }();
  return why;
}

}  // namespace

std::vector<std::string> private_start(const SimulatorPlan& simulator, const std::string& logs) {
  if (shares_files()) return {};
  return {own_program(), private_subcommand, fs::absolute(logs) / (simulator.name + ".written")};
}

std::string why_not_private(const SimulatorPlan& simulator) {
  if (shares_files()) return {};
  const std::string why = simulator.placement.is_null() ? obstacle() : "it runs on another host";
  if (why.empty()) return {};
  return cat("simulator ", quote(simulator.name), " must be started again for a branch, and its ",
             "files cannot be kept apart from its parent's: ", why, advice());
}

void prepare_branch_logs(const std::string& logs, const Plan& plan) {
  try {
    if (fs::create_directory(logs)) return;
    for (const SimulatorPlan& simulator : plan.simulators) {
      for (const char* suffix : {".log", ".files", ".written"})
        fs::remove_all(cat(logs, '/', simulator.name, suffix));
    }
  } catch (const fs::filesystem_error& error) {
    throw SpecError(cat("cannot write ", logs, ": ", error.code().message()));
  }
}

void remove_overlay_work(const std::string& logs) {
  std::error_code ignored;
  const fs::path all = fs::path(logs) / work_folder;
  // The kernel leaves a folder in each that nobody may read.
  for (const fs::directory_entry& one : fs::directory_iterator(all, ignored))
    fs::permissions(one.path() / "work", fs::perms::owner_all, ignored);
  fs::remove_all(all, ignored);
}

void run_privately(const std::vector<std::string>& words) {
  const char* scratch = std::getenv("METASYNC_SCRATCH");
  if (words.size() < 2 || scratch == nullptr)
    throw SpecError("this subcommand is for the daemon's own use");
  try {
    cover(fs::current_path(), words[0], scratch);
  } catch (const std::exception& error) {
    throw Error(cat("its files cannot be kept apart from those of the branch's parent: ",
                    error.what(), advice()));
  }
  std::vector<char*> command;
  for (const std::string& word : std::span(words).subspan(1))
    command.push_back(const_cast<char*>(word.c_str()));
  command.push_back(nullptr);
  execvp(command[0], command.data());
  throw Error(cat("cannot start ", quote(words[1]), ": ", std::strerror(errno)));
}

}  // namespace metasync::daemon
