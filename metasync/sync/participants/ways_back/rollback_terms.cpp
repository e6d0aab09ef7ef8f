#include "metasync/sync/participants/ways_back/rollback_terms.hpp"

namespace metasync::sync {
namespace {

WayBack best_way(const wire::Ready& ready) {
  return ready.can_save ? WayBack::save : ready.no_fork.empty() ? WayBack::fork : WayBack::replay;
}

/// For a simulator whose spec, author or adapter says that its actions may be done again.
WayBack vouched_way(const SimulatorPlan& plan, const wire::Ready& ready) {
  const WayBack way = plan.way_back != WayBack::automatic ? plan.way_back : ready.way_back;
  const auto refuse = [&](const std::string& why) {
    return SpecError(
        plan.place, cat("simulator ", quote(plan.name), " cannot roll back by ", name_of(way), ": ",
                        why, "\nuse `rollback: replay`, or leave the key out"));
  };
  if (way == WayBack::save && !ready.can_save) throw refuse("it does not offer save and restore");
  if (way == WayBack::fork && !ready.no_fork.empty()) throw refuse(ready.no_fork);
  const auto located =
      std::ranges::find_if(plan.conditions, [](const Condition& one) { return one.tolerance > 0; });
  if (way == WayBack::never && located != plan.conditions.end() && !ready.more.locates) {
    throw SpecError(
        located->place,
        cat("a `tolerance` needs trial steps, and simulator ", quote(plan.name),
            " has `rollback: never`\ngive it a root finder, or leave the tolerance out"));
  }
  return way == WayBack::automatic || way > WayBack::never ? best_way(ready) : way;
}

/// For any other. It runs ahead behind the barrier, or on a save that is tried, or not at all.
RollbackTerms unvouched_terms(const SimulatorPlan& plan, const wire::Ready& ready) {
  const bool speaks_lines = plan.adapter == "stdio";
  RollbackTerms terms{.unvouched = !speaks_lines || !ready.can_save, .why_it_waits = {}};
  const std::string vouch =
      cat("if its actions may be done again, set `rollback: ", name_of(best_way(ready)), '`');
  if (speaks_lines) {
    if (!ready.can_save)
      terms.why_it_waits = "it speaks the line protocol and does not answer can_save; " + vouch;
  } else if (!ready.more.knows_terms) {
    terms.why_it_waits =
        "its SDK or wrapper is from a release with no barrier; link it again, or " + vouch;
  } else if (!ready.more.no_barrier.empty()) {
    terms.why_it_waits = cat(ready.more.no_barrier, "; ", vouch);
  } else {
    terms.guarded = true;
  }
  terms.way = terms.guarded ? WayBack::fork : ready.can_save ? WayBack::save : WayBack::replay;
  terms.strict = !terms.why_it_waits && ready.more.knows_terms;
  terms.tries_save = terms.strict && ready.can_save;
  return terms;
}

}  // namespace

RollbackTerms choose_terms(const SimulatorPlan& plan, const wire::Ready& ready, bool is_checked) {
  RollbackTerms terms;
  if (is_checked || plan.way_back != WayBack::automatic || ready.way_back != WayBack::automatic ||
      plan.is_shipped()) {
    terms.way = vouched_way(plan, ready);
  } else {
    terms = unvouched_terms(plan, ready);
  }
  // Behind the barrier, going back does no committed action again.
  if (plan.reads_unrecorded && terms.runs_ahead() && !terms.guarded) {
    terms.why_it_waits = "it reads an unrecorded item, which going back may need again";
    terms.strict = terms.tries_save = false;
  }
  // A snapshot cannot be incomplete, so the check tests instead that the simulator repeats itself.
  if (is_checked && terms.way == WayBack::fork) terms.way = WayBack::replay;
  // Its files go back with it, so it must undo what it did beyond an early end of the run.
  if (terms.way == WayBack::fork && !terms.why_it_waits && !plan.process)
    terms.strict = ready.more.knows_terms;
  terms.saves = ready.can_save &&
                (terms.way == WayBack::save || terms.way == WayBack::never || terms.guarded);
  if (plan.process && terms.way == WayBack::fork && !terms.guarded) {
    // A snapshot of a shared process serves for one action, as a guarded simulator's does.
    terms.guarded = terms.strict = ready.more.no_barrier.empty();
    if (terms.guarded) return terms;
    terms.way = WayBack::replay;
    terms.why_it_waits = cat("it shares its process, and ", ready.more.no_barrier);
  }
  return terms;
}

}  // namespace metasync::sync
