// What a process has once, whether it holds one simulator or many: the link to its wrapper, its
// output, its snapshots and the barrier.
#pragma once

#include <functional>
#include <mutex>

#include "wrapper-sdk/core/seats.hpp"
#include "wrapper-sdk/core/worker.hpp"
#include "wrapper-sdk/src/barrier.hpp"
#include "wrapper-sdk/src/load_meter.hpp"
#include "wrapper-sdk/src/output_holder.hpp"
#include "wrapper-sdk/src/trial_process.hpp"
#include "wrapper-sdk/src/wrapper_link.hpp"

namespace metasync {

class WorkerProcess {
 public:
  using Urgency = os::Channel::Urgency;

  /// Waits for the first frame. Throws Error when the program was not started by metasync.
  WorkerProcess();

  /// Set if it holds several simulators. All else is then about the one that has its turn.
  std::optional<Seats> seats;
  OutputHolder output;
  TrialProcess trial;
  LoadMeter meter;
  std::function<void()> exit;

  wire::FrameBuffer& received() { return seats ? seats->received() : received_; }
  void poll();
  /// Sleeps until the other side calls.
  void wait();
  /// Sends and clears `bytes`.
  void send(std::string& bytes, Urgency urgency);
  /// Has these frames go with the next that are sent.
  template <class Message>
  void keep_for_sending(const Message& message) {
    wire::append_sharing(kept_, message);
  }
  void keep_for_sending(std::string& frames) {
    kept_ += frames;
    frames.clear();
  }
  void send_kept(Urgency urgency);
  /// Sends what has been printed since the last action to the log.
  void pass_on_printed();

  void hold_output() { output.hold(link_.control()); }
  /// Says which action prints from here on. See OutputHolder::begin.
  void begin_output(std::uint64_t position) const { output.begin(own_number(position)); }
  /// Tells a worker that is about to end its start-up what the process can do.
  void describe_to(Worker& worker);

  /// Call before the code of a guarded action runs.
  void guard(Worker& worker);
  /// Call when it has run.
  void leave_barrier();
  /// Call before any simulator's code runs on a real state. No snapshot is then needed, and one
  /// would keep open the files and pipes that the simulator closes.
  void unguard();
  /// Answers Worker::Next::snapshot. It returns again in each process that resumes from there.
  void snapshot(Worker& worker);
  /// Answers Worker::Next::fork. It returns in the copy too, once that is part of its branch.
  void fork_for_branch(Worker& worker);
  /// Answers Worker::Next::trial. True in the copy that is to do the trial.
  bool try_in_copy(Worker& worker);
  /// Counts an action's time, and gives Done::load.
  std::uint32_t count_work(Nanos took);
  /// Answers Worker::Next::abandon.
  void abandon();

 private:
  struct Abilities {
    std::string no_fork;
    std::string no_barrier;
    bool can_hold_output = false;
  };

  std::string& inlet() { return seats ? seats->bytes() : received_.bytes(); }
  std::uint64_t own_number(std::uint64_t position) const;
  std::vector<int> own_descriptors() const;
  Abilities survey_abilities(bool commits) const;
  void await_real_action(Worker& worker, const barrier::SystemCall& effect);
  void resume_from_snapshot(Worker& worker);

  WrapperLink link_;
  wire::FrameBuffer received_;
  std::string kept_;
  Abilities abilities_;
  std::uint64_t started_ = 0;
  /// The simulators of a process have one program, so a trial of one's save counts for the others
  /// until the next is due, unless one has failed.
  SaveTrial save_trials_;
  bool has_failed_save_trial_ = false;
  /// Set from the start of a guarded action until unguard().
  bool behind_barrier_ = false;
  /// Set from a guarded worker's snapshot until unguard().
  bool has_guarded_snapshots_ = false;
  /// Any thread that a guarded action has started may reach the barrier, and then use the channel.
  /// So the session's thread holds this from the end of such an action until the next begins.
  std::mutex channel_use_;
  /// The process has passed a thorough survey. Only a guarded one can tell that it has had an
  /// effect.
  bool no_effect_since_survey_ = false;
};

}  // namespace metasync
