// Runs a benchmark model as a HELICS federate: bench_helics LIBRARY CONFIG KEY=VALUE…
#include <cmath>
#include <cstdio>
#include <cstring>

#include "helics_api.hpp"
#include "models.hpp"

namespace {

using bench::Handle;
using bench::Helics;
using bench::Number;

/// Tick n is HELICS time n + 1, which leaves time 0 for the first outputs. The period is 1.
class Federate final : public bench::Ports {
 public:
  Federate(const Helics& helics, const char* config, const bench::Shape& shape)
      : helics_(helics), federate_(helics.create(config)), array_(shape.input_length) {
    for (int i = 0; i < shape.inputs; ++i) inputs_.push_back(helics.input(federate_, i));
    for (int i = 0; i < shape.outputs; ++i)
      outputs_.push_back((shape.stepped ? helics.publication : helics.endpoint)(federate_, i));
    helics.enter(federate_);
  }

  /// Gives an earlier tick when a message comes first.
  Number advance_to(Number tick) {
    now_ = helics_.request_time(federate_, static_cast<double>(tick + 1));
    return std::llround(now_) - 1;
  }
  void leave() { helics_.disconnect(federate_); }

  double read(Number input) override { return helics_.get(inputs_[input]); }
  std::span<const double> read_array(Number input) override {
    int length = 0;
    helics_.get_vector(inputs_[input], array_.data(), static_cast<int>(array_.size()), &length);
    return std::span(array_).first(length);
  }
  void write(Number output, double value) override { helics_.publish(outputs_[output], value); }
  void write_array(Number output, const std::vector<double>& values) override {
    helics_.publish_vector(outputs_[output], values.data(), static_cast<int>(values.size()));
  }
  bench::Numbers receive() override {
    bench::Numbers tokens;
    while (Handle message = helics_.next_message(federate_)) {
      std::memcpy(&tokens.emplace_back(), helics_.bytes_of(message), sizeof(Number));
      helics_.free_message(message);
    }
    return tokens;
  }
  void send(Number output, Number token) override {
    // Between two ticks: a message stamped with a tick would race with the grant of that tick.
    helics_.send_at(outputs_[output], &token, sizeof token, now_ + 0.5);
  }

 private:
  const Helics& helics_;
  Handle federate_;
  std::vector<Handle> inputs_;
  std::vector<Handle> outputs_;
  std::vector<double> array_;
  double now_ = 0;
};

void run(std::span<char*> words) {
  if (words.size() < 3) throw std::runtime_error("usage: bench_helics LIBRARY CONFIG KEY=VALUE…");
  const Helics helics(words[1]);
  const bench::Shape shape(words.subspan(3));
  bench::Model model(shape);
  Federate federate(helics, words[2], shape);
  double began = 0;
  for (Number next = model.start(federate); next < shape.ticks;) {
    const Number tick = federate.advance_to(next);
    if (began == 0) began = bench::monotonic_seconds();
    next = model.act(federate, tick);
  }
  std::printf("began %.6f\nended %.6f\nresult %s\n", began, bench::monotonic_seconds(),
              std::to_string(model.result()).c_str());
  std::fflush(stdout);
  federate.leave();
  helics.close();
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
