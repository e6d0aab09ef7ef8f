#include "wrapper-sdk/src/wrapper_link.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>

#include "metasync/model/value.hpp"
#include "metasync/os/birth.hpp"
#include "metasync/os/local_socket.hpp"
#include "metasync/os/shared_buffers.hpp"

namespace metasync {

using os::Channel;

WrapperLink::WrapperLink() {
  const char* socket_name = std::getenv(os::worker_variable);
  if (socket_name == nullptr) {
    throw Error(
        "this program is a metasync simulator, and metasync did not start it\n"
        "name it as a simulator's `command` in a spec, then: metasync run SPEC");
  }
  int type = 0;
  socklen_t size = sizeof type;
  if (getsockopt(os::control_fd, SOL_SOCKET, SO_TYPE, &type, &size) == 0 &&
      type == SOCK_SEQPACKET) {
    control_ = os::Fd(os::control_fd);
    lifeline_ = os::Fd(os::lifeline_fd);
    fcntl(os::control_fd, F_SETFD, FD_CLOEXEC);
  } else {
    claim_from_wrapper(socket_name);
  }
  has_launcher_ |= getpgrp() != getpid();
  auto parcel = os::receive_parcel(control_.get(), false);
  if (!parcel) {
    throw Error(
        "another process of this simulator has the session, or its wrapper is out of reach\n"
        "under mpirun, only rank 0 may open the session, on the wrapper's host");
  }
  if (parcel->fds.size() != 2) throw Error("it has too many open files; raise `ulimit -n`");
  unsetenv(os::worker_variable);
  os::join_shared_buffers();
  channel_ =
      std::make_unique<Channel>(parcel->fds[0], std::move(parcel->fds[1]), Channel::Side::worker);
}

void WrapperLink::claim_from_wrapper(const std::string& socket_name) {
  const os::Fd socket = os::connect_locally(socket_name);
  auto parcel = socket ? os::receive_parcel(socket.get(), true) : std::nullopt;
  if (!parcel || parcel->fds.size() != 2) return;
  has_launcher_ = parcel->text != cat(getpid());
  control_ = std::move(parcel->fds[0]);
  // The launcher's own descriptor kills the launcher's process group, which this may have left.
  lifeline_ = os::reopen(parcel->fds[1].get(), O_RDONLY | O_NONBLOCK);
  os::tie_group_to(lifeline_.get());
}

void WrapperLink::send(std::string& bytes, Channel::Urgency urgency, std::string& received) {
  channel_->write(bytes, urgency);
  while (!channel_->flush()) wait(received);
}

void WrapperLink::wait(std::string& received) {
  if (!spinner_.spin([&] { return channel_->called(); })) {
    if (channel_->rest(Channel::Reader::asleep) && !channel_->answer(true) &&
        !channel_->read(received)) {
      _exit(1);  // The state may be speculative, so no destructor may act on it.
    }
    spinner_.slept();
  }
  channel_->read(received);
}

std::vector<int> WrapperLink::descriptors() const {
  return os::with_shared_buffers(
      {control_.get(), lifeline_.get(), channel_ ? channel_->bell() : -1});
}

WrapperLink::Snapshot WrapperLink::snapshot(std::uint64_t position) {
  std::erase_if(children_, [](pid_t child) { return waitpid(child, nullptr, WNOHANG) != 0; });
  auto [ours, theirs] = os::socket_pair(SOCK_SEQPACKET);
  // A raw fork: Python's own would reseed `random` in the child, and change the results.
  const pid_t child = fork();
  if (child < 0) return {false, cat("fork failed: ", std::strerror(errno))};
  if (child == 0) {
    theirs = {};
    sleep_as_snapshot(std::move(ours));
    return {true, ""};
  }
  setpgid(child, child);
  children_.push_back(child);
  // If it is refused, the copy ends as its socket closes.
  std::string obstacle = thread_obstacle();
  if (obstacle.empty())
    os::send_parcel(control_.get(), cat(os::snapshot_mark, position), {theirs.get()});
  return {false, std::move(obstacle)};
}

void WrapperLink::end_snapshots() {
  // One that the simulator's own handler of SIGCHLD has reaped is no longer ours to kill.
  std::erase_if(children_, [](pid_t child) { return waitpid(child, nullptr, WNOHANG) != 0; });
  for (const pid_t child : children_) kill(child, SIGKILL);
  for (const pid_t child : children_) TEMP_FAILURE_RETRY(waitpid(child, nullptr, 0));
  children_.clear();
}

// The process that slept becomes the worker and its copy stays behind. The sleeper's parent is dead
// by then, so the wrapper has adopted it and learns how it ends.
void WrapperLink::sleep_as_snapshot(os::Fd socket) {
  leave_wrapper();
  while (true) {
    auto parcel = os::receive_parcel(socket.get(), true);
    if (!parcel || parcel->fds.size() != 4) _exit(0);
    const pid_t copy = fork();
    if (copy < 0) _exit(1);
    if (copy == 0) {
      setpgid(0, 0);
      continue;
    }
    setpgid(copy, copy);
    children_.push_back(copy);
    return attach(parcel->fds);
  }
}

void WrapperLink::leave_wrapper() {
  setpgid(0, 0);
  channel_.reset();
  control_ = {};
  lifeline_ = {};
  children_.clear();
}

void WrapperLink::attach(std::vector<os::Fd>& ends) {
  control_ = std::move(ends[2]);
  lifeline_ = std::move(ends[3]);
  os::send_parcel(control_.get(), cat(os::pid_mark, getpid()));
  os::tie_group_to(lifeline_.get());
  channel_ = std::make_unique<Channel>(ends[0], std::move(ends[1]), Channel::Side::worker);
}

WrapperLink::Branch WrapperLink::branch(
    const std::string& ticket,
    const std::function<std::string(const std::vector<int>&)>& separate) {
  const os::Fd listener = os::listen_locally(ticket);
  if (!listener) return {{}, "its copy cannot listen for a wrapper"};
  auto [exits, wrappers_exits] = os::socket_pair(SOCK_SEQPACKET);
  auto [verdict, copys_verdict] = os::socket_pair(SOCK_SEQPACKET);
  os::send_parcel(control_.get(), os::branch_mark + ticket, {wrappers_exits.get()});
  wrappers_exits = {};
  // Twice, so that the copy is a child of the wrapper: the simulator must not find it among its
  // own.
  const pid_t child = fork();
  if (child < 0) return {{}, cat("fork failed: ", std::strerror(errno))};
  if (child == 0) {
    if (fork() != 0) _exit(0);
    verdict = {};
    leave_wrapper();
    const std::string obstacle = separate({listener.get(), exits.get(), copys_verdict.get()});
    os::send_parcel(copys_verdict.get(), '!' + obstacle);
    if (!obstacle.empty()) _exit(0);
    return {await_adoption(listener, exits), ""};
  }
  copys_verdict = {};
  const auto said = os::receive_parcel(verdict.get(), true);
  TEMP_FAILURE_RETRY(waitpid(child, nullptr, 0));
  return {{}, said ? said->text.substr(1) : "its copy ended at once"};
}

// It gives up when its own wrapper releases it or is gone, either of which closes `exits`.
os::Fd WrapperLink::await_adoption(const os::Fd& listener, const os::Fd& exits) {
  while (true) {
    std::array<pollfd, 2> awaited = {{{listener.get(), POLLIN, 0}, {exits.get(), 0, 0}}};
    ::poll(awaited.data(), awaited.size(), -1);
    if (awaited[1].revents != 0) _exit(0);
    const os::Fd caller = os::accept_locally(listener.get());
    auto parcel = caller ? os::receive_parcel(caller.get(), true) : std::nullopt;
    if (!parcel || parcel->fds.size() != 5) continue;
    os::send_parcel(parcel->fds[2].get(), cat(os::exits_mark, 0), {exits.get()});
    attach(parcel->fds);
    return std::move(parcel->fds[4]);
  }
}

}  // namespace metasync
