// A ring of HELICS callback federates in one core: bench_helics_ring LIBRARY SIZE TICKS
#include <cstdio>
#include <cstdlib>

#include "helics_api.hpp"
#include "models.hpp"

namespace {

using bench::Handle;
using bench::Helics;
using bench::Number;

struct Ring {
  Helics helics;
  Number ticks = 0;
  double began = 0;
  double ended = 0;
};

/// Tick n is HELICS time n + 1, which leaves time 0 for the first outputs.
struct Member {
  Ring* ring = nullptr;
  Number state = 0;
  Handle federate = nullptr;
  Handle input = nullptr;
  Handle output = nullptr;

  /// Gives the time that it asks for next.
  double act(double time, int& request) {
    /// HELICS_ITERATION_REQUEST_NO_ITERATION and HELICS_ITERATION_REQUEST_HALT_OPERATIONS
    constexpr int go_on = 0;
    constexpr int halt = 5;
    if (time > 0) {
      if (ring->began == 0) ring->began = bench::monotonic_seconds();
      state = bench::mix(state, static_cast<Number>(ring->helics.get(input)));
    }
    ring->helics.publish(output, static_cast<double>(state));
    request = time < static_cast<double>(ring->ticks) ? go_on : halt;
    if (request == halt) ring->ended = bench::monotonic_seconds();
    return time + 1;
  }
};

Handle federate_info(const Helics& helics) {
  /// HELICS_PROPERTY_TIME_PERIOD and HELICS_FLAG_UNINTERRUPTIBLE
  constexpr int period = 140;
  constexpr int uninterruptible = 1;
  Handle info = helics.create_info();
  helics.set_core_name(info, "ring");
  helics.set_core_type(info, "inproc");
  helics.set_time(info, period, 1);
  helics.set_flag(info, uninterruptible, 1);
  return info;
}

void run(std::span<char*> words) {
  if (words.size() != 4) throw std::runtime_error("usage: bench_helics_ring LIBRARY SIZE TICKS");
  Ring ring{Helics(words[1]), std::stoll(words[3])};
  const Helics& helics = ring.helics;
  const Number size = std::stoll(words[2]);
  const std::string options = "--autobroker --federates=" + std::to_string(size);
  Handle core = helics.create_core("inproc", "ring", options.c_str());
  Handle info = federate_info(helics);
  std::vector<Member> members(size);
  for (Number number = 0; number < size; ++number) {
    Handle federate = helics.create_with_callbacks(("s" + std::to_string(number)).c_str(), info);
    const std::string supplier = "s" + std::to_string((number + size - 1) % size) + "/out";
    Member& member = members[number];
    member = {&ring, number, federate, helics.subscribe(federate, supplier.c_str(), ""),
              helics.add_publication(federate, "out", "double", "")};
    helics.on_time(
        federate,
        [](double time, int, int* request, void* self) {
          return static_cast<Member*>(self)->act(time, *request);
        },
        &member);
  }
  for (const Member& member : members) helics.initialize(member.federate);
  helics.await_disconnect(core, -1);
  std::printf("began %.6f\nended %.6f\n", ring.began, ring.ended);
  for (const Member& member : members)
    std::printf("result %s\n", std::to_string(member.state).c_str());
  std::fflush(stdout);
  // Freeing the federates is not measured, and takes long.
  std::_Exit(0);
}

}  // namespace

int main(int argc, char** argv) {
  try {
    run(std::span(argv, argc));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
