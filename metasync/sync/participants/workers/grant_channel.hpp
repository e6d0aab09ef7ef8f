// What the active worker has been granted, and what of that has been taken back since.
#pragma once

#include "metasync/sync/participants/context.hpp"

namespace metasync::sync {

/// Grants are numbered, and each report says which the worker had seen. Until then, it may still go
/// by an earlier one.
class GrantChannel {
 public:
  /// The permit was taken back from `tag` on, by the grant with this number.
  struct Revocation {
    std::uint64_t grant = 0;
    Tag tag;
    LinkId cause;
  };

  /// The worker has read up to `heard`, and the simulator has had `sent` grants before.
  GrantChannel(const Context& context, wire::WorkerId worker, Tag heard, std::uint64_t sent);

  std::uint64_t sent() const { return grant_.sequence; }
  const wire::Permit& permit() const { return permit_; }
  /// With the highest ceiling that the worker may be going by.
  wire::Permit permit_in_force() const;
  const wire::Terms& terms() const { return terms_; }
  Tag unwanted_through() const { return grant_.unwanted_through; }
  const std::vector<Revocation>& unseen_revocations() const { return unseen_; }
  bool has_unsent_revocation() const { return !grant_.revoked_from.is_never(); }

  void revoke(Tag tag, LinkId cause, bool in_action);
  /// The worker has reported, and had seen the grants up to this one.
  void acknowledge(std::uint64_t seen);
  /// It has stopped speculating because of drift. True if that was in the present phase.
  bool note_drift(std::uint64_t seen, std::uint64_t position);
  void note_halted() { permit_.limit = 0; }

  /// Adds a delivery to the next grant.
  void add(const Delivery& delivery);
  /// Tells a worker that has just become active how it is to read.
  void send_role();
  /// Makes the deliveries added so far those of a pass, instead of a grant.
  wire::Pass take_pass(wire::Pass::Mode mode);
  void set_terms(const wire::Terms& terms);
  void set_checkpoints(WayBack way, Nanos after);
  void send(const wire::Permit& permit, Tag unwanted_through, bool in_action);

 private:
  void send_interpolation(const Link& link) const;
  /// Adds the changes after the horizon that was last granted.
  void add_changes(Tag through);

  const Context& context_;
  wire::WorkerId worker_;
  wire::Permit permit_;
  wire::Terms terms_;
  /// The next one, as far as it is known.
  wire::Grant grant_;
  /// By slot.
  std::vector<bool> is_described_;
  std::vector<Revocation> unseen_;
  /// The ceiling before the grant `lowered_by_`.
  Tag old_ceiling_ = Tag::before_start();
  std::uint64_t lowered_by_ = 0;
  /// The phase that the worker was last told of, and the first grant that told it.
  std::uint64_t phase_ = 0;
  std::uint64_t phase_from_ = 0;
};

}  // namespace metasync::sync
