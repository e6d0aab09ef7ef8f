// The example of docs/arrays.md.
#include <metasync/simulator.hpp>

struct Glow : metasync::Simulator {
  void act(metasync::Action& action) override {
    const std::span<const float> heat = action.array<float>("heat");
    action.fill_output<float>("power", action.shape("heat"), [&](std::span<float> power) {
      for (std::size_t i = 0; i < heat.size(); ++i)
        power[i] = 5.67e-8F * heat[i] * heat[i] * heat[i] * heat[i];
    });
  }
};

int main(int argc, char** argv) { return metasync::serve<Glow>(argc, argv); }
