#include "metasync/protocol/sharing.hpp"

namespace metasync::wire {

bool SharedStream::next(Frame& into) {
  const std::string_view rest = std::string_view(bytes_).substr(used_);
  std::uint32_t length = 0;
  if (rest.size() >= sizeof length) {
    std::memcpy(&length, rest.data(), sizeof length);
    if (length == 0 || length > max_message_bytes) throw Malformed("a frame has a wrong length");
  }
  if (rest.size() < sizeof length + length) {
    bytes_.erase(0, std::exchange(used_, 0));
    return false;
  }
  used_ += sizeof length + length;
  into.of_worker = rest.substr(0, sizeof length + length);
  const std::uint8_t kind = into.kind();
  if (kind < first_sharing_kind) return true;
  Reader reader(std::exchange(into.of_worker, {}).substr(sizeof length + 1));
  decode_as(kind - first_sharing_kind, reader, into.sharing);
  return true;
}

std::optional<bool> opens_shared_stream(std::string_view bytes) {
  if (bytes.size() <= sizeof(std::uint32_t)) return std::nullopt;
  return bytes[sizeof(std::uint32_t)] == first_sharing_kind + kind_of<Sharing, Share>();
}

}  // namespace metasync::wire
