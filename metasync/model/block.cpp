#include "metasync/model/block.hpp"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "metasync/model/error.hpp"
#include "metasync/model/wide_hash.hpp"
#include "metasync/model/words.hpp"

namespace metasync {
namespace {

static_assert(sizeof(Block) + 3 + layout::max_rank * sizeof(layout::Size) <= Block::elements_at);

/// Stays in the processor's nearest cache between being copied, checked and hashed.
constexpr std::size_t piece_bytes = std::size_t{16} << 10;

void update_hash(XXH3_state_t& state, std::span<const char> bytes) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2")) return update_hash_widely(&state, bytes.data(), bytes.size());
#endif
  XXH3_128bits_update(&state, bytes.data(), bytes.size());
}

std::shared_ptr<char> allocate(std::size_t size) {
  if (BufferPool* pool = BufferPool::of_process) {
    if (std::shared_ptr<char> shared = pool->allocate(size)) return shared;
  }
  auto* own = static_cast<char*>(std::aligned_alloc(Block::page, size));
  if (own == nullptr) throw Error(cat("there is no memory for an array of ", size, " bytes"));
  return {own, [](char* memory) { std::free(memory); }};
}

}  // namespace

ValueHash hash_of(std::string_view bytes) {
  const XXH128_hash_t hash = XXH3_128bits(bytes.data(), bytes.size());
  return {hash.low64, hash.high64};
}

std::string hex_of(ValueHash hash) {
  std::string text;
  for (const std::uint64_t half : {hash.high, hash.low}) {
    for (int shift = 60; shift >= 0; shift -= 4) text += "0123456789abcdef"[half >> shift & 15];
  }
  return text;
}

BlockDraft::BlockDraft(std::string_view header, std::size_t data_size)
    : header_size_(header.size()), data_size_(data_size) {
  if (data_size > std::size_t{1} << 31) throw Error("a value is too large");
  const std::size_t end = Block::elements_at + data_size;
  memory_ = allocate(Block::in_whole_pages(end));
  std::memset(memory_.get(), 0, Block::elements_at);
  std::ranges::copy(header, elements().data() - header.size());
  std::memset(memory_.get() + end, 0, Block::in_whole_pages(end) - end);
}

std::shared_ptr<const Block> BlockDraft::seal(const char* source) && {
  Block block{.hash = {},
              .bytes_at = static_cast<std::uint32_t>(Block::elements_at - header_size_),
              .bytes_size = static_cast<std::uint32_t>(header_size_ + data_size_)};
  std::string_view bytes(memory_.get() + block.bytes_at, block.bytes_size);
  XXH3_state_t state{};
  XXH3_128bits_reset(&state);
  XXH3_128bits_update(&state, bytes.data(), header_size_);
  const Element element = layout::take_array(bytes).element;
  for (std::size_t at = 0; at < data_size_; at += piece_bytes) {
    const std::span piece = elements().subspan(at, std::min(piece_bytes, data_size_ - at));
    if (source != nullptr) std::memcpy(piece.data(), source + at, piece.size());
    if (layout::make_canonical(element, piece)) block.non_finite = 1;
    update_hash(state, piece);
  }
  const XXH128_hash_t hash = XXH3_128bits_digest(&state);
  block.hash = {hash.low64, hash.high64};
  const Block* sealed = std::construct_at(reinterpret_cast<Block*>(memory_.get()), block);
  if (BufferPool* pool = BufferPool::of_process) sealed = pool->seal(*sealed, source == nullptr);
  return {std::exchange(memory_, nullptr), sealed};
}

}  // namespace metasync
