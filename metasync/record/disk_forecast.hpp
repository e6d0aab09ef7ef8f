// Whether a record that goes on growing as it has will fit on its disk.
#pragma once

#include <optional>
#include <string>

#include "metasync/model/tag.hpp"

namespace metasync::record {

class DiskForecast {
 public:
  explicit DiskForecast(Nanos until) : until_(until) {}

  /// The record took `size` bytes when the run had reached `time`, and the disk has `free` more.
  void note(Nanos time, std::uint64_t size, std::uint64_t free);
  /// One short line; empty while it fits.
  const std::string& warning() const { return warning_; }

 private:
  struct Sample {
    Nanos time = 0;
    std::uint64_t size = 0;
  };

  Nanos until_;
  /// The first after time zero, so that start-up does not count as growth.
  std::optional<Sample> first_;
  std::string warning_;
};

}  // namespace metasync::record
