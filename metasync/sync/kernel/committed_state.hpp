// What has been committed of each item and link, which the journal is told as it happens.
#pragma once

#include "metasync/sync/common/journal.hpp"
#include "metasync/sync/topology/dependency_table.hpp"

namespace metasync::sync {

/// Invariant: the journal knows an item and its links before any action that uses them.
class CommittedState {
 public:
  CommittedState(const Plan& plan, DependencyTable& table, Journal& journal)
      : plan_(plan), table_(table), journal_(journal) {}

  /// Call when the table has grown.
  void follow_table();
  /// Names an item and its links in the journal. Throws SpecError if a link is at fault.
  void admit(ItemId item);
  void add(const LoggedAction& action);

  /// Has last_update_before() work from now on.
  void keep_last_updates() { keeps_updates_ = true; }
  /// The item's last update before `tag`, where at most one is not; or null.
  UpdatePtr last_update_before(ItemId item, Tag tag) const;

  std::vector<GlobalCheckpoint::Transit> in_transit() const;
  /// Warns of each output that is depended on, but was never written.
  void warn_of_silent_outputs() const;

  /// If set, it gets each update as it is committed.
  std::function<void(const UpdatePtr&)> on_update;

 private:
  struct ItemState {
    bool admitted = false;
    bool has_been_non_finite = false;
    /// The id of an update, or zero.
    std::int64_t last_written = 0;
    UpdatePtr latest;
    UpdatePtr previous;
  };

  void warn_if_non_finite(const Update& update);

  const Plan& plan_;
  DependencyTable& table_;
  Journal& journal_;
  ById<ItemId, ItemState> items_;
  ById<LinkId, std::int64_t> last_read_;
  std::size_t non_finite_items_ = 0;
  bool keeps_updates_ = false;
};

}  // namespace metasync::sync
