// Actions as the JSON that `action_batches` holds.
#include "metasync/record/format.hpp"
#include "metasync/record/stored_value.hpp"

namespace metasync::record {
namespace {

/// Shorter runs of reads are written out, which is easier to read.
constexpr std::size_t shortest_run = 4;
/// Bounds what a damaged count can make a reader allocate.
constexpr std::int64_t longest_run = 4096;

constexpr std::uint64_t hundred_million = 100'000'000;

/// The eight decimal digits of a number below 10^8, one in each byte, the first lowest. Halves,
/// quarters and digits are each split in all lanes at once.
std::uint64_t digits_of(std::uint64_t number) {
  const std::uint64_t halves = number / 10'000 | number % 10'000 << 32;
  const std::uint64_t hundreds = halves * 10'486 >> 20 & 0x0000'007F'0000'007F;
  const std::uint64_t quarters = hundreds | (halves - 100 * hundreds) << 16;
  const std::uint64_t tens = quarters * 103 >> 10 & 0x000F'000F'000F'000F;
  return tens | (quarters - 10 * tens) << 8;
}

/// It may write eight bytes beyond the end that it gives. std::to_chars would be the largest cost
/// of a cheap action in the daemon.
char* print(char* out, std::uint64_t number) {
  const bool is_long = number >= hundred_million;
  if (is_long) out = print(out, number / hundred_million);
  const std::uint64_t digits = digits_of(number % hundred_million);
  const int zeros = is_long ? 0 : std::min(std::countr_zero(digits) / 8, 7);
  const std::uint64_t text = (digits | 0x3030'3030'3030'3030) >> 8 * zeros;
  std::memcpy(out, &text, sizeof text);
  return out + 8 - zeros;
}

/// Appends `before`, the numbers with commas between them, and `after`.
template <class... Numbers>
void put(std::string& out, std::string_view before, std::string_view after, Numbers... numbers) {
  char text[21 * sizeof...(numbers) + 16];
  char* end = std::ranges::copy(before, text).out;
  for (const std::int64_t number : {static_cast<std::int64_t>(numbers)...}) {
    if (number < 0) *end++ = '-';
    end = print(end, number < 0 ? 0 - static_cast<std::uint64_t>(number) : number);
    *end++ = ',';
  }
  out.append(text, std::ranges::copy(after, end - 1).out - text);
}

/// How many of the reads have the tag of the first, and the next dependency and update each.
std::size_t run_at(std::span<const Delivery> reads, const std::vector<std::int64_t>& rows) {
  const Delivery& first = reads[0];
  std::int64_t count = 0;
  for (const Delivery& read : reads.first(std::min<std::size_t>(reads.size(), longest_run))) {
    if (read.trend || read.tag != first.tag || rows[read.link] != rows[first.link] + count ||
        read.update->id != first.update->id + count)
      break;
    ++count;
  }
  return count;
}

void pack_reads(std::string& out, std::span<const Delivery> reads,
                const std::vector<std::int64_t>& rows, const std::vector<bool>& unrecorded) {
  for (std::string_view opening = "["; !reads.empty(); opening = ",[") {
    const Delivery& read = reads[0];
    const std::size_t run = reads.size() < shortest_run ? 0 : run_at(reads, rows);
    const auto pack = [&](std::string_view after, auto... more) {
      put(out, opening, after, rows[read.link], read.update->id, read.tag.time, read.tag.microstep,
          more...);
    };
    if (run >= shortest_run) {
      pack("]", run);
    } else if (read.trend && !unrecorded[read.link]) {
      pack(",");
      (out += quote(exact_text_of(read.value))) += ']';
    } else {
      pack("]");
    }
    reads = reads.subspan(run >= shortest_run ? run : 1);
  }
}

Tag tag_at(const std::vector<Value>& fields, std::size_t index) {
  return {fields.at(index).as_integer(),
          static_cast<std::uint32_t>(fields.at(index + 1).as_integer())};
}

void unpack_read(const std::vector<Value>& parts, std::vector<RecordedRead>& reads) {
  RecordedRead read{parts.at(0).as_integer(), parts.at(1).as_integer(), tag_at(parts, 2)};
  if (parts.size() == 4) return reads.push_back(read);
  if (parts[4].kind() == Value::Kind::string) {
    read.trend = value_in_text(parts[4].as_string());
    return reads.push_back(read);
  }
  const std::int64_t count = parts[4].as_integer();
  if (count < 1 || count > longest_run || std::max(read.dependency, read.update) > forever - count)
    throw Error(cat("it has a run of ", count, " reads"));
  for (std::int64_t i = 0; i < count; ++i)
    reads.push_back({read.dependency + i, read.update + i, read.tag});
}

RecordedAction unpack(const std::vector<Value>& fields) {
  RecordedAction action;
  action.tag = tag_at(fields, 0);
  action.first_update = fields.at(2).as_integer();
  action.updates = fields.at(3).as_integer();
  action.began = fields.at(4).as_integer();
  action.took = fields.at(5).as_integer();
  action.speculative = fields.at(6).as_integer() != 0;
  for (const Value& read : fields.at(7).elements()) unpack_read(read.elements(), action.reads);
  if (fields.size() > 8 && !fields[8].is_null()) action.next = fields[8].as_integer();
  if (fields.size() > 9) {
    action.reads_from = fields[9].as_integer();
    action.stopped = fields.at(10).as_integer() != 0;
    action.note = value_in_text(fields.at(11).as_string());
    action.finished = fields.size() > 12 && fields[12].as_integer() != 0;
  }
  return action;
}

}  // namespace

void pack_action(std::string& out, const sync::LoggedAction& act, Nanos origin,
                 const LinkRows& links) {
  put(out, "[", ",[", act.tag.time, act.tag.shown_microstep(),
      act.writes.empty() ? 0 : act.writes[0]->id, act.writes.size(), act.began - origin, act.took,
      act.speculative);
  pack_reads(out, act.reads, links.ids, links.unrecorded);
  out += ']';
  const bool stopped = act.outcome == wire::Outcome::stopped;
  const bool rare = act.reads_from != 0 || stopped || !act.note.is_null() || act.finished;
  if (act.next != forever) {
    put(out, ",", "", act.next);
  } else if (rare) {
    out += ",null";
  }
  if (rare)
    out += cat(',', act.reads_from, ',', stopped ? 1 : 0, ',', quote(exact_text_of(act.note)));
  if (act.finished) out += ",1";
  out += ']';
}

std::vector<RecordedAction> unpack_actions(std::string_view json, std::uint64_t first_position) {
  std::vector<RecordedAction> actions;
  try {
    for (const Value& packed : Value::parse(json).elements()) {
      actions.emplace_back(unpack(packed.elements())).position = first_position++;
    }
  } catch (const std::exception& error) {
    throw Error(cat("a recorded action is damaged: ", error.what()));
  }
  return actions;
}

}  // namespace metasync::record
