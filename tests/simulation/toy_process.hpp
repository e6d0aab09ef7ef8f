// A toy behind the real wrapper core, as a worker process would hold it. A copy is a snapshot.
#pragma once

#include "tests/simulation/reference.hpp"
#include "wrapper-sdk/core/worker.hpp"

namespace metasync::testing {

/// What the outside world has seen one simulator do, in all its processes.
struct Traces {
  std::vector<std::pair<Tag, std::int64_t>> actions;
  std::vector<std::pair<Nanos, std::int64_t>> commits;
  /// The hash after each action that had an effect.
  std::vector<std::int64_t> effects;
  std::string log;
};

bool has_effect(const Value& params, std::int64_t hash);
/// What an action prints.
inline std::string log_line(std::int64_t hash) { return cat(hash, '\n'); }

class ToyProcess {
 public:
  /// What it needs from the machine before it can go on.
  enum class Need : std::uint8_t { input, time, snapshot, fork, death };

  ToyProcess(std::function<Nanos()> clock, const std::vector<std::pair<Tag, std::int64_t>>& real,
             Traces& traces)
      : clock_(std::move(clock)), real_(real), traces_(traces) {}

  /// After `time`, it finishes the action in hand; after `snapshot`, call note_snapshot() first.
  Need run();
  void note_snapshot() { worker_->snapshot_taken(1000, ""); }
  void forget_snapshot() { worker_->forget_snapshot(); }
  /// As it is in a snapshot that another toy of its process takes.
  std::unique_ptr<ToyProcess> copy() const;
  /// A worker started from this snapshot.
  std::unique_ptr<ToyProcess> clone() const;
  /// After `fork`: the original's answer, which gives the ticket, or what the copy does instead.
  std::string answer_fork(const std::string& obstacle);
  void become_branch();

  std::string name() const { return worker_ ? worker_->begin.name : ""; }
  bool is_in_action() const { return worker_ && worker_->acting(); }
  /// Has it hold what it prints from the start, as in a shared process.
  void hold_output() { holds_output_ = true; }
  std::uint64_t position() const { return worker_ ? worker_->cursor().position : 0; }
  std::string take_output() { return worker_ ? std::exchange(worker_->outbox, "") : ""; }

  /// How many commits this process remembers.
  std::size_t commits() const { return commits_; }

  wire::FrameBuffer received;

 private:
  void start(wire::Begin begin);
  void bind_hooks();
  void answer(const ToyReply& reply);
  ToyReply compute();
  std::optional<Need> act();
  std::optional<Need> begin_action();
  void try_in_copy();

  std::function<Nanos()> clock_;
  const std::vector<std::pair<Tag, std::int64_t>>& real_;
  Traces& traces_;
  std::optional<Worker> worker_;
  std::optional<Toy> toy_;
  bool awaits_restore_ = false;
  bool spinning_ = false;
  bool at_barrier_ = false;
  /// Of the open action, while it waits at the barrier.
  std::optional<ToyReply> reply_;
  std::string held_output_;
  bool holds_output_ = false;
  std::size_t commits_ = 0;
};

}  // namespace metasync::testing
