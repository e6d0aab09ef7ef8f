// The frames of a process that holds several simulators. Each simulator has a *seat* there, and a
// worker in it, whose own frames are the ordinary ones.
#pragma once

#include <optional>

#include "metasync/protocol/control.hpp"

namespace metasync::wire {

/// The first frame that such a process gets.
struct Share {
  std::uint32_t seats = 0;

  static void fields(auto& m, auto& io) { io(m.seats); }
};

/// Says whose frames follow. The process sends it before it runs any of that worker's code, so the
/// last one tells who has crashed.
struct Turn {
  static constexpr std::uint32_t nobody = ~std::uint32_t{0};

  std::uint32_t seat = nobody;
  /// Zero while the process destroys a worker.
  WorkerId worker = 0;

  friend bool operator==(const Turn&, const Turn&) = default;
  static void fields(auto& m, auto& io) { io(m.seat, m.worker); }
};

/// Destroys the worker, and frees its seat for another.
struct Vacate {
  static void fields(auto&, auto&) {}
};

/// The process is to exit once it has nothing more to do.
struct Dissolve {
  static void fields(auto&, auto&) {}
};

/// What a worker has printed outside its actions.
struct Said {
  Printed printed{};

  static void fields(auto& m, auto& io) { io(m.printed); }
};

/// In place of Ready: the worker needs a process to itself. If it is nobody's turn, the program can
/// hold only one simulator.
struct Unshared {
  std::string why{};

  static void fields(auto& m, auto& io) { io(m.why); }
};

using Sharing = std::variant<Share, Turn, Vacate, Dissolve, Said, Unshared>;

/// The kinds of Sharing count from here, above those of ToWorker and FromWorker.
constexpr std::uint8_t first_sharing_kind = 96;

template <class Message>
void append_sharing(std::string& out, const Message& message) {
  const std::size_t start = out.size();
  out.append(sizeof(std::uint32_t), '\0');
  encode(first_sharing_kind + kind_of<Sharing, Message>(), message, out);
  const auto length = static_cast<std::uint32_t>(out.size() - start - sizeof(std::uint32_t));
  std::memcpy(&out[start], &length, sizeof length);
}

/// A number for a position of one simulator, which no other in its process has. Zero stays zero.
constexpr std::uint64_t position_in_process(std::uint64_t position, std::uint32_t seat,
                                            std::size_t seats) {
  return position == 0 ? 0 : position * seats + seat;
}

/// Cuts the stream to or from a shared process into frames.
class SharedStream {
 public:
  /// A worker's frame, which is still encoded and has its length in front; or else one of Sharing.
  struct Frame {
    std::string_view of_worker;
    Sharing sharing;

    std::uint8_t kind() const { return of_worker[sizeof(std::uint32_t)]; }
  };

  /// Append what arrives here.
  std::string& bytes() { return bytes_; }
  /// False until a whole frame is there. `into` lasts until the next call. Throws Malformed.
  bool next(Frame& into);

 private:
  std::string bytes_;
  std::size_t used_ = 0;
};

/// Whether a stream that opens with these bytes goes to a shared process; nothing if they are too
/// few to tell.
std::optional<bool> opens_shared_stream(std::string_view bytes);

}  // namespace metasync::wire
