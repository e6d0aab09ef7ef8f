// A copy for the tests of `processes`. It draws from the C library's generators.
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <iostream>

#include "metasync/simulator.hpp"

namespace {

struct Cell : metasync::Simulator {
  std::string name;
  double sum = 0;
  double crash_at = -1;

  ~Cell() override { std::ofstream(name + ".end") << sum; }

  void init(metasync::Setup& setup) override {
    name = setup.name();
    crash_at = setup.param("crash_at", -1.0);
    if (setup.param("crasher", std::string()) != name) crash_at = -1;
    if (const int seed = setup.param("seed", 0); seed > 0) std::srand(seed);
  }

  void act(metasync::Action& action) override {
    if (action.seconds() == crash_at) std::abort();
    sum +=
        std::rand() % 100 + drand48();  // NOLINT(cert-msc30-c,cert-msc50-cpp,misc-predictable-rand)
    std::cout << name << " at " << action.seconds() << '\n';
    action.output("sum", sum);
  }
};

// Only the copy named in the param `loner` needs a process of its own.
int serve_with_loner() {
  return metasync::run_sessions([](metasync::Session& session) {
    metasync::Setup& setup = session.setup();
    if (setup.param("loner", std::string()) == setup.name())
      session.require_own_process("it is a loner");
    setup.output("pid", getpid());
    return metasync::Handlers{[](metasync::Action&) {}};
  });
}

}  // namespace

int main(int argc, char** argv) {
  return argc > 1 ? serve_with_loner() : metasync::serve<Cell>(argc, argv);
}
