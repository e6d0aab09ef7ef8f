#include "metasync/analysis/auditing/audit_reads.hpp"

#include "metasync/analysis/common/wording.hpp"

namespace metasync::analysis {
namespace {

using record::RecordedRead;

auto key_of(const RecordedRead& read) { return std::tuple(read.dependency, read.update, read.tag); }

/// Those of `reads` that are not among `others`.
std::vector<RecordedRead> without(std::vector<RecordedRead> reads,
                                  std::vector<RecordedRead> others) {
  std::ranges::sort(reads, {}, key_of);
  std::ranges::sort(others, {}, key_of);
  std::vector<RecordedRead> rest;
  std::ranges::set_difference(reads, others, std::back_inserter(rest), {}, key_of, key_of);
  return rest;
}

}  // namespace

ReadAudit::ReadAudit(const std::vector<Channel>& channels, Audit& audit)
    : channels_(channels), audit_(audit), progress_(channels.size()) {
  for (std::uint32_t index = 0; index < channels.size(); ++index) {
    const Channel& channel = channels[index];
    by_row_[channel.row] = index;
    if (channel.rules.relaxation) watched_.insert(index);
    audit.dependencies[channel.place].updates += channel.writes->size();
    try {
      for (const ForwardedUpdate& update : derive_forwarded(channel.rules, *channel.writes))
        due_.push_back({step_that_reads(update.tag, channel.read_step, channel.until), index,
                        update.delivered, update.write,
                        update.trend ? std::make_shared<const Trend>(*update.trend) : nullptr,
                        update.tag});
    } catch (const Error& error) {
      report(index, cat("a recorded value cannot be adapted: ", error.what()));
    }
  }
  const auto order = [&](const Due& due) {
    const Channel& channel = channels[due.channel];
    return std::tuple(due.tag, due.own_tag, channel.place, (*channel.writes)[due.write].tag,
                      due.channel, due.write);
  };
  std::ranges::sort(due_, {}, order);
}

Tag ReadAudit::next_waking() {
  for (next_waking_ = std::max(next_waking_, next_); next_waking_ < due_.size(); ++next_waking_) {
    const Due& due = due_[next_waking_];
    const Channel& channel = channels_[due.channel];
    const bool is_held = channel.changed != nullptr && channel.changed->is_held_at(due.tag.time);
    if (due.delivered && channel.wakes && !is_held) return due.tag;
  }
  return Tag::never();
}

void ReadAudit::check(const record::RecordedAction& action, std::optional<Tag> reach,
                      const std::string& consumer) {
  const auto name = [&] {
    return cat("the action of ", quote(consumer), " at ", format_tag(action.tag));
  };
  const std::vector<RecordedRead> due = reach ? take_due(*reach) : std::vector<RecordedRead>();
  for (const RecordedRead& read : action.reads) note_read(read);
  // Only messages have an order: an action gets its values all at once.
  const auto canonical = [&](std::vector<RecordedRead> reads) {
    const auto values = std::ranges::stable_partition(reads, [&](const RecordedRead& read) {
      const auto index = by_row_.find(read.dependency);
      return index != by_row_.end() && channels_[index->second].rules.message;
    });
    std::ranges::sort(values, {}, key_of);
    return reads;
  };
  const auto same = [](const auto& a, const auto& b) {
    return std::ranges::equal(a, b, {}, key_of, key_of);
  };
  if (!same(due, action.reads) && !same(canonical(due), canonical(action.reads)))
    explain(due, action.reads, name());
  if (!reach) return;
  for (const std::uint32_t channel : watched_) {
    const auto& relaxation = channels_[channel].rules.relaxation;
    if (!measure(channel, *reach) && relaxation)
      report(channel, cat(name(), " had a value outside ", format_relaxation(*relaxation)));
  }
}

std::vector<RecordedRead> ReadAudit::take_due(Tag reach) {
  const std::size_t first = next_;
  for (; next_ < due_.size() && due_[next_].tag <= reach; ++next_) {
    const Due& due = due_[next_];
    progress_[due.channel].passed = due.write + 1;
    if (!due.delivered) continue;
    progress_[due.channel].delivered = due.write + 1;
    const Due* last = std::exchange(progress_[due.channel].last, &due);
    if (last != nullptr && last->tag < due.tag) progress_[due.channel].earlier = last;
  }
  std::vector<RecordedRead> reads;
  for (std::size_t i = first; i < next_; ++i) {
    const Due& due = due_[i];
    const Channel& channel = channels_[due.channel];
    if (channel.rules.message || progress_[due.channel].last == &due ||
        (channel.rules.interpolates() && progress_[due.channel].earlier == &due))
      reads.push_back({channel.row, (*channel.writes)[due.write].id, due.tag});
  }
  return reads;
}

void ReadAudit::note_read(const RecordedRead& read) {
  const auto index = by_row_.find(read.dependency);
  if (index == by_row_.end()) return;
  const Channel& channel = channels_[index->second];
  ++audit_.dependencies[channel.place].reads;
  const auto after = std::ranges::upper_bound(*channel.writes, read.update, {}, &Write::id);
  progress_[index->second].read = after - channel.writes->begin();
}

void ReadAudit::explain(const std::vector<RecordedRead>& due,
                        const std::vector<RecordedRead>& reads, const std::string& action) {
  const std::uint64_t before = audit_.violations;
  const auto report_each = [&](const std::vector<RecordedRead>& list, const char* verb,
                               const char* remark) {
    for (const RecordedRead& read : list) {
      const auto channel = by_row_.find(read.dependency);
      if (channel == by_row_.end()) {
        audit_.report(cat(action, " read through a dependency that the spec does not give it"));
        continue;
      }
      watched_.insert(channel->second);
      report(channel->second,
             cat(action, verb, " update ", read.update, remark, format_tag(read.tag)));
    }
  };
  report_each(without(due, reads), " did not read", ", which was due at ");
  report_each(without(reads, due), " read", ", which was not due to it at ");
  if (audit_.violations == before) audit_.report(action + " read its deliveries out of order");
}

bool ReadAudit::measure(std::uint32_t index, Tag reach) {
  const Channel& channel = channels_[index];
  const Writes& writes = *channel.writes;
  Progress& progress = progress_[index];
  const Nanos delay = channel.rules.delay;
  reach = channel.seen_by(reach);
  while (progress.visible < writes.size() && writes[progress.visible].tag.delayed(delay) <= reach)
    ++progress.visible;
  // A consumer that read the last delivery is not behind on later updates of equal value.
  const std::size_t had = progress.read == progress.delivered ? progress.passed : progress.read;
  if (progress.visible <= had) return true;
  if (had == 0) return false;
  const Lag lag = lag_of(channel.rules, writes, had - 1, progress.visible - 1, reach.time - delay,
                         progress.last != nullptr ? progress.last->trend.get() : nullptr);
  Lag& worst = audit_.dependencies[channel.place].worst;
  worst = {std::max(worst.staleness, lag.staleness), std::max(worst.missed, lag.missed),
           std::max(worst.distance, lag.distance)};
  return channel.rules.relaxation && holds(*channel.rules.relaxation, lag);
}

void ReadAudit::report(std::uint32_t index, const std::string& finding) {
  const Channel& channel = channels_[index];
  ++audit_.dependencies[channel.place].violations;
  audit_.report(cat(channel.item, " -> ", channel.input, ": ", finding));
}

}  // namespace metasync::analysis
