// A set of positions in a file.
#pragma once

#include <sys/types.h>

#include <algorithm>
#include <limits>
#include <map>
#include <vector>

namespace metasync {

/// From `begin` up to, and without, `end`.
struct ByteRange {
  off_t begin = 0;
  off_t end = std::numeric_limits<off_t>::max();
};

class ByteRanges {
 public:
  /// All of a file of this length.
  explicit ByteRanges(off_t length = 0) {
    if (length > 0) begins_[length] = 0;
  }

  /// The parts of `range` that are in the set, in order.
  std::vector<ByteRange> within(ByteRange range) const {
    std::vector<ByteRange> parts;
    if (range.begin >= range.end) return parts;
    for (auto one = begins_.upper_bound(range.begin);
         one != begins_.end() && one->second < range.end; ++one)
      parts.push_back({std::max(one->second, range.begin), std::min(one->first, range.end)});
    return parts;
  }

  void remove(ByteRange range) {
    for (const ByteRange& part : within(range)) {
      const auto [end, begin] = *begins_.upper_bound(part.begin);
      begins_.erase(end);
      if (begin < part.begin) begins_[part.begin] = begin;
      if (part.end < end) begins_[end] = part.end;
    }
  }

  off_t count() const {
    off_t bytes = 0;
    for (const auto& [end, begin] : begins_) bytes += end - begin;
    return bytes;
  }

 private:
  /// By the end of each range. No range is empty, and none overlap.
  std::map<off_t, off_t> begins_;
};

}  // namespace metasync
