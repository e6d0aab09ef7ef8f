#include "metasync/protocol/frames.hpp"

namespace metasync::wire {

namespace {

Relaxation take_relaxation(std::span<const Bound>& rest, int depth) {
  if (rest.empty() || depth > Value::max_depth || rest[0].kind > Relaxation::Kind::any ||
      !rest[0].distance.is_number() || rest[0].limit < 0) {
    throw Malformed("a relaxation is not valid");
  }
  const Bound& bound = rest[0];
  rest = rest.subspan(1);
  Relaxation relaxation{bound.kind, bound.limit, bound.distance.as_real()};
  while (relaxation.parts.size() < bound.parts)
    relaxation.parts.push_back(take_relaxation(rest, depth + 1));
  return relaxation;
}

void check_step(StepSize step) {
  if (!step.is_whole() && (step.denominator < 1 || step.numerator < step.denominator))
    throw Malformed("a step is not valid");
}

}  // namespace

std::vector<Bound> flatten(const Relaxation& relaxation) {
  std::vector<Bound> bounds = {{relaxation.kind, relaxation.limit, Value::real(relaxation.distance),
                                static_cast<std::uint32_t>(relaxation.parts.size())}};
  for (const Relaxation& part : relaxation.parts)
    std::ranges::copy(flatten(part), std::back_inserter(bounds));
  return bounds;
}

Relaxation unflatten(const std::vector<Bound>& bounds) {
  std::span rest(bounds);
  return take_relaxation(rest, 0);
}

std::uint32_t FrameBuffer::next_length() const {
  std::uint32_t length = 0;
  if (bytes_.size() - used_ >= sizeof length) std::memcpy(&length, &bytes_[used_], sizeof length);
  if (length > max_message_bytes) throw Malformed("a frame exceeds the limit of 1 GiB");
  return length;
}

bool FrameBuffer::has_frame() const {
  return bytes_.size() - used_ >= sizeof(std::uint32_t) + next_length();
}

template <class Variant>
bool FrameBuffer::take(Variant& into) {
  if (!has_frame()) {
    bytes_.erase(0, used_);
    used_ = 0;
    // A claimed length is believed only up to a multiple of what has really come.
    const std::size_t whole = std::min<std::size_t>(next_length() + 4096, 512 * bytes_.size());
    if (whole > bytes_.capacity()) bytes_.reserve(whole);
    return false;
  }
  const std::uint32_t length = next_length();
  Reader reader(std::string_view(bytes_).substr(used_ + sizeof length, length));
  used_ += sizeof length + length;
  std::size_t kind = 0;
  reader(kind);
  if (kind == 0) {
    // Begin and Ready open with the version, which must be read before any field that may differ.
    std::uint32_t version = 0;
    Reader{reader}(version);
    const bool is_begin = std::is_same_v<Variant, ToWorker>;
    if (version != protocol_version && !(is_begin && version == fractional_step_version)) {
      throw Malformed(cat("the other side speaks protocol version ", version, " and this side ",
                          protocol_version, "; rebuild the simulator against this metasync"));
    }
  }
  decode_as(kind, reader, into);
  if constexpr (std::is_same_v<Variant, ToWorker>) {
    if (const Begin* begin = std::get_if<Begin>(&into)) check_step(begin->pace.step);
  }
  return true;
}

bool FrameBuffer::next(ToWorker& into) { return take(into); }
bool FrameBuffer::next(FromWorker& into) { return take(into); }

}  // namespace metasync::wire
