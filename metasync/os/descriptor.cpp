#include "metasync/os/descriptor.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <ctime>

#include "metasync/model/value.hpp"

namespace metasync::os {
namespace {

constexpr std::size_t most_fds = 5;

struct Envelope {
  explicit Envelope(iovec text) : text(text) {
    header.msg_iov = &this->text;
    header.msg_iovlen = 1;
    header.msg_control = control;
    header.msg_controllen = sizeof control;
  }

  iovec text;
  alignas(cmsghdr) char control[CMSG_SPACE(most_fds * sizeof(int))] = {};
  msghdr header = {};
};

}  // namespace

Fd::~Fd() {
  if (number_ >= 0) close(number_);
}

int checked(int result, std::string_view what) {
  if (result >= 0) return result;
  const int error = errno;
  throw Error(cat(what, ": ", std::strerror(error), error == EMFILE ? "; raise `ulimit -n`" : ""));
}

std::string identity_of(int fd) {
  struct stat status{};
  return fstat(fd, &status) == 0 ? cat(status.st_dev, ':', status.st_ino) : "";
}

std::string path_of(int fd) {
  char path[1024];
  const ssize_t size = readlink(cat("/proc/self/fd/", fd).c_str(), path, sizeof path);
  return {path, static_cast<std::size_t>(std::max<ssize_t>(size, 0))};
}

Fd reopen(int fd, int flags) {
  return Fd(open(cat("/proc/self/fd/", fd).c_str(), flags | O_CLOEXEC));
}

void replace(int fd, const Fd& with) {
  const bool closes_on_exec = (fcntl(fd, F_GETFD) & FD_CLOEXEC) != 0;
  checked(dup3(with.get(), fd, closes_on_exec ? O_CLOEXEC : 0), "cannot reopen " + path_of(fd));
}

bool write_all(int fd, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t size = TEMP_FAILURE_RETRY(write(fd, bytes.data(), bytes.size()));
    if (size < 0) return false;
    bytes.remove_prefix(size);
  }
  return true;
}

Nanos now() {
  timespec time{};
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1'000'000'000 + time.tv_nsec;
}

std::pair<Fd, Fd> socket_pair(int type) {
  int ends[2];
  checked(socketpair(AF_UNIX, type | SOCK_CLOEXEC, 0, ends), "cannot make a socket pair");
  return {Fd(ends[0]), Fd(ends[1])};
}

std::pair<Fd, Fd> pipe_ends() {
  int ends[2];
  checked(pipe2(ends, O_CLOEXEC), "cannot make a pipe");
  return {Fd(ends[0]), Fd(ends[1])};
}

bool send_parcel(int socket, std::string_view text, const std::vector<int>& fds) {
  Envelope envelope({const_cast<char*>(text.data()), text.size()});
  const std::size_t bytes = fds.size() * sizeof(int);
  cmsghdr* rights = CMSG_FIRSTHDR(&envelope.header);
  rights->cmsg_level = SOL_SOCKET;
  rights->cmsg_type = SCM_RIGHTS;
  rights->cmsg_len = CMSG_LEN(bytes);
  if (bytes > 0) std::memcpy(CMSG_DATA(rights), fds.data(), bytes);
  envelope.header.msg_controllen = bytes > 0 ? CMSG_SPACE(bytes) : 0;
  return TEMP_FAILURE_RETRY(sendmsg(socket, &envelope.header, MSG_NOSIGNAL)) >= 0;
}

std::optional<Parcel> receive_parcel(int socket, bool wait) {
  char text[256];
  Envelope envelope({text, sizeof text});
  const int flags = MSG_CMSG_CLOEXEC | (wait ? 0 : MSG_DONTWAIT);
  const ssize_t size = TEMP_FAILURE_RETRY(recvmsg(socket, &envelope.header, flags));
  if (size <= 0) return std::nullopt;
  Parcel parcel{std::string(text, size), {}};
  const cmsghdr* rights = CMSG_FIRSTHDR(&envelope.header);
  if (rights == nullptr || rights->cmsg_type != SCM_RIGHTS) return parcel;
  for (std::size_t at = 0; CMSG_LEN(at + sizeof(int)) <= rights->cmsg_len; at += sizeof(int)) {
    int fd = -1;
    std::memcpy(&fd, CMSG_DATA(rights) + at, sizeof fd);
    parcel.fds.emplace_back(fd);
  }
  return parcel;
}

bool hung_up(int fd) {
  pollfd probe{fd, 0, 0};
  return poll(&probe, 1, 0) > 0;
}

void tie_group_to(int lifeline) {
  setpgid(0, 0);
  fcntl(lifeline, F_SETOWN, -getpid());
  fcntl(lifeline, F_SETSIG, SIGKILL);
  fcntl(lifeline, F_SETFL, O_ASYNC);
  if (hung_up(lifeline)) _exit(1);
}

}  // namespace metasync::os
