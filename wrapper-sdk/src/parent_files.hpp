// The files outside a branch, which its parent goes on changing: what the branch can know of how
// they were when the two parted.
#pragma once

#include <map>
#include <optional>
#include <set>

#include "wrapper-sdk/src/file_calls.hpp"

namespace metasync {

/// Nanoseconds by one of the clocks of clock_gettime().
std::int64_t time_by(clockid_t clock);

class ParentFiles {
 public:
  enum class State : std::uint8_t { unchanged, changed, created, removed };

  /// Lists the files in and below `folder`, as far as that costs little; further with `thorough`.
  /// The parent must give no file a time at or before `parted`, by CLOCK_REALTIME.
  ParentFiles(const std::string& folder, std::int64_t parted, bool thorough);

  /// What has happened to the regular file or the folder at an absolute path.
  State state_of(const std::string& path) const;
  bool was_written(const struct stat& status) const;
  /// The length that a file had, if that is known.
  std::optional<off_t> length_of(const std::string& path) const;
  /// Whether a file still has the last bytes that it had, at the same place.
  bool has_only_grown(const std::string& path) const;

 private:
  struct Listed {
    off_t length = 0;
    std::optional<std::string> tail;
  };

  std::int64_t parted_ = 0;
  std::map<std::string, Listed> listed_;
  /// The folders of which every entry is listed.
  std::set<std::string> complete_;
};

}  // namespace metasync
