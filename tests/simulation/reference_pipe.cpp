#include "tests/simulation/reference_pipe.hpp"

#include <cmath>

namespace metasync::testing {

using Kind = Relaxation::Kind;

std::pair<Nanos, Nanos> step_around(StepSize step, Nanos time) {
  std::pair<Nanos, Nanos> around;
  for (Nanos count = 1; around.second <= time; ++count) {
    const double exact =
        static_cast<double>(count * step.numerator) / static_cast<double>(step.denominator);
    around = {around.second, std::llround(exact)};
  }
  return around;
}

bool Pipe::holds(const Relaxation& relaxation, Nanos now) const {
  const auto part_holds = [&](const Relaxation& part) { return holds(part, now); };
  if (missed_.empty()) return true;
  const Value& newest = missed_.back().value;
  switch (relaxation.kind) {
    case Kind::t_bound:
      return now - missed_.front().tag.time < relaxation.limit;
    case Kind::n_updates:
      return std::ssize(missed_) <= relaxation.limit;
    case Kind::v_distance:
      if (!newest.is_number()) return newest == through_.value;
      return std::abs(newest.as_real() - through_.at(missed_.back().tag.time).as_real()) <=
             relaxation.distance;
    case Kind::all:
      return std::ranges::all_of(relaxation.parts, part_holds);
    case Kind::any:
      break;
  }
  return std::ranges::any_of(relaxation.parts, part_holds);
}

void Pipe::add_checks(const Relaxation& relaxation, Tag tag) {
  if (relaxation.kind == Kind::t_bound)
    checks_.insert(std::max(tag, Tag{tag.time + relaxation.limit, 0}));
  for (const Relaxation& part : relaxation.parts) add_checks(part, tag);
}

void Pipe::take(const Written& update, std::vector<Letter>& letters) {
  all_.push_back(update);
  if (rules_.extrapolate && step_ > 0)
    checks_.insert({step_around(step_, update.tag.time).second, 0});
  if (!rules_.relaxation || all_.size() == 1) return let_through(update, update.tag, letters);
  missed_.push_back(update);
  checks_.insert(update.tag);
  add_checks(*rules_.relaxation, update.tag);
}

void Pipe::check(Tag now, std::vector<Letter>& letters) {
  if (checks_.erase(now) == 0) return;
  const bool stopped = step_ > 0 && through_.slope != 0 &&
                       step_around(step_, now.time).first == now.time && all_.back().tag < now;
  if (!stopped && (!rules_.relaxation || holds(*rules_.relaxation, now.time))) return;
  if (!rules_.relaxation || !rules_.relaxation->lone_t_bound) {
    missed_.clear();
    return let_through(all_.back(), now, letters);
  }
  std::size_t count = missed_.size();
  while (now.time - missed_[count - 1].tag.time < rules_.relaxation->limit) --count;
  let_through(missed_[count - 1], now, letters);
  missed_.erase(missed_.begin(), missed_.begin() + static_cast<std::ptrdiff_t>(count));
}

Line Pipe::line_of(const Written& update, Tag now, bool adapted) const {
  const auto value_of = [&](const Written& one) {
    return adapted && rules_.adapt ? rules_.adapt(one.value) : one.value;
  };
  Line line{value_of(update), 0, update.tag.time};
  for (const Written& earlier :
       rules_.extrapolate&& now == update.tag ? all_ : std::vector<Written>()) {
    if (earlier.tag.time == now.time) break;
    const Nanos since = step_ > 0
                            ? std::max(earlier.tag.time, step_around(step_, now.time - 1).first)
                            : earlier.tag.time;
    line.slope = (line.value.as_real() - value_of(earlier).as_real()) /
                 (static_cast<double>(now.time - since) / 1e9);
  }
  return line;
}

void Pipe::let_through(const Written& update, Tag now, std::vector<Letter>& letters) {
  through_ = line_of(update, now, false);
  const Line line = line_of(update, now, true);
  if (!rules_.message && !rules_.extrapolate && delivered_ == line.value) return;
  delivered_ = line.value;
  if (rules_.delay > 0 && now != Tag{}) now = {now.time + rules_.delay, 0};
  letters.push_back({{now, place_, update.tag, update.item}, input_, line});
}

}  // namespace metasync::testing
