// Copies of files that take their bytes from the originals only when those are read. Until then a
// copy is a sparse file of the right length.
#pragma once

#include <memory>
#include <optional>

#include "metasync/os/descriptor.hpp"
#include "wrapper-sdk/src/file_calls.hpp"

namespace metasync {

/// A copy is known by its file_key(). Every method throws Error if a file cannot be used.
class LazyCopies {
 public:
  /// Makes the empty file `copy` stand for the first `length` bytes of `original`, which may itself
  /// be a lazy copy. With `is_lost`, the original no longer has those bytes.
  void add(int copy, os::Fd original, off_t length, bool is_lost);
  /// Gets the bytes in `range` into the copy. False if an original has changed since it was added.
  [[nodiscard]] bool fill(int copy, ByteRange range = {});
  /// Fills what costs next to nothing, which then no longer depends on its original.
  void fill_if_short(int copy);

  void note_written(const std::string& key, ByteRange range);
  /// Also for the files in a folder.
  void note_renamed(const std::string& from, const std::string& to);
  void forget(const std::string& key) { parts_.erase(key); }
  /// Forgets the copies that have a name and are not in this folder.
  void forget_outside(const std::string& folder);

  bool empty() const { return parts_.empty(); }
  bool has(const std::string& key) const { return parts_.contains(key); }
  std::vector<int> descriptors() const;

 private:
  /// Bytes that a copy lacks, all from one original.
  struct Part {
    std::shared_ptr<os::Fd> original;
    /// The original's, when it was added. Nothing if it is lost.
    std::optional<struct stat> status;
    ByteRanges missing;
  };

  static bool fill(int copy, Part& part);
  void drop_complete(const std::string& key);

  /// No list is empty, and each part lacks something.
  std::map<std::string, std::vector<Part>> parts_;
};

}  // namespace metasync
