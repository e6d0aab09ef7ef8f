// Allocates the updates of one action: many numbers in a few arrays, and anything else by itself.
#pragma once

#include <array>

#include "metasync/model/carrier.hpp"

namespace metasync::sync {

class UpdateStore {
 public:
  explicit UpdateStore(std::size_t updates) : is_grouping_(updates >= group_size) {}

  UpdatePtr keep(Update&& update) {
    // A group lives as long as any of its updates, so it must not hold a large value.
    if (!is_grouping_ || !update.value.is_number())
      return std::make_shared<Update>(std::move(update));
    if (used_ == group_size) {
      group_ = std::make_shared<Group>();
      used_ = 0;
    }
    return {group_, &((*group_)[used_++] = std::move(update))};
  }

 private:
  /// So many stay within the 1 KiB up to which malloc is fastest.
  static constexpr std::size_t group_size = 15;
  using Group = std::array<Update, group_size>;

  bool is_grouping_;
  std::shared_ptr<Group> group_;
  std::size_t used_ = group_size;
};

}  // namespace metasync::sync
