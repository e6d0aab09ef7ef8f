#include "wrapper-sdk/src/output_holder.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <iostream>

#include "metasync/os/birth.hpp"
#include "wrapper-sdk/src/process_survey.hpp"

namespace metasync {
namespace {

void flush_standard_streams() {
  std::cout.flush();
  std::fflush(stdout);
}

}  // namespace

OutputHolder::OutputHolder() {
  if (const char* identity = std::getenv(os::log_variable)) destination_ = identity;
  started_in_buffer_ = is_possible() && (os::OutputBuffer::is_one(STDOUT_FILENO) ||
                                         os::OutputBuffer::is_one(STDERR_FILENO));
}

bool OutputHolder::is_possible() const {
  return has_wrapper() && (os::identity_of(STDOUT_FILENO) == destination_ ||
                           os::identity_of(STDERR_FILENO) == destination_);
}

std::vector<int> OutputHolder::descriptors() const {
  return buffer_ ? std::vector{buffer(), buffer_->mark_file().get()} : std::vector<int>();
}

void OutputHolder::hold(int control) {
  const bool keeps_file = started_in_buffer_ && !buffer_;
  if (!buffer_) flush_standard_streams();
  buffer_.reset();
  std::vector<int> streams = open_descriptors();
  std::erase_if(streams, [&](int fd) { return os::identity_of(fd) != destination_; });
  // A child process may have the file that the wrapper made, so that one stays.
  os::Fd text = keeps_file && !streams.empty() ? os::reopen(streams[0], O_RDWR)
                                               : os::OutputBuffer::create_file();
  const os::Fd appender = os::reopen(text.get(), O_WRONLY | O_APPEND);
  for (const int fd : streams) os::replace(fd, appender);
  destination_ = os::identity_of(text.get());
  buffer_.emplace(std::move(text), os::OutputBuffer::create_file()).map_mark();
  collected_ = released_ = 0;
  os::send_parcel(control, cat(os::output_mark, 0), descriptors());
}

void OutputHolder::move_to(const os::Fd& log, int control) {
  if (holds()) return hold(control);
  for (const int fd : open_descriptors()) {
    if (fd != log.get() && os::identity_of(fd) == destination_) os::replace(fd, log);
  }
  destination_ = os::identity_of(log.get());
  // A branch of this branch tells the log from the simulator's own files by this.
  setenv(os::log_variable, destination_.c_str(), 1);
}

void OutputHolder::begin(std::uint64_t position) const {
  if (buffer_) buffer_->set_mark({position, collected_});
}

wire::Printed OutputHolder::collect() {
  if (!buffer_) return {};
  flush_standard_streams();
  const std::uint64_t size = buffer_->size();
  // Opening /dev/stdout for writing empties the file.
  if (size < collected_) collected_ = released_ = 0;
  if (size == collected_) return {};
  wire::Printed printed{collected_, buffer_->read(collected_, size)};
  collected_ = size;
  begin(0);
  // A wrapper that is showing the last text may still be reading it, so recent text stays.
  constexpr std::uint64_t release_every = 1 << 20;
  if (printed.offset - released_ > 2 * release_every)
    buffer_->release(released_ = printed.offset - release_every);
  return printed;
}

}  // namespace metasync
