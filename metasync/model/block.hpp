// The memory of a large array: whole pages, in a shared buffer where there is one, which begin with
// all that the daemon needs to know of it.
#pragma once

#include <memory>
#include <optional>

#include "metasync/model/array_layout.hpp"

namespace metasync {

/// An array with at least this many bytes of elements is *large*, and always lies in a block.
constexpr std::size_t large_array_bytes = std::size_t{64} << 10;

ValueHash hash_of(std::string_view bytes);
/// 32 digits, the high half first.
std::string hex_of(ValueHash hash);

/// The start of a block, which never changes once it is sealed. The value's canonical bytes follow,
/// placed so that the elements are aligned, and then zeros up to the end of a page.
struct Block {
  static constexpr std::size_t page = 4096;
  static constexpr std::size_t elements_at = 256;

  ValueHash hash;
  std::uint32_t bytes_at = 0;
  std::uint32_t bytes_size = 0;
  std::uint64_t non_finite = 0;

  const char* start() const { return reinterpret_cast<const char*>(this); }
  std::string_view bytes() const { return {start() + bytes_at, bytes_size}; }
  std::string_view pages() const { return {start(), in_whole_pages(bytes_at + bytes_size)}; }
  static std::size_t in_whole_pages(std::size_t size) { return (size + page - 1) / page * page; }
};

/// The buffers that the processes of one run share on the daemon's host. A buffer is not reused
/// while any process has a pointer to it from here.
class BufferPool {
 public:
  struct Reference {
    std::uint64_t buffer = 0;
    /// Tells one use of the buffer from all others.
    std::uint64_t serial = 0;
    /// Zero unless it is lent.
    std::uint64_t loan = 0;
  };

  /// Null in a process that has none.
  static inline BufferPool* of_process = nullptr;

  virtual ~BufferPool() = default;
  /// The same in all of its processes, and never zero.
  virtual std::uint64_t identity() const = 0;
  /// Writable memory; null if the pool is full.
  virtual std::shared_ptr<char> allocate(std::size_t size) = 0;
  /// Gives the block at an address where it is read-only; or as it is, if it is not from here.
  /// `was_shown` says that the simulator has seen the writable address.
  virtual const Block* seal(const Block& block, bool was_shown) = 0;
  /// Nothing if the block is not from here. The sender keeps the block until the reference has
  /// been taken. `lends` puts it on loan until then, which keeps it for the daemon even if the
  /// sender is killed; there is nothing if it is on loan already.
  virtual std::optional<Reference> refer_to(const Block& block, bool lends) = 0;
  virtual bool is_on_loan(const Reference& reference) const = 0;
  /// Throws Error if the buffer does not hold that block.
  virtual std::shared_ptr<const Block> take(const Reference& reference) = 0;
};

/// A block that is being written.
class BlockDraft {
 public:
  BlockDraft(std::string_view header, std::size_t data_size);

  /// They hold whatever was there before.
  std::span<char> elements() const { return {memory_.get() + Block::elements_at, data_size_}; }
  /// Makes the elements canonical and hashes them, after copying them from `source` unless that is
  /// null. It is one pass over the memory.
  std::shared_ptr<const Block> seal(const char* source) &&;

 private:
  std::size_t header_size_;
  std::size_t data_size_;
  std::shared_ptr<char> memory_;
};

}  // namespace metasync
