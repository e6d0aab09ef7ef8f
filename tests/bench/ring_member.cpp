// One copy in a ring: it mixes its neighbour's number into its own, and passes that on.
#include "daemon_watch.hpp"
#include "metasync/simulator.hpp"

namespace {

using bench::Number;

class Member : public metasync::Simulator {
 public:
  void init(metasync::Setup& setup) override {
    state_ = setup.param<Number>("seed");
    is_first_ = state_ == 0;
    ticks_ = setup.until() / tick_length;
    setup.output("out", static_cast<double>(state_));
    setup.roll_back_by(metasync::WayBack::save);
  }

  void act(metasync::Action& action) override {
    const Number tick = action.time() / tick_length;
    if (is_first_) log_clocks(tick);
    state_ = bench::mix(state_, static_cast<Number>(action.input<double>("in")));
    action.output("out", static_cast<double>(state_));
    if (tick == ticks_ - 1) action.output("result", state_);
  }

  metasync::Json save() override { return state_; }
  void restore(const metasync::Json& state) override { state_ = state; }

 private:
  static constexpr metasync::Time tick_length = std::chrono::seconds(1);

  void log_clocks(Number tick) const {
    static const pid_t daemon = bench::watched_daemon();
    if (tick == 0) bench::log_figure("began", bench::monotonic_seconds());
    if (daemon != 0) bench::watch_daemon(daemon, tick, ticks_);
  }

  Number state_ = 0;
  Number ticks_ = 0;
  bool is_first_ = false;
};

}  // namespace

int main(int argc, char** argv) { return metasync::serve<Member>(argc, argv); }
