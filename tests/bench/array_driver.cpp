// The two relays of the `big-array` graph, through the SDK's calls for arrays:
// bench_arrays copied|in-place KEY=VALUE…
#include <cstdio>
#include <fstream>
#include <metasync/session.hpp>

#include "models.hpp"

namespace {

using bench::Number;

/// Its resident memory counts the shared buffers that it has touched.
void log_peak_memory_of(const std::string& process) {
  std::ifstream status("/proc/" + process + "/status");
  for (std::string word; status >> word;) {
    if (word == "VmHWM:" && status >> word) std::printf("daemon_kb %s\n", word.c_str());
  }
}

}  // namespace

int main(int argc, char** argv) {
  const bool in_place = argv[1] == std::string_view("in-place");
  const bench::Shape shape(std::span(argv, argc).subspan(2));
  Number state = shape.seed;
  Number tick = 0;
  std::vector<double> own(in_place ? 0 : shape.output_length);

  const auto publish = [&](metasync::Reply& reply) {
    const auto compute = [&](std::span<double> out) {
      std::iota(out.begin(), out.end(), static_cast<double>(state));
    };
    if (shape.output_length == 0) return reply.output("out0", static_cast<double>(state));
    if (in_place)
      return reply.fill_output<double>("out0", {static_cast<std::size_t>(shape.output_length)},
                                       compute);
    compute(own);
    reply.output_array("out0", own);
  };
  const auto start = [&](metasync::Session& session) {
    publish(session.setup());
    session.offer(
        {.save = [&] { return metasync::to_value(std::vector<double>{1.0 * state, 1.0 * tick}); },
         .restore =
             [&](const metasync::Value& saved) {
               state = static_cast<Number>(saved.as_reals().at(0));
               tick = static_cast<Number>(saved.as_reals().at(1));
             }});
  };
  return metasync::run_session(start, [&](metasync::Action& action) {
    if (tick == 0) std::printf("began %.6f\n", bench::monotonic_seconds());
    const auto read =
        shape.input_length > 0 ? action.array<double>("in0") : std::span<const double>();
    const double total =
        read.empty() ? action.input<double>("in0") : std::reduce(read.begin(), read.end());
    state = bench::mix(state, static_cast<Number>(total));
    publish(action);
    if (++tick < shape.ticks) return;
    action.output("result", state);
    if (const char* daemon = std::getenv("BENCH_DAEMON")) log_peak_memory_of(daemon);
  });
}
