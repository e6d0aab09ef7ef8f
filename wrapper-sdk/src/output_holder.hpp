// Keeps what the simulator prints from its log, so that the daemon can send there only the lines of
// real actions.
#pragma once

#include <optional>

#include "metasync/os/output_buffer.hpp"
#include "metasync/protocol/frames.hpp"

namespace metasync {

class OutputHolder {
 public:
  OutputHolder();

  /// Whether the wrapper is of a release that can be given a buffer.
  bool has_wrapper() const { return !destination_.empty(); }
  /// Whether standard output or error goes straight to where the wrapper sent it.
  bool is_possible() const;
  bool holds() const { return buffer_.has_value(); }
  /// Whether the wrapper started the process with a buffer in place of the log.
  bool started_in_buffer() const { return started_in_buffer_; }
  /// Negative unless it holds.
  int buffer() const { return buffer_ ? buffer_->text().get() : -1; }
  std::vector<int> descriptors() const;

  /// Redirects the output to a buffer, which it passes to the wrapper on `control`. In a worker
  /// that has resumed from a snapshot, call it again for a buffer of its own.
  void hold(int control);
  /// In a copy for a branch: has the output go to the branch's log, or else to a buffer of its own.
  void move_to(const os::Fd& log, int control);
  /// Says which action prints from here on. Zero keeps its text from being shown early.
  void begin(std::uint64_t position) const;
  /// What has been printed since the last call.
  wire::Printed collect();

 private:
  /// The identity of the file that the output goes to now.
  std::string destination_;
  bool started_in_buffer_ = false;
  std::optional<os::OutputBuffer> buffer_;
  std::uint64_t collected_ = 0;
  std::uint64_t released_ = 0;
};

}  // namespace metasync
