// Where a worker's standard output and error go while its actions may be undone: a file in memory,
// which the worker collects after each action. The wrapper reads it only for an action that is slow
// or has crashed.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "metasync/os/descriptor.hpp"

namespace metasync::os {

class OutputBuffer {
 public:
  /// Which action is printing, and where its text begins.
  struct Mark {
    /// Zero if the text is not to be shown, as in a trial step.
    std::uint64_t position = 0;
    std::uint64_t offset = 0;
  };

  /// Throws Error.
  static Fd create_file();
  static bool is_one(int fd);

  OutputBuffer(Fd text, Fd mark) : text_(std::move(text)), mark_(std::move(mark)) {}

  const Fd& text() const { return text_; }
  const Fd& mark_file() const { return mark_; }

  std::uint64_t size() const;
  std::string read(std::uint64_t from, std::uint64_t to) const;
  /// Frees the memory of the text before `offset`.
  void release(std::uint64_t offset) const;
  /// Call it once, before set_mark(). Throws Error.
  void map_mark();
  void set_mark(Mark mark) const;
  Mark mark() const;

 private:
  struct Unmap {
    void operator()(Mark* mark) const;
  };

  Fd text_;
  Fd mark_;
  /// The mark changes with every action, which a system call would slow down.
  std::unique_ptr<Mark, Unmap> mapped_mark_;
};

}  // namespace metasync::os
