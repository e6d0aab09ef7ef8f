#include "wrapper-sdk/core/save_trial.hpp"

#include <map>

namespace metasync {

std::optional<std::string> SaveTrial::learn(Result result) {
  if (!first_) {
    first_ = std::move(result);
    return std::nullopt;
  }
  const std::map<std::string, Value> again(result.outputs.begin(), result.outputs.end());
  for (const auto& [name, value] : first_->outputs) {
    const auto twin = again.find(name);
    const Value second = twin != again.end() ? twin->second : Value();
    if (second != value)
      return cat("output ", quote(name), " was ", value.brief(), " and then ", second.brief());
  }
  if (again.size() != first_->outputs.size()) return "it wrote other outputs";
  return result.rest == first_->rest ? "" : "it was left in another state";
}

void SaveTrial::close(Nanos cost) {
  /// Trials take about a hundredth of the simulator's time.
  constexpr Nanos work_per_cost = 100;
  *this = {};
  work_until_due_ = std::min(cost + 1, forever / work_per_cost) * work_per_cost;
}

}  // namespace metasync
