// The seats of a process that holds several simulators: hands each its frames, and says whose turn
// it is.
#pragma once

#include <vector>

#include "metasync/protocol/sharing.hpp"

namespace metasync {

/// Invariant: a seat that has frames to apply or a worker to destroy is either queued, once, or has
/// its turn.
class Seats {
 public:
  /// Append what arrives here, and then call sort_frames().
  std::string& bytes() { return stream_.bytes(); }
  /// Throws wire::Malformed.
  void sort_frames();
  /// In a process that has resumed from a snapshot, and so has a new stream.
  void restart_stream();

  /// Zero until the first frame has come.
  std::size_t size() const { return seats_.size(); }
  bool is_dissolved() const { return is_dissolved_; }
  /// Whether any seat waits for its turn.
  bool has_queue() const { return queued_count_ > 0; }

  /// Gives the turn to the next seat that waits, going round by number. Daemon and process then go
  /// through their memory in order, which counts when it outgrows the processor's caches.
  void begin_turn();
  /// `has_more` has the seat wait for another turn.
  void end_turn(bool has_more);

  // These are about the seat that has its turn.
  std::uint32_t current() const { return current_; }
  wire::FrameBuffer& received() { return seats_[current_].received; }
  /// Whether its worker is to be destroyed. Any frames are for the next worker.
  bool is_vacated() const { return seats_[current_].is_vacated; }
  /// What the daemon must hear before the seat's code runs.
  wire::Turn turn() const;
  void note_destroyed() { seats_[current_].is_vacated = false; }

 private:
  struct Seat {
    wire::FrameBuffer received;
    wire::WorkerId worker = 0;
    bool is_vacated = false;
  };

  Seat& addressed();
  void enqueue(std::uint32_t seat);

  wire::SharedStream stream_;
  wire::SharedStream::Frame frame_;
  std::vector<Seat> seats_;
  /// A bit for each seat.
  std::vector<std::uint64_t> queued_;
  std::size_t queued_count_ = 0;
  /// Where the search for the next turn begins.
  std::size_t next_ = 0;
  std::uint32_t addressed_ = wire::Turn::nobody;
  std::uint32_t current_ = wire::Turn::nobody;
  bool is_dissolved_ = false;
};

}  // namespace metasync
