// The `fmu` adapter. It also starts the work of `metasync import`, and answers its questions.
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <memory>
#include <string_view>

#include "adapters/fmu/adapter.hpp"
#include "adapters/fmu/python.hpp"
#include "adapters/fmu/questions.hpp"

namespace metasync::fmu {
namespace {

/// The reader of system files is in Python, and lies beside this program.
int hand_over_to_importer(char** words) {
  const std::string own = std::filesystem::read_symlink("/proc/self/exe");
  std::string importer = own + "-import";
  words[0] = importer.data();
  words[1] = const_cast<char*>(own.c_str());
  execv(words[0], words);
  std::cerr << "`metasync import` is not part of this build\n"
               "it needs Python's headers: `apt install python3-dev`, then build metasync again\n";
  return 1;
}

int serve(bool has_command) {
  // An FMU whose peer has gone gets an error that it can report, instead of dying.
  std::signal(SIGPIPE, SIG_IGN);
  // OpenBLAS would start threads when it is loaded, and a process with threads has no snapshots.
  setenv("OPENBLAS_NUM_THREADS", "1", 1);
  const int status = run_sessions([&](Session& session) {
    if (has_command)
      throw Error("the fmu adapter takes no `command`; write `params: {file: model.fmu}`");
    const auto adapter = std::make_shared<Adapter>(session);
    return Handlers{[adapter](Action& action) { adapter->act(action); },
                    [adapter] { adapter->finish(); }};
  });
  end_python();
  return status;
}

}  // namespace
}  // namespace metasync::fmu

int main(int argc, char** argv) {
  const std::string_view job = argc > 1 ? argv[1] : "";
  if (job == "--import") return metasync::fmu::hand_over_to_importer(argv);
  if (job != "--answer") return metasync::fmu::serve(argc > 1);
  metasync::fmu::answer_questions();
  return 0;
}
