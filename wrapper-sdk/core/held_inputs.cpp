// Inputs that a change holds. Their dependencies go on delivering, unseen by the simulator, so that
// a release finds the latest value, each supplier's part of it and its slope in place.
#include "wrapper-sdk/core/ports.hpp"

namespace metasync {

void Inputs::take_change(std::uint32_t number, const Value& change) {
  Input& input = inputs_[number];
  const std::vector<Value> parts = change.elements();
  input.fixed.reset();
  if (!parts.empty() || input.held || !input.parts.empty()) {
    mark_delivered(number);
  } else if (std::exchange(input.delivered, false)) {
    std::erase(delivered_, number);
  }
  if (!parts.empty())
    input.fixed = std::make_shared<const Trend>(parts[0], parts.size() > 1 ? parts[1] : Value());
}

void Inputs::save_changes(wire::Writer& writer) const {
  writer(static_cast<std::size_t>(
      std::ranges::count_if(inputs_, [](const Input& input) { return input.fixed != nullptr; })));
  for (std::uint32_t number = 0; number < inputs_.size(); ++number) {
    if (const auto& fixed = inputs_[number].fixed)
      writer(names_[number], fixed->value, fixed->slope);
  }
}

void Inputs::load_changes(wire::Reader& reader) {
  std::size_t left = 0;
  for (reader(left); left > 0; --left) {
    std::string name;
    Trend fixed;
    reader(name, fixed.value, fixed.slope);
    const std::uint32_t number = number_of(name);
    inputs_[number].fixed = std::make_shared<const Trend>(std::move(fixed));
  }
}

}  // namespace metasync
