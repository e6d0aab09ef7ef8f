// The thread that writes the record, one transaction at a time, off the daemon's critical path.
#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "metasync/record/format.hpp"
#include "metasync/record/update_inserter.hpp"

namespace metasync::record {

struct Transaction {
  using Row = UpdateRow;
  /// Actions of one simulator, from the position `first` on.
  struct Batch {
    SimId simulator;
    std::uint64_t first = 0;
    std::uint64_t count = 0;
    std::string json;
  };

  std::vector<Row> updates;
  std::vector<Batch> batches;
  /// Everything that is rarer than those.
  std::vector<std::function<void()>> steps;
  std::size_t bytes = 0;
  /// Of large arrays, which the other count leaves out.
  std::size_t array_bytes = 0;

  void clear();
};

class Writer {
 public:
  /// Only this thread touches the database, except between drain() and the next submit().
  /// It waits for as long as another program holds the write lock. `on_locked` is then called once,
  /// in the thread that submits.
  Writer(Database& database, Digest digest, std::function<void()> on_locked);
  ~Writer();

  /// Swaps in an empty transaction. Waits while the previous one is being written, so that memory
  /// stays bounded. Both throw Error if a write has failed.
  void submit(Transaction& transaction);
  void drain();
  bool busy();
  /// Like drain(), but gives false rather than wait for another program.
  bool await_unless_locked();
  void report_lock();
  /// Of the record and its arrays, as of the last transaction.
  std::uint64_t size() const { return size_; }

 private:
  static int wait_for_lock(void* self, int tries);
  void work();
  void write(Transaction& transaction);

  Database& database_;
  Digest digest_;
  Statement one_batch_;
  ArrayAppender arrays_;
  UpdateInserter updates_;
  std::atomic<std::uint64_t> size_ = 0;
  std::function<void()> on_locked_;
  std::atomic<bool> locked_out_ = false;
  std::atomic<bool> gives_up_ = false;
  bool lock_reported_ = false;
  std::mutex mutex_;
  std::condition_variable changed_;
  Transaction current_;
  bool has_work_ = false;
  bool closing_ = false;
  std::string error_;
  std::thread thread_;
};

}  // namespace metasync::record
