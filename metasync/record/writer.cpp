#include "metasync/record/writer.hpp"

#include <sqlite3.h>

#include <csignal>

#include "metasync/record/reader.hpp"

namespace metasync::record {
namespace {

constexpr std::chrono::milliseconds lock_pause(10);
constexpr int lock_tries_unreported = 100;

/// The daemon reads its signals from a descriptor, which it cannot do while it waits here.
bool is_interrupt_pending() {
  sigset_t pending;
  return sigpending(&pending) == 0 &&
         (sigismember(&pending, SIGINT) == 1 || sigismember(&pending, SIGTERM) == 1);
}

}  // namespace

void Transaction::clear() {
  updates.clear();
  batches.clear();
  steps.clear();
  bytes = array_bytes = 0;
}

Writer::Writer(Database& database, Digest digest, std::function<void()> on_locked)
    : database_(database),
      digest_(digest),
      one_batch_(database, "INSERT INTO action_batches VALUES (?,?,?,?)"),
      arrays_(database.path(), Tables(database).integer(array_bytes_key)),
      updates_(database, arrays_),
      on_locked_(std::move(on_locked)),
      thread_([this] { work(); }) {
  sqlite3_busy_handler(database.handle(), wait_for_lock, this);
}

int Writer::wait_for_lock(void* self, int tries) {
  Writer& writer = *static_cast<Writer*>(self);
  if (tries == lock_tries_unreported) writer.locked_out_ = true;
  std::this_thread::sleep_for(lock_pause);
  return writer.gives_up_ ? 0 : 1;
}

Writer::~Writer() {
  gives_up_ = true;
  {
    const std::lock_guard lock(mutex_);
    closing_ = true;
  }
  changed_.notify_all();
  thread_.join();
  sqlite3_busy_handler(database_.handle(), nullptr, nullptr);
}

void Writer::report_lock() {
  const bool locked_out = locked_out_;
  if (!std::exchange(lock_reported_, locked_out) && locked_out) on_locked_();
}

bool Writer::await_unless_locked() {
  std::unique_lock lock(mutex_);
  while (has_work_ && !locked_out_) changed_.wait_for(lock, lock_pause);
  report_lock();
  if (!error_.empty()) throw Error("cannot write the run record " + error_);
  return !has_work_;
}

void Writer::drain() {
  while (!await_unless_locked()) {
    gives_up_ = is_interrupt_pending();
    std::this_thread::sleep_for(lock_pause);
  }
}

bool Writer::busy() {
  const std::lock_guard lock(mutex_);
  return has_work_;
}

void Writer::submit(Transaction& transaction) {
  drain();
  {
    const std::lock_guard lock(mutex_);
    std::swap(current_, transaction);
    has_work_ = true;
  }
  changed_.notify_all();
  transaction.clear();
}

void Writer::work() {
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [&] { return has_work_ || closing_; });
    if (!has_work_) return;
    lock.unlock();
    std::string error;
    try {
      write(current_);
    } catch (const std::exception& failure) {
      error = failure.what();
      sqlite3_exec(database_.handle(), "ROLLBACK", nullptr, nullptr, nullptr);
    }
    current_.clear();
    lock.lock();
    error_ = error;
    locked_out_ = false;
    has_work_ = false;
    changed_.notify_all();
  }
}

void Writer::write(Transaction& transaction) {
  if (!std::ranges::is_sorted(transaction.updates, {}, &Transaction::Row::id))
    std::ranges::sort(transaction.updates, {}, &Transaction::Row::id);
  for (const Transaction::Row& row : transaction.updates) {
    digest_.add(row.item_seed, row.tag, row.value);
    if (row.value.block() != nullptr) arrays_.add(row.value);
  }
  const bool has_arrays = arrays_.write();
  database_.execute("BEGIN IMMEDIATE");
  locked_out_ = false;
  updates_.insert(transaction.updates);
  for (const Transaction::Batch& batch : transaction.batches) {
    one_batch_.with(batch.simulator.index(), batch.first, batch.count, std::string_view(batch.json))
        .step();
  }
  for (const auto& step : transaction.steps) step();
  Statement set_key(database_, "REPLACE INTO run VALUES (?, ?)");
  set_key.with(std::string_view("digest"), std::string_view(digest_.hex())).step();
  if (has_arrays) set_key.with(std::string_view(array_bytes_key), arrays_.length()).step();
  database_.execute("COMMIT");
  size_ = arrays_.length() + database_.size();
}

}  // namespace metasync::record
