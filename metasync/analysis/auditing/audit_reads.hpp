// The part of an audit that compares one consumer's reads with the deliveries that were due.
#pragma once

#include <set>

#include "metasync/analysis/auditing/audit_result.hpp"
#include "metasync/model/changed_input.hpp"
#include "metasync/record/reader.hpp"

namespace metasync::analysis {

/// One dependency, for one item.
struct Channel {
  /// Its row in the record's `dependencies`; zero if that is missing.
  std::int64_t row = 0;
  /// Its index in Plan::dependencies.
  std::size_t place = 0;
  std::string item;
  std::string input;
  bool wakes = false;
  /// With the conversion of units.
  DeliveryRules rules;
  const Writes* writes = nullptr;
  /// The consumer's step if it reads at the end of each, and otherwise zero; and the run's end.
  StepSize read_step{};
  Nanos until = 0;
  /// Null unless the input has changes.
  const ChangedInput* changed = nullptr;

  /// The last delivery that the action with this reach sees.
  Tag seen_by(Tag reach) const {
    return read_step > 0 ? Tag::end_of(std::min(read_step.after(reach.time), until)) : reach;
  }
};

class ReadAudit {
 public:
  /// The channels are in the order of their places, and then of their items' names.
  ReadAudit(const std::vector<Channel>& channels, Audit& audit);

  /// The tag of the first unread delivery that wakes the consumer.
  Tag next_waking();
  /// Checks an action that sees every delivery up to `reach`, or none if that is empty.
  void check(const record::RecordedAction& action, std::optional<Tag> reach,
             const std::string& consumer);

 private:
  struct Due {
    Tag tag;
    std::uint32_t channel = 0;
    bool delivered = false;
    std::size_t write = 0;
    std::shared_ptr<const Trend> trend;
    /// `tag` is that of the step which reads it, if that reads at its end.
    Tag own_tag;
  };
  /// Counts of a channel's writes, each zero before the first.
  struct Progress {
    /// The counts up to the last write that was forwarded, delivered and read, respectively.
    std::size_t passed = 0;
    std::size_t delivered = 0;
    std::size_t read = 0;
    /// Those that the consumer would have seen if nothing were held back.
    std::size_t visible = 0;
    /// The delivery that it had last.
    const Due* last = nullptr;
    /// The last one that an earlier step was due, which an interpolating step needs as well.
    const Due* earlier = nullptr;
  };

  std::vector<record::RecordedRead> take_due(Tag reach);
  void note_read(const record::RecordedRead& read);
  void explain(const std::vector<record::RecordedRead>& due,
               const std::vector<record::RecordedRead>& reads, const std::string& action);
  /// False if the channel's bound does not hold.
  bool measure(std::uint32_t channel, Tag reach);
  void report(std::uint32_t channel, const std::string& finding);

  const std::vector<Channel>& channels_;
  Audit& audit_;
  std::map<std::int64_t, std::uint32_t> by_row_;
  std::vector<Progress> progress_;
  /// The channels that can lag: relaxed ones, and those with a wrong read.
  std::set<std::uint32_t> watched_;
  std::vector<Due> due_;
  std::size_t next_ = 0;
  std::size_t next_waking_ = 0;
};

}  // namespace metasync::analysis
