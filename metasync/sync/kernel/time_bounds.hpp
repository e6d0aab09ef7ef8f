// How far each participant is known to have got, and how far each is therefore safe.
//
// A participant's *frontier* is the earliest tag at which it could still write. Its suppliers'
// frontiers, delays and relaxations give its *LBTS*, the lower bound on the time stamp of any
// delivery that may still come or go. The least frontier of all is the *GVT*, global virtual time.
#pragma once

#include "metasync/sync/common/min_tree.hpp"
#include "metasync/sync/common/options.hpp"
#include "metasync/sync/kernel/logical_process.hpp"
#include "metasync/sync/kernel/update_router.hpp"

namespace metasync::sync {

/// Invariant: no frontier, bound or LBTS ever falls.
class TimeBounds {
 public:
  TimeBounds(const Plan& plan, const DependencyTable& table, const LogicalProcesses& processes,
             const UpdateRouter& router, Worklists& work, Sabotage sabotage);

  /// Call once the table is built. See wire::Permit for `strict`.
  void enroll(SimId id, bool can_stop, bool strict);
  /// While the participant has settled this many actions, it is known not to write before `tag`.
  void assure_frontier(SimId id, std::uint64_t settled, Tag tag);
  /// A settled action has asked to end the run at this tag.
  void note_stop(SimId id, Tag stamp);
  /// Looks only at the participants that Stage::bound lists, and at those whose frontier hangs on
  /// theirs.
  void update();

  Tag frontier(SimId id) const { return nodes_[id].frontier; }
  Tag lbts(SimId id) const { return std::min(nodes_[id].bounds.least(), open_from(id)); }
  /// In a live run, the earliest tag at which a change may yet be made. Otherwise never.
  Tag open_from(SimId id) const { return nodes_[id].open_from; }
  void set_open_from(SimId id, Tag tag) { nodes_[id].open_from = tag; }
  Tag gvt() const { return frontiers_.least(); }
  SimId gvt_holder() const { return SimId(frontiers_.holder()); }
  /// No delivery along the edge before this tag can still change.
  Tag bound(EdgeId edge) const { return edge_bounds_[edge]; }
  /// The edge that gives the LBTS. The participant must have a supplier.
  EdgeId binding_edge(SimId id) const { return table_.edges_in(id)[nodes_[id].bounds.holder()]; }
  /// The name of the dependency that gives the edge's bound.
  std::string binding_dependency(EdgeId id) const;

  bool reads_safely(SimId id, const Cursor& cursor, Tag action) const {
    return action.time < cursor.reads_from || action < lbts(id);
  }
  bool is_safe(SimId id, const Cursor& cursor, Tag action) const {
    const Node& node = nodes_[id];
    return reads_safely(id, cursor, action) &&
           (!node.strict || (cursor.heard < lbts(id) && action < node.real_before));
  }
  /// For a strict participant: its first action that may lie beyond an early end of the run.
  Tag real_before(SimId id) const { return nodes_[id].real_before; }

  /// The last tag that must be done with before `tag` can be.
  Tag closing_tag(Tag tag) const { return plan_.waits_out_instants ? Tag::end_of(tag.time) : tag; }
  bool can_end_early() const { return can_end_early_; }
  /// Never, unless a simulator has ended the run.
  Tag stop() const { return stop_; }
  SimId stopped_by() const { return stopped_by_; }
  /// The latest tag up to which no simulator, other than `except`, can end the run.
  Tag commit_horizon() const { return closing_tag(std::min(stop_, stoppers_.least())); }
  Tag commit_horizon(SimId except) const {
    return closing_tag(
        std::min(stop_, can_end_early_ ? stoppers_.least_but(except) : Tag::never()));
  }
  bool is_history_whole() const { return gvt() > stop_ || gvt().is_never(); }

  void check_invariants() const;

 private:
  struct Node {
    Tag frontier;
    /// The supplier whose possible updates give the frontier, if it is not the participant's own.
    std::optional<SimId> frontier_from;
    /// The frontier while update() works it out.
    Tag candidate;
    /// By the index of the edge.
    MinTree bounds;
    Tag open_from = Tag::never();
    bool can_stop = false;
    bool strict = false;
    Tag real_before = Tag::never();
    std::optional<std::pair<std::uint64_t, Tag>> assured;
  };

  Tag own_frontier(SimId id) const;
  Tag bound_of(const Edge& edge, Tag frontier, bool waking_only) const;
  bool relax(const Edge& edge, Tag supplier_frontier);
  void find_affected();
  void find_shortest_paths();
  void raise_bound(EdgeId id, Tag frontier);
  void update_real_bounds();

  const Plan& plan_;
  const DependencyTable& table_;
  const LogicalProcesses& processes_;
  const UpdateRouter& router_;
  Worklists& work_;
  Sabotage sabotage_;
  ById<SimId, Node> nodes_;
  ById<EdgeId, Tag> edge_bounds_;
  MinTree frontiers_;
  /// The frontiers of those that can end the run, and Tag::never() for the others.
  MinTree stoppers_;
  bool can_end_early_ = false;
  std::vector<SimId> strict_;
  /// The two commit horizons from which each Node::real_before was last worked out.
  std::optional<std::pair<Tag, Tag>> real_for_;
  Tag stop_ = Tag::never();
  SimId stopped_by_;
  // These two are kept between calls of update() for their memory.
  IdSet affected_;
  std::vector<std::pair<Tag, SimId>> heap_;
};

/// The first action whose outputs must be stamped after `stamp`.
Tag first_action_after(const Pace& pace, Tag stamp);

}  // namespace metasync::sync
