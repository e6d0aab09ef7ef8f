// A sorted sequence that mostly grows at its back and is consumed from its front. It is kept in
// short arrays, so those two cost no allocation or search, and a change in the middle moves little.
#pragma once

#include <algorithm>
#include <functional>
#include <iterator>
#include <vector>

namespace metasync::sync {

/// Equal elements keep the order in which they came. Any change ends the life of every Place.
///
/// Invariant: each chunk has an element, unless the list is empty and keeps one for its memory.
template <class T, class Less = std::less<>>
class SortedList {
  using Chunk = std::vector<T>;

 public:
  class Place {
   public:
    using iterator_category = std::forward_iterator_tag;
    using value_type = T;
    using difference_type = std::ptrdiff_t;
    using pointer = const T*;
    using reference = const T&;

    Place() = default;
    const T& operator*() const { return (*chunk_)[index_]; }
    const T* operator->() const { return &**this; }
    Place& operator++() { return *this = Place(chunk_, index_ + 1).normal(); }
    Place operator++(int) {
      const Place before = *this;
      ++*this;
      return before;
    }
    friend bool operator==(const Place&, const Place&) = default;

   private:
    friend SortedList;
    Place(const Chunk* chunk, std::size_t index) : chunk_(chunk), index_(index) {}
    /// The end of a chunk is spelt as the start of the next.
    Place normal() const { return index_ < chunk_->size() ? *this : Place(chunk_ + 1, 0); }

    const Chunk* chunk_ = nullptr;
    std::size_t index_ = 0;
  };

  explicit SortedList(Less less = {}) : less_(less) {}

  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  Place begin() const { return empty() ? end() : Place(chunks_.data(), first_); }
  Place end() const { return {chunks_.data() + chunks_.size(), 0}; }
  const Less& key_comp() const { return less_; }

  template <class Key>
  Place upper_bound(const Key& key) const {
    return partition_point([&](const T& element) { return !less_(key, element); });
  }
  /// The first equal element, or end().
  Place find(const T& wanted) const {
    const Place place = partition_point([&](const T& element) { return less_(element, wanted); });
    return place == end() || less_(wanted, *place) ? end() : place;
  }

  Place insert(T&& element) {
    const Place place = empty() || !less_(element, chunks_.back().back())
                            ? append(std::move(element))
                            : insert_before(upper_bound(element), std::move(element));
    ++size_;
    return place;
  }
  /// The new element must have the same place in the order.
  void overwrite(Place place, const T& element) { chunk_of(place)[place.index_] = element; }
  /// Gives the place of the next element.
  Place erase(Place place) {
    Chunk& chunk = chunk_of(place);
    const std::ptrdiff_t number = &chunk - chunks_.data();
    chunk.erase(chunk.begin() + place.index_);
    if (--size_ == 0) return clear(), end();
    if (chunk.size() > (number == 0 ? first_ : 0)) return place.normal();
    if (number == 0) first_ = 0;
    chunks_.erase(chunks_.begin() + number);
    return {chunks_.data() + number, 0};
  }
  /// Removes the elements up to `last`, and hands each to `take` in order.
  template <class Key, class Take>
  void take_through(const Key& last, const Take& take) {
    auto chunk = chunks_.begin();
    for (; size_ > 0 && !less_(last, (*chunk)[first_]); --size_) {
      take(std::move((*chunk)[first_]));
      if (++first_ < chunk->size()) continue;
      ++chunk;
      first_ = 0;
    }
    if (empty()) return clear();
    chunks_.erase(chunks_.begin(), chunk);
  }
  void clear() {
    if (chunks_.size() > 1) chunks_.resize(1);
    if (!chunks_.empty()) chunks_[0].clear();
    first_ = size_ = 0;
  }

 private:
  static constexpr std::size_t chunk_size = 32;

  Chunk& chunk_of(Place place) { return chunks_[place.chunk_ - chunks_.data()]; }

  template <class Predicate>
  Place partition_point(const Predicate& before) const {
    if (empty() || !before(*begin())) return begin();
    const auto chunk =
        std::ranges::partition_point(chunks_, [&](const Chunk& one) { return before(one.back()); });
    if (chunk == chunks_.end()) return end();
    const auto from = chunk->begin() + (chunk == chunks_.begin() ? first_ : 0);
    return Place(&*chunk, std::partition_point(from, chunk->end(), before) - chunk->begin());
  }

  void drop_taken() {
    chunks_[0].erase(chunks_[0].begin(), chunks_[0].begin() + first_);
    first_ = 0;
  }

  Place append(T&& element) {
    if (chunks_.empty()) chunks_.emplace_back();
    if (chunks_.size() == 1 && first_ > 0 && first_ >= size_) drop_taken();
    if (chunks_.back().size() >= chunk_size) chunks_.emplace_back().reserve(chunk_size);
    chunks_.back().push_back(std::move(element));
    return {&chunks_.back(), chunks_.back().size() - 1};
  }

  Place insert_before(Place place, T&& element) {
    std::size_t number = place.chunk_ - chunks_.data();
    std::size_t index = place.index_;
    if (number == 0 && first_ > 0) {
      // The slot of the element that was taken last is free.
      Chunk& chunk = chunks_[0];
      std::move(chunk.begin() + first_, chunk.begin() + index, chunk.begin() + first_ - 1);
      --first_;
      chunk[index - 1] = std::move(element);
      return {&chunk, index - 1};
    }
    if (chunks_[number].size() >= chunk_size) {
      split(number);
      if (index > chunk_size / 2) {
        ++number;
        index -= chunk_size / 2;
      }
    }
    chunks_[number].insert(chunks_[number].begin() + index, std::move(element));
    return {&chunks_[number], index};
  }

  void split(std::size_t number) {
    Chunk& upper = *chunks_.emplace(chunks_.begin() + number + 1);
    Chunk& lower = chunks_[number];
    upper.reserve(chunk_size);
    std::move(lower.begin() + chunk_size / 2, lower.end(), std::back_inserter(upper));
    lower.resize(chunk_size / 2);
  }

  std::vector<Chunk> chunks_;
  /// How many elements of the first chunk have been taken.
  std::size_t first_ = 0;
  std::size_t size_ = 0;
  [[no_unique_address]] Less less_;
};

}  // namespace metasync::sync
