#include "metasync/daemon/wrapper.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <deque>
#include <filesystem>
#include <optional>

#include "metasync/daemon/cleanup_process.hpp"
#include "metasync/daemon/installation.hpp"
#include "metasync/daemon/packet_stream.hpp"
#include "metasync/daemon/workers.hpp"
#include "metasync/os/local_socket.hpp"
#include "metasync/os/shared_buffers.hpp"
#include "metasync/protocol/conversation.hpp"

namespace metasync::daemon {
namespace {

constexpr Nanos second = 1'000'000'000;
/// Enough for a worker's fixed descriptors, and for a socket to each of its snapshots.
constexpr std::size_t wanted_files = 1024;
/// Behind ssh, a cut link looks the same as a daemon that is suspended or busy, so silence is borne
/// for this many times the patience.
constexpr Nanos forbearance = 10;

os::Fd copy_of(int fd) { return os::Fd(os::checked(fcntl(fd, F_DUPFD_CLOEXEC, 3), "dup")); }

std::string log_folder(const WrapperSettings& settings) {
  return settings.log.empty() ? "" : std::filesystem::absolute(settings.log).parent_path().string();
}

class Wrapper {
 public:
  Wrapper(const WrapperSettings& settings, Signals& signals, int log)
      : settings_(settings), conversation_(os::random_number()) {
    const auto handler = [this](std::string_view packet) { hear(packet); };
    if (settings.briefed)
      stream_.emplace(loop_, copy_of(STDIN_FILENO), copy_of(STDOUT_FILENO), handler);
    if (settings.briefed && settings.endpoint.address.empty()) {
      stream_->greet();
    } else {
      connection_.emplace(loop_, settings.endpoint, settings.simulator, conversation_.incarnation(),
                          handler);
    }
    workers_.emplace(loop_,
                     Launch{.command = settings.command,
                            .folder = settings.folder,
                            .log = log,
                            .environment = worker_environment(settings.environment)},
                     settings.simulator, log_folder(settings),
                     [this](const wire::FromWrapper& message) { conversation_.say(message); });
    loop_.watch(signals.fd(), [this, &signals] {
      while (const int number = signals.take()) {
        if (number == SIGCHLD) reap_ = true;
        if (number != SIGCHLD) error_ = "the wrapper was told to stop";
      }
    });
    conversation_.say(wire::Hello{settings.simulator, host_identity(), usable_cores()});
  }

  std::string run() {
    while (error_.empty() && !closed_) {
      transmit();
      if (orders_.empty()) loop_.turn(next_beat_, workers_->expecting());
      for (; !orders_.empty(); orders_.pop_front())
        std::visit([this](auto& order) { obey(order); }, orders_.front());
      if (os::now() >= next_beat_) beat();
      if (std::exchange(reap_, false) || workers_->has_exits()) workers_->reap();
      if (stream_ && !stream_->open() && error_.empty()) error_ = "the daemon is gone";
    }
    workers_.reset();
    conversation_.say(wire::Bye{log_tail(settings_.log)});
    transmit();
    for (const Nanos limit = os::now() + second;
         stream_ && stream_->has_unsent() && os::now() < limit;)
      loop_.turn(limit, false);
    return error_;
  }

 private:
  void hear(std::string_view packet) {
    welcomed_ = true;
    if (auto order = conversation_.hear<wire::ToWrapper>(packet))
      orders_.push_back(std::move(*order));
  }

  /// Packets wait here while there is no connection.
  void transmit() {
    auto& packets = conversation_.outbox;
    if (!connection_) {
      for (const std::string& packet : std::exchange(packets, {})) stream_->send(packet);
    }
    while (!packets.empty()) {
      const auto unsent = std::ranges::find_if(
          packets, [&](const std::string& packet) { return !connection_->send(packet); });
      const bool all_sent = unsent == packets.end();
      if (unsent != packets.begin()) last_contact_ = os::now();
      packets.erase(packets.begin(), unsent);
      connection_->receive();
      if (!all_sent)
        return static_cast<void>(next_beat_ = std::min(next_beat_, os::now() + second / 20));
    }
  }

  void beat() {
    next_beat_ = os::now() + second;
    reap_ = true;
    if (conversation_.outbox.empty()) conversation_.heartbeat();
    transmit();
    if (!connection_) {
      stream_->receive();
      if (stream_->heard()) last_contact_ = os::now();
      if ((os::now() - last_contact_) / forbearance <= settings_.patience) return;
      throw Error("the daemon has fallen silent");
    }
    if (os::now() - last_contact_ <= settings_.patience) return;
    error_ =
        cat(welcomed_ ? "lost the daemon at " : "found no daemon at ", settings_.endpoint.address,
            " for ", format_duration(settings_.patience),
            welcomed_ || settings_.endpoint.keys.empty() ? "" : ", or it does not know this key");
    if (!settings_.briefed) return;
    throw SpecError(cat(error_, "\nthe nodes must reach the daemon's host on any TCP port: run ",
                        "metasync on a node through sbatch, or set `slurm: {address: HOST}`"));
  }

  void obey(const wire::Welcome& welcome) {
    os::Fd socket = welcome.handover.empty() ? os::Fd() : os::connect_locally(welcome.handover);
    const bool direct = socket && os::send_parcel(socket.get(), welcome.ticket);
    if (direct) workers_->hand_over_to(std::move(socket));
    os::pass_on_shared_buffers(direct ? welcome.ticket : "");
    conversation_.say(wire::Joined{direct});
  }
  void obey(const wire::Close& close) {
    error_ = close.error;
    closed_ = true;
  }
  void obey(const wire::AskSuspended& /*probe*/) {
    conversation_.say(wire::Suspended{workers_->suspended()});
  }
  template <class Order, class = decltype(std::declval<Workers>().on(std::declval<Order&>()))>
  void obey(Order& order) {
    workers_->on(order);
  }

  const WrapperSettings& settings_;
  EventLoop loop_;
  wire::Conversation conversation_;
  std::deque<wire::ToWrapper> orders_;
  std::optional<PacketStream> stream_;
  std::optional<Connection> connection_;
  std::optional<Workers> workers_;
  Nanos next_beat_ = os::now() + second;
  Nanos last_contact_ = os::now();
  bool closed_ = false;
  bool welcomed_ = false;
  bool reap_ = false;
  std::string error_;
};

}  // namespace

std::string run_wrapper(const WrapperSettings& settings) {
  Signals signals({SIGCHLD, SIGINT, SIGTERM, SIGHUP});
  const os::Fd log = settings.briefed ? copy_of(STDERR_FILENO) : open_log(settings.log);
  std::string error;
  {
    const Scratch scratch(settings.scratch);
    // A folder inside the daemon's is removed with that.
    std::optional<CleanupProcess> cleanup;
    if (settings.scratch.empty()) cleanup.emplace([&] { scratch.remove(); });
    export_installation();
    setenv("METASYNC_SCRATCH", scratch.path().c_str(), 1);
    unsetenv("METASYNC_FILES");
    if (const std::string logs = log_folder(settings); !logs.empty())
      setenv("METASYNC_FILES", cat(logs, '/', settings.simulator, ".files").c_str(), 1);
    allow_open_files(wanted_files);
    error = Wrapper(settings, signals, log.get()).run();
  }
  // The daemon may have been killed, in which case the last wrapper out tidies up.
  if (!settings.scratch.empty() && !error.empty())
    rmdir(std::filesystem::path(settings.scratch).parent_path().c_str());
  return error;
}

}  // namespace metasync::daemon
