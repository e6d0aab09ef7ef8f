#include "tests/simulation/toy_machine.hpp"

namespace metasync::testing {

void ToyMachine::feed(const std::string& bytes) {
  std::string rest = bytes;
  if (!seats_ && toys_.empty()) {
    const std::optional<bool> is_shared = wire::opens_shared_stream(opening_ += bytes);
    if (!is_shared) return;
    rest = std::exchange(opening_, "");
    *is_shared ? void(seats_.emplace()) : toys_.push_back(make_(name_));
  }
  (seats_ ? seats_->bytes() : toy().received.bytes()) += rest;
  if (!seats_) return;
  seats_->sort_frames();
  toys_.resize(seats_->size());
}

ToyMachine::Need ToyMachine::run() {
  if (seats_) return run_shared();
  if (toys_.empty()) return Need::input;
  const Need need = toy().run();
  output_ += toy().take_output();
  return need;
}

void ToyMachine::begin_turn() {
  seats_->begin_turn();
  wire::append_sharing(output_, seats_->turn());
  is_idle_ = false;
}

ToyMachine::Need ToyMachine::run_shared() {
  while (true) {
    if (seats_->current() == wire::Turn::nobody) {
      if (!seats_->has_queue()) {
        if (!std::exchange(is_idle_, true)) wire::append_sharing(output_, wire::Turn{});
        return Need::input;
      }
      begin_turn();
    }
    std::unique_ptr<ToyProcess>& seated = toys_[seats_->current()];
    if (has_resumed_ && !seats_->received().has_frame()) return Need::input;
    if (std::exchange(has_resumed_, false)) wire::append_sharing(output_, seats_->turn());
    const bool is_vacated = seats_->is_vacated();
    if (is_vacated && !(seated && seated->is_in_action())) {
      seated.reset();
      seats_->note_destroyed();
      seats_->end_turn(false);
      continue;
    }
    if (!is_vacated) {
      for (wire::ToWorker frame; seats_->received().next(frame);) {
        if (!seated) seated = make_(std::get<wire::Begin>(frame).name);
        std::visit(
            [&](const auto& one) {
              wire::append_frame<wire::ToWorker>(seated->received.bytes(), one);
            },
            frame);
      }
    }
    if (!seated) {
      seats_->end_turn(false);
      continue;
    }
    const Need need = seated->run();
    output_ += seated->take_output();
    const bool copies = need == Need::snapshot || need == Need::fork;
    const bool yields = copies && (seats_->has_queue() || is_vacated);
    if (!yields && (need != Need::input || seated->is_in_action())) return need;
    if (yields && need == Need::snapshot) seated->forget_snapshot();
    seats_->end_turn(yields);
  }
}

std::uint64_t ToyMachine::snapshot_number() const {
  const std::uint64_t position = toy().position();
  return seats_ ? wire::position_in_process(position, seats_->current(), seats_->size()) : position;
}

std::unique_ptr<ToyMachine> ToyMachine::clone() const {
  auto copy = std::make_unique<ToyMachine>(make_, name_);
  copy->seats_ = seats_;
  for (const auto& one : toys_)
    copy->toys_.push_back(!one ? nullptr : one.get() == &toy() ? one->clone() : one->copy());
  if (!seats_) return copy;
  copy->seats_->restart_stream();
  copy->toy().forget_snapshot();
  copy->has_resumed_ = true;
  copy->is_idle_ = false;
  return copy;
}

std::unique_ptr<ToyMachine> ToyMachine::snapshot() {
  auto copy = clone();
  toy().note_snapshot();
  return copy;
}

std::pair<std::string, std::unique_ptr<ToyMachine>> ToyMachine::fork(const std::string& obstacle) {
  auto copy = std::make_unique<ToyMachine>(make_, name_);
  copy->seats_ = seats_;
  copy->is_idle_ = is_idle_;
  for (const auto& one : toys_) copy->toys_.push_back(one ? one->copy() : nullptr);
  copy->toy().become_branch();
  if (seats_) wire::append_sharing(copy->output_, seats_->turn());
  return {toy().answer_fork(obstacle), obstacle.empty() ? std::move(copy) : nullptr};
}

const ToyProcess* ToyMachine::toy_named(const std::string& name) const {
  for (const auto& one : toys_) {
    if (one && (!seats_ || one->name() == name)) return one.get();
  }
  return nullptr;
}

}  // namespace metasync::testing
