#include "adapters/fmu/python.hpp"

#include <dlfcn.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <memory>
#include <string>
#include <utility>

#include "metasync/model/error.hpp"
#include "metasync/model/words.hpp"

namespace metasync::fmu {
namespace {

/// Prints the interpreter's path, and after a null character that of its shared library. A
/// relocatable installation has the library under its prefix, and not where it was built.
constexpr const char* question = R"sh("${METASYNC_PYTHON:-python3}" -I -c '
import os, sys, sysconfig
own = "libpython%s.so.1.0" % sysconfig.get_config_var("LDVERSION")
folders = sysconfig.get_config_var("LIBDIR"), os.path.join(sys.base_prefix, "lib")
found = [path for folder in folders if os.path.exists(path := os.path.join(folder, own))]
sys.stdout.buffer.write(os.fsencode(sys.executable + "\0" + (found + [own])[0]))')sh";

void* library = nullptr;
void* main_thread = nullptr;

/// Each of these functions is in Python's stable ABI.
template <class Result, class... Arguments>
Result call(const char* name, Arguments... arguments) {
  void* address = dlsym(library, name);
  if (address == nullptr) throw Error(cat("Python's library lacks the function ", name));
  return reinterpret_cast<Result (*)(Arguments...)>(address)(arguments...);
}

std::string ask_interpreter() {
  // NOLINTNEXTLINE(bugprone-command-processor): the command is a constant.
  const std::unique_ptr<FILE, int (*)(FILE*)> pipe(popen(question, "re"), pclose);
  std::string answer;
  for (int byte = 0; pipe && (byte = std::fgetc(pipe.get())) != EOF;)
    answer += static_cast<char>(byte);
  return answer;
}

}  // namespace

void start_python() {
  if (library != nullptr) return;
  const std::string answer = ask_interpreter();
  const std::size_t gap = answer.find('\0');
  if (gap == std::string::npos)
    throw Error(
        "it needs Python, which did not start\n`apt install python3`, or set METASYNC_PYTHON");
  const std::string program = answer.substr(0, gap);
  library = dlopen(&answer[gap + 1], RTLD_NOW | RTLD_GLOBAL);
  if (library == nullptr) {
    throw Error(cat("it needs the shared library of ", program, ": ", dlerror(),
                    "\n`apt install libpython3-dev`, or set METASYNC_PYTHON to a Python that was "
                    "built with --enable-shared"));
  }
  // A library made by PythonFMU releases its state twice at exit: among the static destructors, and
  // again as it is unloaded. So the process ends between the two.
  on_exit(
      [](int status, void*) {
        std::fflush(nullptr);
        _exit(status);
      },
      nullptr);
  // From its program's name, the interpreter finds its virtual environment.
  call<void>("Py_SetProgramName", call<wchar_t*>("Py_DecodeLocale", program.c_str(),
                                                 static_cast<std::size_t*>(nullptr)));
  call<void>("Py_InitializeEx", 0);
  main_thread = call<void*>("PyEval_SaveThread");
}

void end_python() {
  if (main_thread == nullptr || call<int>("Py_IsInitialized") == 0) return;
  call<void>("PyEval_RestoreThread", std::exchange(main_thread, nullptr));
  call<int>("Py_FinalizeEx");
}

}  // namespace metasync::fmu
