// Doubles a grid in place, passes a wave on, and says what it was given.
#include <algorithm>
#include <complex>
#include <metasync/simulator.hpp>

struct Doubler : metasync::Simulator {
  void act(metasync::Action& action) override {
    const std::span<const float> grid = action.array<float>("grid");
    action.fill_output<float>("grid", action.shape("grid"), [&](std::span<float> out) {
      // The last element is left as it comes.
      std::ranges::transform(grid.first(grid.size() - 1), out.begin(),
                             [](float x) { return 2 * x; });
    });
    action.output_array("wave", action.array<std::complex<double>>("wave"));
    action.output_array("list", action.array<std::int16_t>("list"), {3, 1});
    action.output("same", action.input<metasync::Value>("grid"));
    action.output("type", name_of(action.element("wave")));
  }
};

int main(int argc, char** argv) { return metasync::serve<Doubler>(argc, argv); }
