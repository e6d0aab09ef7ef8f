#include "metasync/daemon/installation.hpp"

#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <sstream>

#include "metasync/os/text_file.hpp"

namespace metasync::daemon {
namespace {

namespace fs = std::filesystem;

fs::path home() { return fs::path(installation_prefix()) / "lib" / "metasync"; }

/// What the build left in a file under home(); empty if there is none.
std::string built_in(const fs::path& name) {
  std::error_code ignored;
  return fs::is_regular_file(home() / name, ignored) ? read_text(home() / name) : "";
}

std::string variable(const char* name, const char* fallback = "") {
  const char* value = std::getenv(name);
  return value != nullptr && *value != '\0' ? value : fallback;
}

std::string search_path() {
  return cat(variable("PATH", "/usr/local/bin:/usr/bin:/bin"), ':', (home() / "models").string());
}

bool runnable(const fs::path& path) {
  std::error_code ignored;
  return access(path.c_str(), X_OK) == 0 && !fs::is_directory(path, ignored);
}

/// A build tree names the checkout's Python, and a wheel that of the environment which it is in.
std::string python() {
  const fs::path named = fs::path(installation_prefix()) / built_in("interpreter");
  return runnable(named) ? named.string() : "python3";
}

std::string missing_adapter(const std::string& name) {
  const std::string advice = built_in(fs::path("advice") / name);
  return cat("the ", name, " adapter is not part of this build\n",
             advice.empty() ? "build metasync again without METASYNC_CORE_ONLY" : advice);
}

/// For the models and interpreters that the shipped scenarios run.
std::string how_to_install(const std::string& program) {
  if (const std::string advice = built_in(fs::path("advice") / program); !advice.empty())
    return '\n' + advice;
  constexpr std::pair<std::string_view, std::string_view> packages[] = {
      {"python3", "python3"},
      {"java", "default-jdk-headless"},
      {"octave", "octave"},
      {"octave-cli", "octave"}};
  for (const auto& [name, package] : packages) {
    if (name == program) return cat("\non Debian or Ubuntu: apt install ", package);
  }
  return {};
}

}  // namespace

std::string installation_prefix() { return fs::path(own_program()).parent_path().parent_path(); }

std::string own_program() {
  static const std::string path = fs::read_symlink("/proc/self/exe");
  return path;
}

std::vector<std::string> command_of(const SimulatorPlan& simulator) {
  std::vector<std::string> command = simulator.command;
  if (!simulator.adapter.empty())
    command.insert(command.begin(), home() / "adapters" / simulator.adapter);
  return command;
}

std::string working_folder(const SimulatorPlan& simulator, const std::string& folder) {
  return simulator.cwd.empty() ? folder : (fs::path(folder) / simulator.cwd).string();
}

Environment worker_environment(Environment environment) {
  if (environment.contains("PATH")) environment["PATH"] += cat(':', (home() / "models").string());
  if (environment.contains("PYTHONPATH"))
    environment["PYTHONPATH"].insert(0, cat((home() / "python").string(), ':'));
  return environment;
}

std::string missing_program(const SimulatorPlan& simulator, const std::string& spec_folder) {
  const std::string folder = working_folder(simulator, spec_folder);
  if (std::error_code ignored; !simulator.cwd.empty() && !fs::is_directory(folder, ignored))
    return cat("its `cwd`, ", folder, ", is not a folder");
  if (!simulator.adapter.empty() && !runnable(command_of(simulator)[0]))
    return missing_adapter(simulator.adapter);
  if (simulator.command.empty()) return {};
  const std::string& program = simulator.command[0];
  const fs::path beside = fs::path(folder) / program;
  if (program.find('/') != std::string::npos) {
    if (runnable(beside)) return {};
    return cat("the program ", quote(program),
               fs::exists(beside) ? " is not executable" : " does not exist", " in ", folder);
  }
  Environment environment = worker_environment(simulator.environment);
  std::istringstream path(environment.emplace("PATH", search_path()).first->second);
  for (std::string place; std::getline(path, place, ':');) {
    if (runnable(fs::path(folder) / place / program)) return {};
  }
  return cat("the program ", quote(program), " is not on the PATH",
             runnable(beside) ? cat("\ndid you mean ", quote("./" + program), "?")
                              : how_to_install(program));
}

void export_python() { setenv("METASYNC_PYTHON", python().c_str(), 0); }

void export_units() {
  const fs::path database = home() / "units" / "udunits2.xml";
  if (access(database.c_str(), R_OK) == 0) setenv("UDUNITS2_XML_PATH", database.c_str(), 0);
}

void export_installation() {
  const std::string modules = variable("PYTHONPATH");
  setenv("PYTHONPATH",
         cat((home() / "python").string(), modules.empty() ? "" : ":", modules).c_str(), 1);
  setenv("PATH", search_path().c_str(), 1);
  export_python();
  // A log must have its last lines even if the process is killed.
  setenv("PYTHONUNBUFFERED", "1", 0);
  setenv("GFORTRAN_UNBUFFERED_PRECONNECTED", "y", 0);
  // The order of a set of strings would otherwise differ between a run and its replay.
  setenv("PYTHONHASHSEED", "0", 0);
}

}  // namespace metasync::daemon
