// A queue with random access whose slots are reused, so that a steady run allocates nothing.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

namespace metasync::sync {

template <class T>
class Ring {
 public:
  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T& operator[](std::size_t index) { return slots_[(first_ + index) & mask_]; }
  const T& operator[](std::size_t index) const { return slots_[(first_ + index) & mask_]; }
  T& front() { return (*this)[0]; }
  T& back() { return (*this)[size_ - 1]; }
  const T& back() const { return (*this)[size_ - 1]; }

  /// The slot that push_spare() adds next, which still holds whatever was left in it.
  T& spare() {
    if (size_ == slots_.size()) {
      std::rotate(slots_.begin(), slots_.begin() + first_, slots_.end());
      slots_.resize(std::max<std::size_t>(2 * size_, 1));
      first_ = 0;
      mask_ = slots_.size() - 1;
    }
    return (*this)[size_];
  }
  void push_spare() { ++size_; }
  /// These two leave the element in its slot; move out of it first to free what it owns.
  void pop_front() {
    first_ = (first_ + 1) & mask_;
    if (--size_ == 0) first_ = 0;
  }
  void pop_back() { --size_; }

  /// The first index at which `before` is false; it must be true only for a prefix.
  template <class Predicate>
  std::size_t partition_point(const Predicate& before) const {
    if (empty() || before(back())) return size_;
    std::size_t low = 0;
    for (std::size_t high = size_ - 1; low < high;) {
      const std::size_t middle = (low + high) / 2;
      if (before((*this)[middle])) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }

 private:
  std::vector<T> slots_;
  std::size_t first_ = 0;
  std::size_t size_ = 0;
  std::size_t mask_ = 0;
};

}  // namespace metasync::sync
