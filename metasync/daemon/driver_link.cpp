#include "metasync/daemon/driver_link.hpp"

#include <fcntl.h>

#include "metasync/protocol/value_stream.hpp"

namespace metasync::daemon {
namespace {

os::Fd adopt(int fd) {
  os::checked(fcntl(fd, F_SETFD, FD_CLOEXEC), "the driver's connection is not open");
  return os::Fd(fd);
}

}  // namespace

DriverLink::DriverLink(EventLoop& loop, const DriverEnds& ends)
    : loop_(loop),
      control_(adopt(ends.control)),
      line_(loop, adopt(ends.memory), adopt(ends.bell), [this] { line_.read(incoming_); }) {
  loop_.watch(control_.get(), [this] { read_control(); });
}

DriverLink::~DriverLink() { loop_.unwatch(control_.get()); }

void DriverLink::read_control() {
  const bool has_hung_up = os::hung_up(control_.get());
  while (auto parcel = os::receive_parcel(control_.get(), false))
    descriptors_ = std::move(parcel->fds);
  if (!has_hung_up) return;
  loop_.unwatch(control_.get());
  // It may have said goodbye just before.
  line_.read(incoming_);
  is_gone_ = true;
}

std::optional<std::vector<Value>> DriverLink::take() {
  const std::optional<Value> request = wire::take_value(incoming_);
  return request ? std::optional(request->elements()) : std::nullopt;
}

void DriverLink::say(std::string_view word, std::initializer_list<Value> fields) {
  if (is_gone_) return;
  std::vector<Value> message;
  message.reserve(1 + fields.size());
  message.push_back(Value::string(word));
  message.insert(message.end(), fields);
  wire::append_value(outgoing_, Value::array(message));
  line_.write(outgoing_);
}

std::vector<os::Fd> DriverLink::take_descriptors() {
  read_control();
  if (descriptors_.size() != 3) throw Error("the connection for the branch has not arrived");
  return std::exchange(descriptors_, {});
}

}  // namespace metasync::daemon
