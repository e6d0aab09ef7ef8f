// The daemon's end of the connection to its driver: the program that has started the run, and
// steers it. docs/protocols.md lists the messages.
#pragma once

#include "metasync/daemon/event_loop.hpp"
#include "metasync/model/value.hpp"

namespace metasync::daemon {

/// What a driver gives its daemon.
struct DriverEnds {
  /// Of the channel.
  int memory = -1;
  int bell = -1;
  /// A socket that brings the ends for a branch, and closes when the driver dies.
  int control = -1;
  /// The driver's temporary folder for this run, which is removed if the driver dies; or empty.
  std::string temporary{};
};

class DriverLink {
 public:
  /// Takes over the descriptors.
  DriverLink(EventLoop& loop, const DriverEnds& ends);
  DriverLink(const DriverLink&) = delete;
  DriverLink& operator=(const DriverLink&) = delete;
  ~DriverLink();

  /// The fields of the next request, if one has come.
  std::optional<std::vector<Value>> take();
  void say(std::string_view word, std::initializer_list<Value> fields = {});
  /// Those that the driver has sent ahead of its request for a branch. Throws Error.
  std::vector<os::Fd> take_descriptors();
  bool is_gone() const { return is_gone_; }

 private:
  void read_control();

  EventLoop& loop_;
  os::Fd control_;
  EventLoop::Line line_;
  std::string incoming_;
  std::string outgoing_;
  std::vector<os::Fd> descriptors_;
  bool is_gone_ = false;
};

}  // namespace metasync::daemon
