// The gateway's streams to workers, and the channels that local wrappers hand over for them.
#include "metasync/daemon/gateway.hpp"
#include "metasync/os/local_socket.hpp"

namespace metasync::daemon {

Gateway::Port* Gateway::find_port(SimId id, wire::WorkerId worker) {
  for (const auto& port : attachment_of(id).ports) {
    if (port->worker == worker && !port->killed) return port.get();
  }
  return nullptr;
}

void Gateway::mark_dirty(SimId id) {
  if (!std::exchange(attachment_of(id).dirty, true)) dirty_.push_back(id);
}

std::string& Gateway::stream(SimId simulator, wire::WorkerId worker) {
  mark_dirty(simulator);
  Port* port = find_port(simulator, worker);
  if (port == nullptr)
    port = attachment_of(simulator).ports.emplace_back(std::make_unique<Port>(Port{worker})).get();
  return port->out;
}

void Gateway::flush_port(Attachment& attachment, Port& port) {
  if (port.line) {
    ++messages_;
    return port.line->write(port.out);
  }
  if (attachment.direct || attachment.peer == nullptr) return;
  for (std::size_t at = 0; at < port.out.size(); at += largest_piece)
    say(*attachment.peer, wire::Data{port.worker, port.out.substr(at, largest_piece)});
  port.out.clear();
}

bool Gateway::flush() {
  for (const SimId id : dirty_) {
    Attachment& attachment = attachment_of(id);
    attachment.dirty = false;
    std::erase_if(attachment.ports, [](const auto& port) { return port->killed; });
    for (const auto& port : attachment.ports) {
      if (!port->out.empty()) flush_port(attachment, *port);
    }
  }
  dirty_.clear();
  if (!std::exchange(sent_, false)) return false;
  bool any = false;
  for (const auto& listener : listeners_) any |= listener->receive();
  return any;
}

void Gateway::read_line(SimId id, Port& port) {
  std::string discarded;
  std::string* inlet = port.killed ? nullptr : synchronizer_->inlet(id, port.worker);
  if (!port.line->read(inlet != nullptr ? *inlet : discarded)) return;
  ++messages_;
  if (inlet != nullptr) synchronizer_->received(id, port.worker, os::now());
}

void Gateway::accept_handovers() {
  while (os::Fd connection = os::accept_locally(handover_.get())) {
    const int fd = connection.get();
    unticketed_[fd] = std::move(connection);
    loop_.watch(fd, [this, fd] { read_ticket(fd); });
  }
  for (auto next = unticketed_.begin(); next != unticketed_.end();) read_ticket((next++)->first);
}

void Gateway::read_ticket(int fd) {
  const bool closed = os::hung_up(fd);
  const auto ticket = os::receive_parcel(fd, false);
  if (!ticket && !closed) return;
  loop_.unwatch(fd);
  os::Fd connection = std::move(unticketed_.extract(fd).mapped());
  const SimId id(ticket ? std::strtoul(ticket->text.c_str(), nullptr, 10) : places_.size());
  if (id >= places_.size() || attachment_of(id).ticket != ticket->text ||
      attachment_of(id).handover)
    return;
  attachment_of(id).handover = std::move(connection);
  loop_.watch(fd, [this, id] { take_channels(id); });
}

void Gateway::take_channels(SimId id) {
  const int fd = attachment_of(id).handover.get();
  if (fd < 0) return;
  if (os::hung_up(fd)) loop_.unwatch(fd);
  while (auto parcel = os::receive_parcel(fd, false)) {
    Port* port = find_port(id, std::strtoul(parcel->text.c_str(), nullptr, 10));
    if (port == nullptr || port->line) continue;
    try {
      if (parcel->fds.size() != 2) throw Error("descriptors are missing; raise `ulimit -n`");
      port->line =
          std::make_unique<EventLoop::Line>(loop_, parcel->fds[0], std::move(parcel->fds[1]),
                                            [this, id, port] { read_line(id, *port); });
    } catch (const Error& error) {
      return drop(id, cat("could not share memory with the daemon (", error.what(), ")"));
    }
    mark_dirty(id);
  }
}

}  // namespace metasync::daemon
