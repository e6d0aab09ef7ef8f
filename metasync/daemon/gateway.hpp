// The daemon's end of every wrapper and worker: admits them, and carries the synchronizer's
// messages over ZeroMQ or shared memory.
#pragma once

#include <map>
#include <optional>

#include "metasync/daemon/transport.hpp"
#include "metasync/protocol/conversation.hpp"
#include "metasync/sync/meta_synchronizer.hpp"

namespace metasync::daemon {

class Gateway final : public sync::Outlet {
 public:
  /// A wrapper whose connection stays broken for `patience` is given up.
  Gateway(EventLoop& loop, const Plan& plan, const Endpoint& endpoint, bool shared_memory,
          Nanos patience);
  ~Gateway() override;

  void connect(sync::MetaSynchronizer& synchronizer) { synchronizer_ = &synchronizer; }
  std::string address() const { return listeners_[0]->address(); }
  /// Admits these simulators at one more endpoint, and gives its address.
  std::string listen(const Endpoint& endpoint, const std::vector<std::string>& simulators);
  /// Takes in a packet. Unless `owner` is empty, its sender may speak only for that simulator.
  void hear(PacketLink& link, const std::string& route, std::string_view owner,
            std::string_view packet);

  std::string& stream(SimId simulator, wire::WorkerId worker) override;
  void command(SimId simulator, const wire::ToWrapper& message) override;
  /// Sends what the synchronizer has said. True if that brought in more for it.
  bool flush();
  /// Sends heartbeats, and finds the wrappers that are gone. Call it about once a second.
  void check_wrappers(Nanos now);
  /// Gives a wrapper up, and tells it why if it can still hear.
  void drop(SimId simulator, const std::string& how);
  /// Tells every wrapper that the run is over.
  void close(const std::string& error);

  bool attached(SimId simulator) const { return attachment_of(simulator).peer != nullptr; }
  /// For how long a wrapper has been silent, or absent after it was lost.
  Nanos silence(SimId simulator, Nanos now) const;
  const std::string& log_tail(SimId simulator) const { return attachment_of(simulator).log_tail; }
  /// Packets, and batches through shared memory, in both directions.
  std::uint64_t messages() const { return messages_; }

  /// Called after a wrapper has been given up.
  std::function<void(SimId)> on_dropped = [](SimId) {};

 private:
  struct Peer {
    PacketLink* link = nullptr;
    std::string route;
    wire::Conversation conversation;
    std::optional<SimId> simulator{};
    Nanos reachable_at = 0;
    bool reachable = true;
    bool joined = false;
    bool finished = false;
  };
  struct Port {
    wire::WorkerId worker = 0;
    std::string out{};
    std::unique_ptr<EventLoop::Line> line{};
    bool killed = false;
  };
  struct Attachment {
    Peer* peer = nullptr;
    wire::Hello hello;
    bool direct = false;
    std::string ticket;
    os::Fd handover;
    std::vector<std::unique_ptr<Port>> ports;
    bool dirty = false;
    std::optional<Nanos> heard_at;
    std::string log_tail;
  };

  Attachment& attachment_of(SimId id) { return attachments_[places_[id]]; }
  const Attachment& attachment_of(SimId id) const { return attachments_[places_[id]]; }
  void admit(Peer& peer, std::string_view owner, const wire::Hello& hello);
  void obey(SimId id, wire::FromWrapper& message);
  void say(Peer& peer, const wire::ToWrapper& message);
  void transmit(Peer& peer);
  void refuse(Peer& peer, const std::string& why);

  void accept_handovers();
  void read_ticket(int fd);
  void take_channels(SimId id);
  void read_line(SimId id, Port& port);
  Port* find_port(SimId id, wire::WorkerId worker);
  void mark_dirty(SimId id);
  void flush_port(Attachment& attachment, Port& port);

  EventLoop& loop_;
  const Plan& plan_;
  sync::MetaSynchronizer* synchronizer_ = nullptr;
  Nanos patience_;
  std::string host_;
  std::map<std::string, SimId, std::less<>> ids_;
  std::vector<Attachment> attachments_;
  /// For each simulator, the place of its wrapper among those.
  std::vector<std::uint32_t> places_;
  std::map<std::pair<const PacketLink*, std::string>, Peer> peers_;
  std::vector<SimId> dirty_;
  std::string handover_name_;
  os::Fd handover_;
  /// Connections to the handover socket that have not shown their ticket yet.
  std::map<int, os::Fd> unticketed_;
  std::optional<std::string> closed_;
  bool sent_ = true;
  std::uint64_t messages_ = 0;
  std::vector<std::unique_ptr<Listener>> listeners_;
};

}  // namespace metasync::daemon
