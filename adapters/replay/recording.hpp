// One simulator's part of a run record.
#pragma once

#include "metasync/record/metamodel.hpp"

namespace metasync::replay {

class Recording {
 public:
  /// Throws Error unless the record has a simulator of that name, and it got through start-up.
  Recording(const std::string& path, const std::string& simulator);

  StepSize step() const { return step_; }
  const record::Metamodel& model() const { return model_; }
  /// The outputs that it wrote or that others read.
  std::vector<std::string> outputs() const;

  /// Start-up is position 0. Null past the last. It lasts until the next call.
  const record::RecordedAction* action(std::uint64_t position);
  Value::Members writes(const record::RecordedAction& action);
  /// The time at which a recorded step ended.
  Nanos end_of(const record::RecordedAction& step) const;

  /// The latest time up to which a run can use the record.
  Nanos horizon() const { return horizon_; }
  /// Whether the run ended early because another simulator stopped it.
  bool stopped_by_another() const { return stopped_by_another_; }
  /// Says that the record ends, and what to do about it.
  std::string lack() const;

 private:
  void find_horizon(const Plan& plan);

  std::string path_;
  record::Reader record_;
  record::Statement updates_;
  /// The simulator's index in the record.
  std::uint32_t id_ = 0;
  StepSize step_{};
  Nanos until_ = 0;
  record::Metamodel model_;
  std::map<std::int64_t, std::string> names_;
  std::vector<record::RecordedAction> batch_;
  /// Where the run as a whole ended.
  Nanos end_ = 0;
  Nanos horizon_ = 0;
  bool stopped_by_another_ = false;
};

}  // namespace metasync::replay
