// How the processes of a branch end. They descend from a worker of the parent run, so it is the
// parent's wrapper that reaps them, and it passes each exit on to the wrappers of its branches.
#pragma once

#include <sys/types.h>

#include <map>

#include "metasync/daemon/event_loop.hpp"

namespace metasync::daemon {

class BranchExits {
 public:
  struct Exit {
    pid_t pid = 0;
    int status = 0;
  };

  /// `on_news` is called when there may be something to take().
  BranchExits(EventLoop& loop, std::function<void()> on_news)
      : loop_(loop), on_news_(std::move(on_news)) {}
  ~BranchExits() { loop_.unwatch(parent_.get()); }

  void add_branch(const std::string& ticket, os::Fd socket);
  /// A copy with such a ticket ends, unless a wrapper has adopted it.
  void release(const std::string& tickets);
  /// For a process that is none of this wrapper's workers.
  void pass_on(Exit exit);

  /// In a branch: hears from the parent's wrapper on this socket.
  void follow(os::Fd socket);
  std::optional<Exit> take();
  /// True once, when the parent's wrapper has gone.
  bool has_lost_parent() { return std::exchange(has_lost_parent_, false); }

 private:
  EventLoop& loop_;
  std::function<void()> on_news_;
  std::map<std::string, os::Fd> branches_;
  os::Fd parent_;
  bool has_lost_parent_ = false;
};

}  // namespace metasync::daemon
