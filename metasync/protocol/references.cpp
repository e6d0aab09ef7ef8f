#include "metasync/protocol/references.hpp"

#include "metasync/model/block.hpp"

namespace metasync::wire {

using Reference = BufferPool::Reference;

Value refer(Value& value, bool lends) {
  BufferPool* pool = BufferPool::of_process;
  if (pool == nullptr || value.block() == nullptr) return {};
  Value shared = value;
  std::optional<Reference> reference = pool->refer_to(*shared.block(), lends);
  if (!reference) {
    // The pool was full when it was made, or its buffer is on another loan.
    shared = Value::from_canonical_bytes(value.bytes());
    reference = pool->refer_to(*shared.block(), lends);
  }
  if (!reference) return {};
  char bytes[1 + sizeof(Reference)] = {layout::reference};
  std::memcpy(bytes + 1, &*reference, sizeof(Reference));
  value = Value::from_canonical_bytes({bytes, sizeof bytes});
  return shared;
}

std::uint64_t pool_identity() {
  return BufferPool::of_process != nullptr ? BufferPool::of_process->identity() : 0;
}

bool is_on_loan(const Value& reference) {
  return BufferPool::of_process->is_on_loan(layout::load<Reference>(&reference.bytes()[1]));
}

Value resolve(std::string_view reference) {
  if (BufferPool::of_process == nullptr || reference.size() != 1 + sizeof(Reference))
    throw Error("malformed value");
  std::shared_ptr<const Block> block =
      BufferPool::of_process->take(layout::load<Reference>(&reference[1]));
  std::string_view rest = block->bytes();
  if (layout::take_array(rest).data.data() != block->start() + Block::elements_at || !rest.empty())
    throw Error("malformed value");
  return Value::from_block(std::move(block));
}

}  // namespace metasync::wire
