// One process that holds several simulators. It stands between their participants, each of which
// sees workers of its own, and the wrapper, which sees one worker.
#pragma once

#include "metasync/protocol/sharing.hpp"
#include "metasync/sync/participants/workers/worker_participant.hpp"

namespace metasync::sync {

/// What the processes of one wrapper have in common.
struct WrapperContext {
  Kernel& kernel;
  Outlet& outlet;
  /// The simulator in whose name the wrapper attaches.
  SimId id;
  /// Null while no wrapper is attached.
  Host* host = nullptr;
  wire::WorkerId last_process = 0;
  bool is_suspended = false;
};

/// Invariant: while no process runs, either no seat has a worker, or the simulator that is ahead
/// has a snapshot, from which all of them go on. review() restores that.
class SharedProcess {
 public:
  struct Member {
    SimId id;
    WorkerParticipant* participant = nullptr;
  };

  SharedProcess(WrapperContext& wrapper, const std::vector<Member>& members);

  /// Zero while none runs.
  wire::WorkerId id() const { return id_; }

  /// Those that have a worker in it.
  std::vector<Member> occupants() const;
  /// In a branch, whose copy of the process has a new stream.
  void restart_stream();

  // From a member's participant.
  std::string& stream(std::uint32_t seat, wire::WorkerId worker);
  void command(std::uint32_t seat, const wire::ToWrapper& message);

  // From the wrapper.
  std::string& inlet() { return received_.bytes(); }
  /// Gives the members that need a process to themselves. They have no worker here any more.
  std::vector<Member> receive();
  void exited(const wire::Exited& exit);
  /// The wrapper is gone. Call it before the participants are told.
  void forget();

  /// Call after the grants of each step. True if a participant has more to do.
  bool review();
  /// Ends a process that is held up by an action which is not real. Call it now and then.
  void supervise();
  /// Call once the members have been dismissed.
  void dismiss();

 private:
  struct Seat {
    Member member;
    /// Zero if it has none.
    wire::WorkerId worker = 0;
  };

  void on(std::uint32_t seat, const wire::Spawn& spawn);
  void on(std::uint32_t seat, const wire::Clone& clone);
  void on(std::uint32_t seat, const wire::Kill& kill);
  void on(std::uint32_t seat, const wire::Drop& drop);
  void on(std::uint32_t seat, const wire::Print& print);
  void on(std::uint32_t seat, const wire::Show& show);
  void on(std::uint32_t /*seat*/, const wire::Adopt& adopt) {
    tell_wrapper(wire::Adopt{id_, adopt.ticket});
  }
  void on(std::uint32_t /*seat*/, const auto& /*other*/) { ensure(false, "a member's command"); }

  void take(const wire::Turn& turn);
  void take(const wire::Unshared& unshared, std::vector<Member>& leaving);
  /// Null unless the seat that has its turn still has that worker.
  Seat* speaker();
  void hand_on_frames();

  void tell_wrapper(const wire::ToWrapper& message) const;
  void begin_process();
  void end_process(std::uint64_t kept_snapshot);
  void evict_all();
  Seat* blamed_seat();
  Seat& seat_ahead();
  /// Whether no process runs, and the next will be a clone.
  bool goes_on_from_snapshot();
  bool review_ahead();
  void release_deferred();
  std::uint64_t snapshot_number(std::uint32_t seat, std::uint64_t position) const {
    return wire::position_in_process(position, seat, seats_.size());
  }
  const std::string& name_of(const Seat& seat) const {
    return wrapper_.kernel.plan().simulators[seat.member.id].name;
  }

  WrapperContext& wrapper_;
  /// In the order of the simulators' ids.
  std::vector<Seat> seats_;
  ProcessShare share_;
  wire::WorkerId id_ = 0;
  /// Why the last process ended, worded to follow the name of a member that is not to blame.
  std::string loss_;
  bool is_dissolved_ = false;
  /// What it adds to its host's demand.
  double demand_ = 0;

  /// Whose frames were written last to the process, and to `deferred_`.
  wire::Turn addressed_;
  wire::Turn deferred_addressed_;
  /// The frames for the others while one is ahead.
  std::string deferred_;
  /// The process in which each worker took its snapshot.
  std::map<std::pair<std::uint32_t, wire::WorkerId>, wire::WorkerId> origins_;

  wire::SharedStream received_;
  wire::SharedStream::Frame frame_;
  wire::Turn turn_;
  /// The speaker has frames that its participant has yet to take.
  bool has_frames_ = false;
  bool has_answered_ = false;
  Nanos turn_since_ = 0;
  Nanos longest_turn_ = 0;
};

}  // namespace metasync::sync
