// The meta-synchronizer: a state machine with no socket, thread, clock or file. Messages and the
// wall time go in; messages and records come out through an Outlet and a Journal.
#pragma once

#include <memory>

#include "metasync/sync/common/branching.hpp"
#include "metasync/sync/common/options.hpp"

namespace metasync::sync {

class Present;

class MetaSynchronizer {
 public:
  /// The plan, outlet and journal must outlive it.
  MetaSynchronizer(const Plan& plan, Options options, Outlet& outlet, Journal& journal);
  ~MetaSynchronizer();

  // Each of these takes in one event. Nothing is granted until advance(). Simulators that share a
  // process have one wrapper, which goes by the first of them.
  void attach(SimId simulator, const wire::Hello& hello, Nanos now);
  /// The wrapper is gone, and all its workers and snapshots with it.
  void detach(SimId simulator, const std::string& how, Nanos now);
  /// Where bytes from this worker are to be appended; null for a worker that no longer counts.
  std::string* inlet(SimId simulator, wire::WorkerId worker);
  void received(SimId simulator, wire::WorkerId worker, Nanos now);
  void exited(SimId simulator, const wire::Exited& exit, Nanos now);
  void suspended(SimId simulator, bool stopped, Nanos now);
  /// Holds every action at or after the tag. Tag::never() lets them go on.
  void pause_at(Tag tag);
  /// Null until a live run has started.
  Present* present();
  /// Ends the run once the actions in hand are done and each simulator is in a real state, or with
  /// `at_once` now. After dismiss(), it kills the workers that have yet to exit.
  void interrupt(Nanos now, bool at_once);
  /// Ends the run from outside.
  void end(Ending ending);

  /// Draws the consequences of the events so far. Call it by deadline() even if none came.
  void advance(Nanos now);
  Nanos deadline() const;

  const std::optional<Ending>& ending() const;
  /// Tells idle workers that the run is over, and kills the others. Go on passing events in while
  /// awaits_exits(): a worker that fails as it exits changes the ending.
  void dismiss(Nanos now);
  bool awaits_exits() const;

  /// Has the simulators' processes copied for a branch. The run must be paused, with all values up
  /// to there final. Go on passing events in until there are copies().
  void copy_simulators(CopyRequest request);
  std::optional<Copies> copies() const;
  /// In the parent, once the branch's daemon has its copy of this object, or is not to be.
  void finish_copying();
  /// In that daemon, once the outlet leads to its own wrappers. Each adopts a copy as it attaches.
  void become_branch(Nanos now);
  /// In the parent, when the branch with this ticket is over.
  void release_copies(const std::string& ticket);

  /// The wall time at which simulated time started; empty until then.
  std::optional<Nanos> started_at() const;
  /// Everything before this tag is settled.
  Tag progress() const;
  /// The simulator that holds progress() back.
  SimId laggard() const;
  Activity activity(SimId simulator) const;
  bool is_done(SimId simulator) const;
  /// Whether its wrapper has a simulator that is not done.
  bool needs_wrapper(SimId simulator) const;
  /// Whether it is stopped, or has been in one action or start-up since before `since`.
  bool may_be_suspended(SimId simulator, Nanos since) const;
  Statistics statistics(SimId simulator) const;
  /// What kept it from running ahead and how to change that, to follow its name.
  std::optional<std::string> hindrance(SimId simulator) const;
  /// The actions, deliveries, updates and checkpoints held in memory.
  std::size_t footprint() const;

 private:
  struct Parts;

  /// Takes in one event, and ends the run if that shows the spec to be at fault.
  template <class Event>
  void take(Nanos now, const Event& event);
  template <class Event>
  void take_from(SimId simulator, Nanos now, const Event& event);
  void connect();
  void start();
  void step();
  void finish();
  void end_interrupted();
  SimId blame(SimId simulator) const;

  /// Behind a pointer, so that this header stays light.
  std::unique_ptr<Parts> parts_;
  std::optional<Nanos> started_at_;
  Nanos next_tick_ = 0;
  /// After an interrupt: until when the actions in hand are waited for.
  std::optional<Nanos> closing_by_;
};

}  // namespace metasync::sync
