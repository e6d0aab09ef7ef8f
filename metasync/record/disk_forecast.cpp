#include "metasync/record/disk_forecast.hpp"

#include <algorithm>
#include <cmath>

namespace metasync::record {
namespace {

/// Less growth than this says little about the rest of the run, unless the disk is nearly full.
constexpr std::uint64_t telling_growth = std::uint64_t{64} << 20;

std::string format_bytes(double bytes) {
  constexpr const char* units[] = {"kB", "MB", "GB", "TB", "PB"};
  std::size_t unit = 0;
  for (bytes /= 1000; bytes >= 1000 && unit + 1 < std::size(units); ++unit) bytes /= 1000;
  return cat(bytes < 10 ? std::round(bytes * 10) / 10 : std::round(bytes), ' ', units[unit]);
}

}  // namespace

void DiskForecast::note(Nanos time, std::uint64_t size, std::uint64_t free) {
  if (!first_ && time > 0) first_ = Sample{time, size};
  warning_.clear();
  if (!first_ || time <= first_->time || size < first_->size + std::min(telling_growth, free / 16))
    return;
  const double rate =
      static_cast<double>(size - first_->size) / static_cast<double>(time - first_->time);
  const double needed = rate * static_cast<double>(until_ - time);
  if (needed <= static_cast<double>(free)) return;
  warning_ = cat("the record will not fit: at this rate it needs ", format_bytes(needed),
                 " more, and the disk has ", format_bytes(static_cast<double>(free)));
}

}  // namespace metasync::record
