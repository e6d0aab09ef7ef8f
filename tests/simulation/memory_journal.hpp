// A journal in memory, which like the record names things and survives its daemon.
#pragma once

#include "metasync/sync/meta_synchronizer.hpp"
#include "tests/simulation/reference.hpp"

namespace metasync::testing {

class MemoryJournal final : public sync::Journal {
 public:
  MemoryJournal(const Plan& plan, Dice& dice)
      : plan_(plan), dice_(dice), acts_(plan.simulators.size()), durable_(acts_.size()) {}

  /// Marks all so far as written.
  void flush();
  /// Loses what is not, and gives what a new daemon would find.
  sync::Past crash();
  /// The same, having lost all from this time on, as for a branch of a record.
  sync::Past cut(Nanos time);
  History history() const;

  void describe(SimId /*simulator*/, const wire::Ready& /*ready*/, WayBack /*way*/,
                const std::optional<std::string>& /*why_it_waits*/) override {}
  void name_item(ItemId item, SimId simulator, const std::string& name,
                 const std::string& unit) override;
  void name_link(LinkId link, ItemId item, const DependencyPlan& dependency,
                 const std::string& input) override;
  void commit(SimId simulator, const sync::LoggedAction& act) override;
  void step_outlasts(SimId simulator, Nanos time) override {
    outlasted_[simulator] = std::max(outlasted_[simulator], time);
  }
  std::vector<sync::LoggedAction> recall(SimId simulator, std::uint64_t position) override;
  void decided(SimId /*simulator*/, Nanos /*now*/, const sync::Decision& decision) override {
    decisions.push_back(decision);
  }
  void happened(SimId /*simulator*/, Nanos /*now*/, const sync::Incident& /*incident*/) override {}
  void checkpoint(Nanos now, const sync::GlobalCheckpoint& checkpoint) override;
  void warn(const std::string& message) override { warnings.push_back(message); }

  std::vector<sync::Decision> decisions;
  std::vector<std::string> warnings;

 private:
  /// The row of a name, and the present daemon's number for each row.
  template <class Name>
  struct Rows {
    void add(const Name& name, std::uint32_t number) {
      const auto row = static_cast<std::uint32_t>(std::ranges::find(names, name) - names.begin());
      if (row == names.size()) names.push_back(name);
      row_of[number] = row;
      number_of[row] = number;
    }

    std::vector<Name> names;
    std::map<std::uint32_t, std::uint32_t> row_of;
    std::map<std::uint32_t, std::uint32_t> number_of;
  };

  const Plan& plan_;
  Dice& dice_;
  Rows<std::pair<SimId, std::string>> items_;
  Rows<std::pair<const DependencyPlan*, std::uint32_t>> links_;
  /// With rows in place of numbers.
  std::vector<std::vector<sync::LoggedAction>> acts_;
  std::vector<std::uint64_t> durable_;
  sync::GlobalCheckpoint checkpoint_;
  sync::GlobalCheckpoint durable_checkpoint_;
  /// By simulator and position.
  std::map<std::pair<std::size_t, std::uint64_t>, std::shared_ptr<const std::string>> states_;
  std::map<SimId, Nanos> outlasted_;
  std::map<SimId, Nanos> durable_outlasted_;
};

}  // namespace metasync::testing
