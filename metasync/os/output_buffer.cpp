#include "metasync/os/output_buffer.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>

namespace metasync::os {
namespace {

constexpr const char* file_name = "metasync-output";

}  // namespace

Fd OutputBuffer::create_file() {
  return Fd(checked(memfd_create(file_name, MFD_CLOEXEC), "cannot make a buffer for output"));
}

bool OutputBuffer::is_one(int fd) { return path_of(fd).starts_with(cat("/memfd:", file_name)); }

std::uint64_t OutputBuffer::size() const {
  return std::max<off_t>(lseek(text_.get(), 0, SEEK_END), 0);
}

std::string OutputBuffer::read(std::uint64_t from, std::uint64_t to) const {
  std::string text(to - std::min(from, to), '\0');
  text.resize(std::max<ssize_t>(pread(text_.get(), text.data(), text.size(), from), 0));
  return text;
}

void OutputBuffer::release(std::uint64_t offset) const {
  fallocate(text_.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, offset);
}

void OutputBuffer::Unmap::operator()(Mark* mark) const { munmap(mark, sizeof *mark); }

void OutputBuffer::map_mark() {
  checked(ftruncate(mark_.get(), sizeof(Mark)), "cannot write a buffer for output");
  void* address = mmap(nullptr, sizeof(Mark), PROT_READ | PROT_WRITE, MAP_SHARED, mark_.get(), 0);
  checked(address == MAP_FAILED ? -1 : 0, "cannot write a buffer for output");
  mapped_mark_.reset(static_cast<Mark*>(address));
}

void OutputBuffer::set_mark(Mark mark) const {
  std::atomic_ref(mapped_mark_->position).store(0, std::memory_order_relaxed);
  std::atomic_ref(mapped_mark_->offset).store(mark.offset, std::memory_order_release);
  std::atomic_ref(mapped_mark_->position).store(mark.position, std::memory_order_release);
}

OutputBuffer::Mark OutputBuffer::mark() const {
  Mark mark;
  return pread(mark_.get(), &mark, sizeof mark, 0) == sizeof mark ? mark : Mark{};
}

}  // namespace metasync::os
