// What the simulated world runs as a process: one toy, or several that share it.
#pragma once

#include "tests/simulation/toy_process.hpp"
#include "wrapper-sdk/core/seats.hpp"

namespace metasync::testing {

class ToyMachine {
 public:
  using Need = ToyProcess::Need;
  /// Makes the toy for the simulator with this name.
  using Maker = std::function<std::unique_ptr<ToyProcess>(const std::string&)>;

  /// `name` is that of the wrapper's simulator.
  ToyMachine(Maker make, std::string name) : make_(std::move(make)), name_(std::move(name)) {}

  void feed(const std::string& bytes);
  /// As those of ToyProcess.
  Need run();
  std::unique_ptr<ToyMachine> snapshot();
  std::unique_ptr<ToyMachine> clone() const;
  /// After `fork`: the ticket, and the copy for a branch unless there is an obstacle.
  std::pair<std::string, std::unique_ptr<ToyMachine>> fork(const std::string& obstacle);
  std::string take_output() { return std::exchange(output_, ""); }
  /// By which the wrapper knows a snapshot that is taken now.
  std::uint64_t snapshot_number() const;

  /// Null if the machine has no such toy.
  const ToyProcess* toy_named(const std::string& name) const;

 private:
  ToyProcess& toy() const { return *toys_[seats_ ? seats_->current() : 0]; }
  Need run_shared();
  void begin_turn();

  Maker make_;
  std::string name_;
  /// What came before it was known whether the process is shared.
  std::string opening_;
  std::optional<Seats> seats_;
  std::vector<std::unique_ptr<ToyProcess>> toys_;
  std::string output_;
  bool is_idle_ = true;
  bool has_resumed_ = false;
};

}  // namespace metasync::testing
