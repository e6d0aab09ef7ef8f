#include "metasync/daemon/gateway.hpp"

#include "metasync/daemon/process.hpp"
#include "metasync/os/local_socket.hpp"
#include "metasync/os/shared_buffers.hpp"
#include "metasync/spec/processes.hpp"

namespace metasync::daemon {
namespace {

std::map<std::string, SimId, std::less<>> ids_of(const Plan& plan) {
  std::map<std::string, SimId, std::less<>> ids;
  for (const std::size_t id : spec::wrappers_of(plan)) ids.emplace(plan.simulators[id].name, id);
  return ids;
}

}  // namespace

Gateway::Gateway(EventLoop& loop, const Plan& plan, const Endpoint& endpoint, bool shared_memory,
                 Nanos patience)
    : loop_(loop),
      plan_(plan),
      patience_(patience),
      host_(host_identity()),
      ids_(ids_of(plan)),
      attachments_(ids_.size()),
      places_(plan.wrapped()) {
  std::uint32_t wrappers = 0;
  for (std::size_t id = 0; id < places_.size(); ++id) {
    const std::size_t first = spec::wrapper_of(plan, id);
    places_[id] = first == id ? wrappers++ : places_[first];
  }
  listen(endpoint, keys_of(ids_));
  if (!shared_memory) return;
  handover_name_ = "metasync-channels-" + os::random_name();
  handover_ = os::listen_locally(handover_name_);
  if (handover_) loop_.watch(handover_.get(), [this] { accept_handovers(); });
}

Gateway::~Gateway() {
  loop_.unwatch(handover_.get());
  for (const Attachment& attachment : attachments_) loop_.unwatch(attachment.handover.get());
  for (const auto& [fd, owner] : unticketed_) loop_.unwatch(fd);
}

std::string Gateway::listen(const Endpoint& endpoint, const std::vector<std::string>& simulators) {
  listeners_.push_back(std::make_unique<Listener>(loop_, endpoint, simulators,
                                                  std::bind_front(&Gateway::hear, this)));
  return listeners_.back()->address();
}

void Gateway::transmit(Peer& peer) {
  for (const std::string& packet : peer.conversation.outbox) {
    peer.reachable = peer.link->send(peer.route, packet);
    sent_ = true;
    ++messages_;
  }
  peer.conversation.outbox.clear();
}

void Gateway::say(Peer& peer, const wire::ToWrapper& message) {
  peer.conversation.say(message);
  transmit(peer);
}

void Gateway::refuse(Peer& peer, const std::string& why) {
  if (!std::exchange(peer.finished, true)) say(peer, wire::Close{why});
}

void Gateway::hear(PacketLink& link, const std::string& route, std::string_view owner,
                   std::string_view packet) {
  auto found = peers_.find({&link, route});
  try {
    if (found == peers_.end()) {
      constexpr std::size_t most_strangers = 256;
      if (peers_.size() >= attachments_.size() + most_strangers) return;
      const wire::Conversation conversation(wire::open_packet(packet).first.incarnation);
      const Peer peer{
          .link = &link, .route = route, .conversation = conversation, .reachable_at = os::now()};
      found = peers_.emplace(std::pair(&link, route), peer).first;
    }
    Peer& peer = found->second;
    if (peer.finished ||
        (peer.simulator && !owner.empty() && owner != plan_.simulators[*peer.simulator].name))
      return;
    ++messages_;
    auto message = peer.conversation.hear<wire::FromWrapper>(packet);
    transmit(peer);
    if (peer.simulator) attachment_of(*peer.simulator).heard_at = os::now();
    if (!message) return;
    const auto* hello = std::get_if<wire::Hello>(&*message);
    if ((hello != nullptr) == peer.simulator.has_value())
      throw wire::Malformed("a message is out of order");
    return hello != nullptr ? admit(peer, owner, *hello) : obey(*peer.simulator, *message);
  } catch (const wire::Malformed& error) {
    if (found == peers_.end()) {
      // A wrapper of another version learns of that from the header of any packet.
      if (dynamic_cast<const wire::WrongVersion*>(&error) == nullptr) return;
      Peer stranger{.link = &link, .route = route, .conversation = wire::Conversation(0)};
      return refuse(stranger, error.what());
    }
    const std::string how = cat("broke the protocol (", error.what(), ")");
    found->second.simulator ? drop(*found->second.simulator, "had a wrapper that " + how)
                            : refuse(found->second, "this wrapper " + how);
  }
}

void Gateway::admit(Peer& peer, std::string_view owner, const wire::Hello& hello) {
  const auto id = ids_.find(hello.simulator);
  if (closed_) return refuse(peer, closed_->empty() ? "the run is over" : *closed_);
  if (id == ids_.end())
    return refuse(peer, cat("the daemon's spec has no simulator ", quote(hello.simulator),
                            " that needs a wrapper"));
  if (!owner.empty() && owner != hello.simulator)
    return refuse(peer, cat("this key is not that of simulator ", quote(hello.simulator)));
  Attachment& attachment = attachment_of(id->second);
  if (attachment.peer != nullptr) {
    attachment.peer->conversation.heartbeat();
    transmit(*attachment.peer);
    if (attachment.peer->reachable)
      return refuse(peer, cat("simulator ", quote(hello.simulator), " has a wrapper already"));
    drop(id->second, "lost its wrapper");
  }
  peer.simulator = id->second;
  attachment.peer = &peer;
  attachment.heard_at = os::now();
  attachment.hello = hello;
  const bool local = handover_ && hello.host == host_;
  attachment.ticket =
      local ? cat(id->second.index(), ' ', os::random_name(), ' ', os::offer_shared_buffers()) : "";
  say(peer, wire::Welcome{local ? handover_name_ : "", attachment.ticket});
}

void Gateway::obey(SimId id, wire::FromWrapper& message) {
  Attachment& attachment = attachment_of(id);
  const auto* joined = std::get_if<wire::Joined>(&message);
  if (auto* bye = std::get_if<wire::Bye>(&message)) {
    attachment.log_tail = std::move(bye->log_tail);
    attachment.peer->finished = true;
    return drop(id, "had its wrapper stopped");
  }
  if ((joined != nullptr) == std::exchange(attachment.peer->joined, true))
    throw wire::Malformed("a message is out of order");
  if (joined != nullptr) {
    attachment.direct = joined->direct && !attachment.ticket.empty();
    synchronizer_->attach(id, attachment.hello, os::now());
  } else if (const auto* data = std::get_if<wire::Data>(&message)) {
    if (std::string* inlet = attachment.direct ? nullptr : synchronizer_->inlet(id, data->worker)) {
      *inlet += data->bytes;
      synchronizer_->received(id, data->worker, os::now());
    }
  } else if (const auto* exit = std::get_if<wire::Exited>(&message)) {
    // Its last reports say in which action it died, and they came by another way.
    accept_handovers();
    take_channels(id);
    if (Port* port = find_port(id, exit->worker); port != nullptr && port->line)
      read_line(id, *port);
    synchronizer_->exited(id, *exit, os::now());
  } else if (const auto* state = std::get_if<wire::Suspended>(&message)) {
    synchronizer_->suspended(id, state->stopped, os::now());
  }
}

void Gateway::drop(SimId simulator, const std::string& how) {
  Attachment& attachment = attachment_of(simulator);
  if (attachment.peer != nullptr) {
    refuse(*attachment.peer, cat("the daemon gave this wrapper up: its simulator ", how));
    attachment.peer->simulator.reset();
  }
  attachment.peer = nullptr;
  attachment.heard_at = os::now();
  attachment.ticket.clear();
  loop_.unwatch(attachment.handover.get());
  attachment.handover = {};
  for (const auto& port : attachment.ports) port->killed = true;
  mark_dirty(simulator);
  synchronizer_->detach(simulator, how, os::now());
  on_dropped(simulator);
}

void Gateway::command(SimId simulator, const wire::ToWrapper& message) {
  // Its channel may be handed over before it has been sent anything.
  if (const auto* adopt = std::get_if<wire::Adopt>(&message)) stream(simulator, adopt->worker);
  if (const auto* kill = std::get_if<wire::Kill>(&message)) {
    if (Port* port = find_port(simulator, kill->worker)) port->killed = true;
    mark_dirty(simulator);
  }
  if (Peer* peer = attachment_of(simulator).peer) say(*peer, message);
}

void Gateway::check_wrappers(Nanos now) {
  for (auto& [route, peer] : peers_) {
    if (!peer.simulator) continue;
    peer.conversation.heartbeat();
    transmit(peer);
    if (peer.reachable) peer.reachable_at = now;
    if (now - peer.reachable_at > patience_) drop(*peer.simulator, "lost its wrapper");
  }
  std::erase_if(peers_, [&](const auto& entry) {
    return !entry.second.simulator && now - entry.second.reachable_at > patience_;
  });
}

void Gateway::close(const std::string& error) {
  if (closed_) return;
  flush();
  closed_ = error;
  for (const Attachment& attachment : attachments_) {
    if (attachment.peer != nullptr) say(*attachment.peer, wire::Close{error});
  }
}

Nanos Gateway::silence(SimId simulator, Nanos now) const {
  return now - attachment_of(simulator).heard_at.value_or(now);
}

}  // namespace metasync::daemon
