// The simulators of one process take turns.
#include <sys/stat.h>

#include <cstdlib>
#include <iostream>

#include "metasync/model/prefetch.hpp"
#include "wrapper-sdk/src/c_generators.hpp"
#include "wrapper-sdk/src/file_watch.hpp"
#include "wrapper-sdk/src/session_state.hpp"

namespace metasync {
namespace {

using Kind = Sessions::Event::Kind;
using Urgency = os::Channel::Urgency;

/// The daemon is called to take in the reports so far after this much work, or this many turns.
constexpr Nanos work_per_call = 50'000;
constexpr std::uint32_t turns_per_call = 128;

}  // namespace

class Sessions::Table {
 public:
  Table() : process_(std::make_shared<WorkerProcess>()) {
    if (!process_->seats) return;
    occupants_.resize(process_->seats->size());
    // That is how each line finds the log of its own simulator.
    if (process_->output.is_possible()) process_->hold_output();
    std::string folder = Setup::scratch();
    scratch_of_seat = [this, folder] {
      if (current_ == nullptr) return folder;
      std::string own = cat(folder, '/', current_->session.setup().name());
      mkdir(own.c_str(), S_IRWXU);
      return own;
    };
  }
  ~Table() { scratch_of_seat = nullptr; }

  WorkerProcess& process() { return *process_; }

  std::optional<Event> next_alone() {
    if (!alone_) {
      alone_.reset(new Session(std::make_unique<Session::State>(process_)));
      return Event{Kind::start, 0, alone_.get()};
    }
    if (is_leaving_) return std::nullopt;
    Action* action = alone_->next();
    is_leaving_ = action == nullptr;
    return Event{is_leaving_ ? Kind::finish : Kind::act, 0, alone_.get(), action};
  }

  std::optional<Event> next_shared() {
    const std::string why = file_watch::pause();
    if (!why.empty() && current_ != nullptr) current_->session.fail(why);
    const std::optional<Event> event = take_turns();
    event && event->kind != Kind::finish ? file_watch::resume() : file_watch::resume_for_good();
    return event;
  }

  std::optional<Event> take_turns() {
    Seats& seats = *process_->seats;
    if (is_leaving_) clear_seat();
    while (true) {
      if (current_ == nullptr) {
        if (!begin_turn()) return std::nullopt;
        if (current_ == nullptr && !seats.is_vacated() && seats.received().has_frame())
          return fill_seat();
        if (current_ == nullptr) {
          seats.note_destroyed();
          seats.end_turn(false);
          continue;
        }
        if (seats.is_vacated()) return leave(Kind::drop);
      }
      Session::State& state = *current_->session.state_;
      if (Action* action = state.next()) return event(Kind::act, action);
      if (state.pause() == Session::State::Pause::finished) return leave(Kind::finish);
      work_since_call_ += state.worker.last_took();
      end_turn(state.pause() == Session::State::Pause::yields);
    }
  }

 private:
  struct Occupant {
    Session session;
    CGenerators generators;
  };

  Event event(Kind kind, Action* action = nullptr) {
    return {kind, process_->seats->current(), &current_->session, action};
  }

  /// False if the process is to exit.
  bool begin_turn() {
    Seats& seats = *process_->seats;
    process_->poll();
    if (!seats.has_queue() && !await_work()) return false;
    seats.begin_turn();
    // A snapshot is for one simulator, and of no use once another has run.
    if (std::exchange(last_seat_, seats.current()) != seats.current() || seats.is_vacated())
      process_->unguard();
    process_->keep_for_sending(seats.turn());
    const bool calls = work_since_call_ > work_per_call || ++turns_since_call_ >= turns_per_call;
    send(calls ? Urgency::now : Urgency::soon);
    current_ = occupants_[seats.current()].get();
    prefetch_after(seats.current());
    if (current_ != nullptr) current_->generators.exchange();
    return true;
  }

  [[gnu::always_inline]] void prefetch_after(std::size_t seat) const {
    if (occupants_.size() < seats_beyond_cache || seat + 2 >= occupants_.size()) return;
    if (occupants_[seat + 1]) prefetch(*occupants_[seat + 1]->session.state_);
    if (occupants_[seat + 2]) prefetch(*occupants_[seat + 2]);
  }

  bool await_work() {
    const Seats& seats = *process_->seats;
    process_->keep_for_sending(wire::Turn{});
    send(Urgency::now);
    while (!seats.has_queue() && !seats.is_dissolved()) process_->wait();
    if (!seats.has_queue()) process_->output.begin(wire::Show::ending);
    return seats.has_queue();
  }

  void send(Urgency urgency) {
    process_->send_kept(urgency);
    if (urgency == Urgency::now) work_since_call_ = turns_since_call_ = 0;
  }

  void end_turn(bool has_more) {
    std::exchange(current_, nullptr)->generators.exchange();
    process_->seats->end_turn(has_more);
  }

  Event fill_seat() {
    std::unique_ptr<Occupant>& occupant = occupants_[process_->seats->current()];
    occupant.reset(
        new Occupant{Session(std::make_unique<Session::State>(process_)), first_generators_});
    current_ = occupant.get();
    current_->generators.exchange();
    return event(Kind::start);
  }

  Event leave(Kind kind) {
    is_leaving_ = true;
    // They may keep the simulator's object alive.
    current_->session.offer({});
    return event(kind);
  }

  void clear_seat() {
    Seats& seats = *process_->seats;
    const std::uint32_t seat = seats.current();
    const bool has_finished = current_->session.state_->pause() == Session::State::Pause::finished;
    has_finished ? process_->pass_on_printed() : void(process_->output.collect());
    is_leaving_ = false;
    seats.note_destroyed();
    end_turn(false);
    occupants_[seat].reset();
  }

  std::shared_ptr<WorkerProcess> process_;
  std::unique_ptr<Session> alone_;
  const CGenerators first_generators_ = CGenerators::present();
  std::vector<std::unique_ptr<Occupant>> occupants_;
  /// The one that has its turn, and whose generators are in use.
  Occupant* current_ = nullptr;
  std::uint32_t last_seat_ = 0;
  /// The last event was its `finish` or `drop`.
  bool is_leaving_ = false;
  Nanos work_since_call_ = 0;
  std::uint32_t turns_since_call_ = 0;
};

Sessions::Sessions() : table_(std::make_unique<Table>()) {}
Sessions::~Sessions() = default;

std::size_t Sessions::seats() const {
  const std::optional<Seats>& seats = table_->process().seats;
  return seats ? seats->size() : 1;
}

bool Sessions::are_shared() const { return table_->process().seats.has_value(); }
void Sessions::exit_by(std::function<void()> exit) { table_->process().exit = std::move(exit); }

std::optional<Sessions::Event> Sessions::next() {
  return are_shared() ? table_->next_shared() : table_->next_alone();
}

int run_sessions(const std::function<Handlers(Session&)>& start) {
  try {
    Sessions sessions;
    std::vector<Handlers> handlers(sessions.seats());
    while (const std::optional<Sessions::Event> event = sessions.next()) {
      Handlers& own = handlers[event->seat];
      Session& session = *event->session;
      if (event->kind == Kind::act) {
        session.attempt([&] { own.act(*event->action); });
      } else if (event->kind == Kind::start) {
        session.attempt([&] { own = start(session); });
      } else {
        if (event->kind == Kind::finish && own.finish) own.finish();
        session.offer({});
        own = {};
      }
    }
    return 0;
  } catch (const Error& error) {
    std::cerr << error.what() << '\n';
    return 2;
  }
}

}  // namespace metasync
