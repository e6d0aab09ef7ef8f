#include "metasync/sync/participants/workers/grant_channel.hpp"

namespace metasync::sync {

GrantChannel::GrantChannel(const Context& context, wire::WorkerId worker, Tag heard,
                           std::uint64_t sent)
    : context_(context), worker_(worker), permit_{.horizon = heard}, grant_{.sequence = sent} {}

wire::Permit GrantChannel::permit_in_force() const {
  wire::Permit permit = permit_;
  permit.ceiling = std::max(permit.ceiling, old_ceiling_);
  return permit;
}

void GrantChannel::revoke(Tag tag, LinkId cause, bool in_action) {
  permit_.horizon = tag.previous();
  grant_.revoked_from = std::min(grant_.revoked_from, tag);
  // An idle worker hears of it before anything that lets it act.
  if (in_action) unseen_.push_back({sent() + 1, tag, cause});
}

void GrantChannel::acknowledge(std::uint64_t seen) {
  if (!unseen_.empty())
    std::erase_if(unseen_, [&](const Revocation& one) { return one.grant <= seen; });
  if (seen >= lowered_by_) old_ceiling_ = Tag::before_start();
}

bool GrantChannel::note_drift(std::uint64_t seen, std::uint64_t position) {
  // A grant that is on its way lets the worker go on.
  if (seen == sent()) permit_.speculative_limit = std::min(permit_.speculative_limit, position);
  return seen >= phase_from_ && phase_ == context_.kernel.phases().number();
}

void GrantChannel::add(const Delivery& delivery) {
  const DependencyTable& table = context_.kernel.table();
  const Link& link = table[delivery.link];
  grant_.arrivals.push_back({delivery.tag, link.slot, delivery.value});
  if (link.slot >= is_described_.size()) is_described_.resize(link.slot + 1);
  if (is_described_[link.slot]) return;
  is_described_[link.slot] = true;
  // The link may have been made since send_role(). Calls for first values come before that.
  if (link.rules.interpolates() && context_.has_started()) send_interpolation(link);
  const Combine combine = link.dependency->combine;
  // The worker orders the suppliers of a combined input by comparing these as text.
  const std::string place = cat(link.place);
  const std::string order = cat(std::string(10 - place.size(), '0'), place, table[link.item].name);
  grant_.slots.push_back({link.slot, link.input, link.rules.message, link.wakes, combine,
                          combine != Combine::none ? order
                          : link.rules.extrapolate ? wire::trend_source
                                                   : ""});
}

void GrantChannel::send_interpolation(const Link& link) const {
  context_.send(worker_,
                wire::Interpolate{link.input, link.rules.read, link.dependency->states_read});
}

void GrantChannel::send_role() {
  const wire::Role role{context_.plan.first_microstep,
                        context_.plan.stateless && context_.plan.loop};
  if (role.first_microstep > 0 || role.stateless) context_.send(worker_, role);
  const DependencyTable& table = context_.kernel.table();
  for (const LinkId link : table.interpolated(context_.id)) send_interpolation(table[link]);
}

wire::Pass GrantChannel::take_pass(wire::Pass::Mode mode) {
  if (context_.has_started()) add_changes(context_.kernel.process(context_.id).next_action());
  return {0, mode, std::exchange(grant_.slots, {}), std::exchange(grant_.arrivals, {})};
}

void GrantChannel::set_terms(const wire::Terms& terms) {
  if (std::exchange(terms_, terms) != terms) context_.send(worker_, terms);
}

void GrantChannel::set_checkpoints(WayBack way, Nanos after) {
  grant_.checkpoint_by = way;
  grant_.checkpoint_after = after;
}

void GrantChannel::send(const wire::Permit& permit, Tag unwanted_through, bool in_action) {
  const Phases& phases = context_.kernel.phases();
  ++grant_.sequence;
  if (in_action && permit.ceiling < permit_.ceiling) {
    old_ceiling_ = std::max(old_ceiling_, permit_.ceiling);
    lowered_by_ = sent();
  }
  if (std::exchange(phase_, phases.number()) != phases.number()) phase_from_ = sent();
  add_changes(permit.horizon);
  grant_.permit = permit_ = permit;
  grant_.unwanted_through = unwanted_through;
  // A time limit needs each report as it comes.
  if (phase_ > 0 && context_.plan.action_timeout == forever)
    grant_.more = {phase_, Value::real(phases.drift_threshold())};
  context_.send(worker_, grant_);
  grant_.revoked_from = Tag::never();
  grant_.slots.clear();
  grant_.arrivals.clear();
}

}  // namespace metasync::sync
