// A worker's link to its wrapper: the channel, the control socket, and process snapshots.
#pragma once

#include <functional>
#include <memory>

#include "metasync/os/channel.hpp"
#include "wrapper-sdk/src/process_survey.hpp"

namespace metasync {

class WrapperLink {
 public:
  /// Takes over the descriptors that the wrapper passed. Throws Error when there are none.
  WrapperLink();

  /// Sends and clears `bytes`. Whatever arrives meanwhile is appended to `received`.
  void send(std::string& bytes, os::Channel::Urgency urgency, std::string& received);
  bool poll(std::string& received) { return channel_->read(received); }
  /// Sleeps until the other side calls. Ends the process if that side is gone.
  void wait(std::string& received);

  int control() const { return control_.get(); }
  std::vector<int> descriptors() const;
  /// Whether another program, such as a shell or mpirun, started this process for the wrapper.
  bool has_launcher() const { return has_launcher_; }

  struct Snapshot {
    /// True in a worker that has just been started from this snapshot.
    bool resumed = false;
    std::string error;
  };
  /// Returns once in this process, and once more for each rollback to this position.
  Snapshot snapshot(std::uint64_t position);
  /// Ends the snapshots that are this process's children, and waits until they are gone.
  void end_snapshots();

  struct Branch {
    /// Set in the copy, once a wrapper has adopted it: where its output is to go.
    os::Fd log;
    /// In the original: why there is no copy.
    std::string obstacle;
  };
  /// Returns in this process and in a copy of it. The copy first calls `separate` with the SDK's
  /// further descriptors, and gives up if that names an obstacle.
  Branch branch(const std::string& ticket,
                const std::function<std::string(const std::vector<int>&)>& separate);

 private:
  /// Takes the four descriptors that a wrapper gives a snapshot or a copy.
  void attach(std::vector<os::Fd>& ends);
  void leave_wrapper();
  os::Fd await_adoption(const os::Fd& listener, const os::Fd& exits);
  void claim_from_wrapper(const std::string& socket_name);
  void sleep_as_snapshot(os::Fd socket);

  os::Fd control_;
  os::Fd lifeline_;
  std::unique_ptr<os::Channel> channel_;
  os::Spinner spinner_;
  std::vector<pid_t> children_;
  bool has_launcher_ = false;
};

}  // namespace metasync
