// The earlier states to which one simulator can go back, and what it does when saving fails.
#pragma once

#include "metasync/sync/participants/context.hpp"
#include "metasync/sync/participants/ways_back/rollback_terms.hpp"

namespace metasync::sync {

struct Checkpoint {
  Cursor cursor;
  /// Null for a snapshot, which is a forked process.
  std::shared_ptr<const std::string> state;
  wire::WorkerId origin = 0;

  std::uint64_t position() const { return cursor.position; }
};

/// Invariant: both lists are in order of position, and end no later than the tip of the log.
///
/// A guarded simulator has a snapshot before each action that is not known to be real, and rolls
/// back to those alone. Its saved states serve only after a crash, and only once tried.
class Checkpoints {
 public:
  explicit Checkpoints(const Context& context) : context_(context) {}

  const RollbackTerms& terms() const { return terms_; }
  void set_terms(RollbackTerms terms) { terms_ = std::move(terms); }

  /// Each is null if there is none.
  const Checkpoint* latest_state() const { return states_.empty() ? nullptr : &states_.back(); }
  const Checkpoint* latest_snapshot() const {
    return snapshots_.empty() ? nullptr : &snapshots_.back();
  }
  const Checkpoint* latest_state_by(std::uint64_t position) const;
  const Checkpoint* untried() const { return untried_ ? &*untried_ : nullptr; }
  /// The latest of either kind.
  const Checkpoint* latest() const;
  /// Whether a worker that has gone wrong can be used again.
  bool can_restore() const { return latest() != nullptr && latest()->state; }
  /// Whether a worker that is given up must first report the snapshot that it may be taking. With
  /// no barrier that holds for the first, without which start-up would write its files again.
  bool awaits_snapshot() const {
    return terms_.guarded || (terms_.way == WayBack::fork && terms_.strict && snapshots_.empty());
  }
  bool has_snapshot_at(std::uint64_t position) const {
    return !snapshots_.empty() && snapshots_.back().position() == position;
  }
  /// The position of the last snapshot that the worker has taken, or zero.
  std::uint64_t last_taken_by(wire::WorkerId worker) const;
  std::size_t size() const { return states_.size() + snapshots_.size(); }
  std::uint64_t taken() const { return taken_; }

  /// Ignores one that is no later than the last of its kind.
  void add(Checkpoint checkpoint);
  /// Takes a state from the global checkpoint of an interrupted run.
  void inherit(Checkpoint checkpoint) { states_.push_back(std::move(checkpoint)); }
  void free_after(std::uint64_t position);
  void free_snapshots_before(std::uint64_t position);
  void free_latest_snapshot();
  /// Their processes have ended with the wrapper.
  void forget_snapshots() { snapshots_.clear(); }
  /// Keeps the latest that is committed, and all after it. Gives the position of the first.
  std::optional<std::uint64_t> collect_fossils();

  /// An action that was done twice, with a restore in between, has come out the same, or has not.
  void pass_trial();
  void fail_trial(const std::string& difference);
  /// `why` follows the simulator's name.
  void give_up_saving(const std::string& why);
  void forget_states() { states_.clear(); }
  /// Takes up again the state from before a failed trial. False if there is none.
  bool fall_back();
  /// The simulator has got on without that state.
  void drop_last_resort() { last_resort_.reset(); }

  void check_invariants() const;

 private:
  void free(const Checkpoint& snapshot) const;
  void distrust_save(const std::string& why);

  const Context& context_;
  RollbackTerms terms_;
  std::vector<Checkpoint> states_;
  std::vector<Checkpoint> snapshots_;
  std::uint64_t taken_ = 0;
  bool has_passed_trial_ = false;
  std::optional<Checkpoint> untried_;
  /// From before a failed trial, in case the simulator does not repeat itself in a replay either.
  std::optional<Checkpoint> last_resort_;
};

}  // namespace metasync::sync
