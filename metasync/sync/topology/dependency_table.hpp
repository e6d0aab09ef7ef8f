// The dependency table: binds the spec's dependencies to the items that the simulators have.
#pragma once

#include <unordered_map>

#include "metasync/model/ids.hpp"
#include "metasync/sync/topology/declarations.hpp"

namespace metasync::sync {

/// One row of the table: one output carried to one input.
struct Link {
  LinkId id;
  const DependencyPlan* dependency = nullptr;
  /// The dependency's index in the plan, which orders messages.
  std::uint32_t place = 0;
  ItemId item;
  EdgeId edge;
  SimId consumer;
  std::string input;
  /// Numbers the links into the consumer.
  std::uint32_t slot = 0;
  /// Whether a delivery causes an action.
  bool wakes = false;
  /// Whether its consumer may read updates that are not settled. What is built in never does.
  bool early = true;
  DeliveryRules rules;
  /// Of a link made for a `*`. It counts once an update of the item is committed.
  std::optional<std::string> fault;
};

struct Output {
  SimId owner;
  std::string name;
  std::vector<LinkId> links{};
  /// Whether one of its links is early.
  bool read_early = false;
  bool is_message = false;
};

/// The links from one simulator to another that are read alike, as far as time is concerned.
struct Edge {
  SimId supplier;
  SimId consumer;
  /// Its place among the edges into the consumer.
  std::uint32_t index = 0;
  const DependencyPlan* example = nullptr;
  /// The consumer's step, if it reads at the end of each; otherwise zero.
  StepSize read_step{};
  /// The least fixed delay of any link, and of a waking one.
  Nanos lookahead = forever;
  Nanos waking_lookahead = forever;
  bool wakes = false;
  /// The links whose lookahead depends on the state of their relaxation.
  std::vector<LinkId> relaxed{};
  std::vector<LinkId> links{};
};

/// Items and links are only ever added. Every edge is there once build() has returned.
class DependencyTable {
 public:
  explicit DependencyTable(const Plan& plan);

  void declare(SimId id, Declarations declarations) { declarations_[id] = std::move(declarations); }
  /// Call once all simulators are declared. Throws SpecError.
  void build();
  /// A new item is matched against the dependencies that have a `*`.
  ItemId item_named(SimId owner, const std::string& name);
  /// Throws SpecError if a link of the item is at fault. Call it once for each item that is real.
  void validate(ItemId item);
  /// The link has a lone t_bound and has had its first update, so its lookahead is fixed from now.
  void fix_lookahead(LinkId id);

  const ById<SimId, Declarations>& declarations() const { return declarations_; }
  const ById<ItemId, Output>& outputs() const { return outputs_; }
  const ById<LinkId, Link>& links() const { return links_; }
  const ById<EdgeId, Edge>& edges() const { return edges_; }
  const Output& operator[](ItemId id) const { return outputs_[id]; }
  const Link& operator[](LinkId id) const { return links_[id]; }
  const Edge& operator[](EdgeId id) const { return edges_[id]; }
  const std::vector<EdgeId>& edges_in(SimId id) const { return nodes_[id].edges_in; }
  const std::vector<EdgeId>& edges_out(SimId id) const { return nodes_[id].edges_out; }
  /// The links into it that are read as `mean` or `linear`.
  const std::vector<LinkId>& interpolated(SimId id) const { return nodes_[id].interpolated; }
  /// Says which link has made a delivery, and when it is read.
  void address(Delivery& delivery, LinkId id) const {
    delivery.link = id;
    if (const StepSize step = edges_[links_[id].edge].read_step; step > 0)
      delivery.tag = step_that_reads(delivery.own_tag = delivery.tag, step, plan_.until);
  }
  std::uint32_t slots(SimId id) const { return nodes_[id].slots; }
  /// A number for what is sent to the consumer through no link.
  std::uint32_t add_slot(SimId id) { return nodes_[id].slots++; }

  /// Warnings: `unmatched: skip` has left an output out, while an input that fits gets nothing.
  std::vector<std::string> doubtful_skips() const;
  std::string name_of(ItemId item) const;
  std::string name_of(LinkId link) const;

 private:
  struct Node {
    std::unordered_map<std::string, ItemId> items;
    /// The dependencies on its outputs that have a `*`.
    std::vector<const DependencyPlan*> patterns;
    /// The first validated link into each input.
    std::unordered_map<std::string, LinkId> inputs;
    std::uint32_t slots = 0;
    std::vector<EdgeId> edges_in;
    std::vector<EdgeId> edges_out;
    std::vector<LinkId> interpolated;
  };

  std::uint32_t place_of(const DependencyPlan& dependency) const {
    return &dependency - plan_.dependencies.data();
  }
  bool wakes(const DependencyPlan& dependency) const;
  EdgeId edge_of(const DependencyPlan& dependency);
  void add_link(const DependencyPlan& dependency, ItemId item, std::string input);
  void check_link(Link& link) const;
  void check_implied(Link& link, const Item& from) const;
  void add_conversion(Link& link, const Item& from, const Item& to) const;

  const Plan& plan_;
  ById<SimId, Declarations> declarations_;
  ById<SimId, Node> nodes_;
  ById<ItemId, Output> outputs_;
  ById<LinkId, Link> links_;
  ById<EdgeId, Edge> edges_;
  /// By the place of a dependency: the first output that it has skipped.
  std::map<std::uint32_t, ItemId> skipped_;
};

}  // namespace metasync::sync
