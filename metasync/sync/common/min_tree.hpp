// The least of a set of tags that change one at a time.
#pragma once

#include <algorithm>
#include <vector>

#include "metasync/model/tag.hpp"

namespace metasync::sync {

class MinTree {
 public:
  explicit MinTree(std::size_t size = 0, Tag all = {}) : size_(size), nodes_(2 * size, all) {}

  Tag least() const { return size_ == 0 ? Tag::never() : nodes_[1]; }

  Tag least_but(std::size_t index) const {
    Tag tag = Tag::never();
    for (std::size_t node = size_ + index; node > 1; node /= 2)
      tag = std::min(tag, nodes_[node ^ 1]);
    return tag;
  }

  void set(std::size_t index, Tag tag) {
    for (std::size_t node = size_ + index; node > 0 && nodes_[node] != tag; node /= 2) {
      nodes_[node] = tag;
      if (node > 1) tag = std::min(tag, nodes_[node ^ 1]);
    }
  }

  /// The index of a least tag. The set must not be empty.
  std::size_t holder() const {
    std::size_t node = 1;
    while (node < size_) node = 2 * node + (nodes_[2 * node] == nodes_[1] ? 0 : 1);
    return node - size_;
  }

 private:
  std::size_t size_;
  std::vector<Tag> nodes_;
};

}  // namespace metasync::sync
