// Runs a benchmark model through the C++ SDK, and logs the clocks that the harness reads.
#include "daemon_watch.hpp"
#include "metasync/session.hpp"
#include "models.hpp"

namespace {

using bench::Number;

constexpr metasync::Time tick_length = std::chrono::milliseconds(20);

std::vector<std::string> numbered(const std::string& stem, Number count) {
  std::vector<std::string> names(count, stem);
  for (Number i = 0; i < count; ++i) names[i] += std::to_string(i);
  return names;
}

class SdkPorts final : public bench::Ports {
 public:
  explicit SdkPorts(const bench::Shape& shape)
      : inputs_(numbered("in", shape.inputs)), outputs_(numbered("out", shape.outputs)) {}

  double read(Number input) override { return action->input<double>(inputs_[input]); }
  std::span<const double> read_array(Number input) override {
    return array_ = action->input<std::vector<double>>(inputs_[input]);
  }
  void write(Number output, double value) override { reply->output(outputs_[output], value); }
  void write_array(Number output, const std::vector<double>& values) override {
    reply->output(outputs_[output], values);
  }
  bench::Numbers receive() override { return action->messages<Number>("mail"); }
  void send(Number output, Number token) override { reply->send(outputs_[output], token); }

  metasync::Reply* reply = nullptr;
  metasync::Action* action = nullptr;

 private:
  std::vector<std::string> inputs_;
  std::vector<std::string> outputs_;
  std::vector<double> array_;
};

}  // namespace

int main(int argc, char** argv) {
  const bench::Shape shape(std::span(argv, argc).subspan(1));
  const pid_t daemon = bench::watched_daemon();
  bench::Model model(shape);
  SdkPorts ports(shape);
  bool begun = false;

  const auto plan = [&](Number next) {
    if (!shape.stepped && next < shape.ticks) ports.reply->next_event(next * tick_length);
  };
  const auto start = [&](metasync::Session& session) {
    ports.reply = &session.setup();
    plan(model.start(ports));
    session.offer(
        {.save = [&] { return metasync::Value::reals(model.save()); },
         .restore = [&](const metasync::Value& saved) { model.restore(saved.as_reals()); }});
  };
  return metasync::run_session(start, [&](metasync::Action& action) {
    if (!std::exchange(begun, true)) bench::log_figure("began", bench::monotonic_seconds());
    const Number tick = action.time() / tick_length;
    ports.reply = ports.action = &action;
    plan(model.act(ports, tick));
    if (tick == shape.ticks - 1) action.output("result", model.result());
    if (daemon != 0) bench::watch_daemon(daemon, tick, shape.ticks);
  });
}
