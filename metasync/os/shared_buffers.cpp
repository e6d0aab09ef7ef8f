// A process *holds* a buffer by a read lock on that buffer's byte of the file, and a buffer is
// reused only by a process that gets a write lock there. So it is the kernel that knows who may
// still read one, and a process that is killed gives up all that it held. A forked process gets
// locks of its own before the fork.
//
// That leaves a buffer whose reference is on its way. The daemon holds it until the worker has
// answered. A worker *lends* it: it holds it until the daemon has taken it, and the loan protects
// it from the worker's death until the daemon has read that worker's last frames.
#include "metasync/os/shared_buffers.hpp"

#include <fcntl.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <mutex>

#include "metasync/model/block.hpp"
#include "metasync/model/error.hpp"
#include "metasync/model/words.hpp"
#include "metasync/os/descriptor.hpp"
#include "metasync/os/local_socket.hpp"

namespace metasync::os {
namespace {

constexpr const char* pool_variable = "METASYNC_BUFFERS";
/// The kernel walks through all locks of the file at each change of one.
constexpr std::size_t most_buffers = 2048;
/// Each buffer has this much of the file, of which only the pages in use take memory.
constexpr off_t spacing = off_t{1} << 31;
constexpr off_t file_size = (most_buffers + 1) * spacing;
/// One of these may have begun before the lender died, and one before its channel was handed over.
constexpr std::uint64_t readings_to_end_a_loan = 3;
/// A daemon and its forks share a pool, and must not hurry each other.
constexpr Nanos least_between_readings = 150'000'000;
/// A simulator that writes to an array after it has filled it is to crash. That costs as much as
/// copying the array, so after this many it is done only for one in this many.
constexpr std::uint64_t protect_every = 16;

struct Entry {
  /// A power of two, set once.
  std::atomic<std::uint64_t> capacity;
  std::atomic<std::uint64_t> serial;
  std::atomic<std::uint64_t> loan;
  /// Directory::readings when the loan was first seen to have no holder, or zero.
  std::atomic<std::uint64_t> orphaned_at;
  /// Only a hint at which buffers to try first, since forks and kills go uncounted.
  std::atomic<std::int64_t> holders;
};

/// The start of the file.
struct Directory {
  std::uint64_t identity;
  /// For serials and loans.
  std::atomic<std::uint64_t> next_number;
  std::atomic<std::uint64_t> readings;
  std::atomic<Nanos> next_reading;
  std::atomic<std::uint64_t> used;
  Entry entries[most_buffers];
};

struct flock range_of(std::size_t buffer, short type) {
  return {.l_type = type,
          .l_whence = SEEK_SET,
          .l_start = static_cast<off_t>(buffer),
          .l_len = 1,
          .l_pid = 0};
}

bool set_lock(const Fd& file, std::size_t buffer, short type) {
  struct flock range = range_of(buffer, type);
  return fcntl(file.get(), F_OFD_SETLK, &range) == 0;
}

/// A mutex that can tell whether the calling thread has it.
class OwnedMutex {
 public:
  void lock() {
    mutex_.lock();
    own();
  }
  void unlock() {
    disown();
    mutex_.unlock();
  }
  void own() { owner_ = pthread_self(); }
  /// It stays locked.
  void disown() { owner_ = pthread_t{}; }
  bool is_mine() const { return owner_ == pthread_self(); }

 private:
  std::mutex mutex_;
  std::atomic<pthread_t> owner_{};
};

class SharedBuffers final : public BufferPool {
 public:
  SharedBuffers(Fd memory, Fd locks, Directory& directory)
      : memory_(std::move(memory)),
        locks_(std::move(locks)),
        file_(identity_of(locks_.get())),
        directory_(directory) {}

  std::uint64_t identity() const override { return directory_.identity; }
  std::string address() const { return cat("/proc/", getpid(), "/fd/", memory_.get(), '=', file_); }
  std::vector<int> descriptors() const { return {memory_.get(), locks_.get()}; }
  bool is_in_use() const { return mutex_.is_mine(); }
  void note_reading() {
    const Nanos time = now();
    if (time < directory_.next_reading) return;
    directory_.next_reading = time + least_between_readings;
    ++directory_.readings;
  }

  std::shared_ptr<char> allocate(std::size_t size) override {
    const std::lock_guard lock(mutex_);
    if (shares_locks_ || size > static_cast<std::size_t>(spacing)) return nullptr;
    const std::optional<std::size_t> buffer = claim(std::bit_ceil(size));
    if (!buffer) return nullptr;
    Entry& entry = directory_.entries[*buffer];
    entry.serial = directory_.next_number++;
    entry.holders = 1;
    const bool is_mapped = map(*buffer) != nullptr && open_for_writing(*buffer, size);
    held_[*buffer].count = 1;
    if (!is_mapped) return release(*buffer), nullptr;
    return {pointer_to(*buffer), held_[*buffer].writable};
  }

  const Block* seal(const Block& block, bool was_shown) override {
    const std::lock_guard lock(mutex_);
    const auto held = std::ranges::find(held_, block.start(), &Held::writable);
    if (held == held_.end()) return &block;
    if (was_shown) ++shown_;
    if (was_shown && (shown_ <= protect_every || shown_ % protect_every == 0))
      held->is_protected = mprotect(held->writable, held->size, PROT_READ) == 0;
    return reinterpret_cast<const Block*>(held->memory);
  }

  std::optional<Reference> refer_to(const Block& block, bool lends) override {
    const std::lock_guard lock(mutex_);
    const std::optional<std::size_t> buffer = buffer_at(block.start());
    if (!buffer) return std::nullopt;
    Entry& entry = directory_.entries[*buffer];
    if (!lends) return Reference{*buffer, entry.serial};
    const Reference reference{*buffer, entry.serial, directory_.next_number++};
    if (std::uint64_t none = 0; !entry.loan.compare_exchange_strong(none, reference.loan))
      return std::nullopt;
    entry.orphaned_at = 0;
    return reference;
  }

  bool is_on_loan(const Reference& reference) const override {
    return directory_.entries[reference.buffer].loan == reference.loan;
  }

  std::shared_ptr<const Block> take(const Reference& reference) override {
    const std::shared_ptr<char> memory = hold(reference);
    const auto* block = reinterpret_cast<const Block*>(memory.get());
    Entry& entry = directory_.entries[reference.buffer];
    if (entry.serial != reference.serial || block->bytes_at < sizeof(Block) ||
        block->bytes_at >= Block::elements_at ||
        std::uint64_t{block->bytes_at} + block->bytes_size > entry.capacity)
      throw Error("a shared buffer does not hold the array that was sent");
    if (std::uint64_t loan = reference.loan; loan != 0) entry.loan.compare_exchange_strong(loan, 0);
    return {memory, block};
  }

  void before_fork() {
    mutex_.lock();
    lock_for_child();
    // The fork itself is the simulator's doing.
    mutex_.disown();
  }

  void after_fork(bool is_child) {
    mutex_.own();
    if (is_child && !shares_locks_) {
      dup3(childs_locks_.get(), locks_.get(), O_CLOEXEC);
      for (Held& held : held_) held.populated = 0;
    }
    childs_locks_ = {};
    mutex_.unlock();
  }

 private:
  /// This process's side of a buffer. It has the lock just while `count` is above zero.
  struct Held {
    /// Two mappings of the same pages: values have the first, and only drafts the second.
    char* memory = nullptr;
    char* writable = nullptr;
    bool is_protected = false;
    std::size_t size = 0;
    std::size_t populated = 0;
    std::size_t count = 0;
  };

  void lock_for_child() {
    // A child that has closed all descriptors may have given their numbers to other files.
    if (identity_of(locks_.get()) != file_) shares_locks_ = true;
    if (shares_locks_) return;
    childs_locks_ = reopen(locks_.get(), O_RDWR);
    shares_locks_ = !childs_locks_;
    for (std::size_t buffer = 0; buffer < held_.size(); ++buffer) {
      if (held_[buffer].count > 0 && !set_lock(childs_locks_, buffer, F_RDLCK))
        shares_locks_ = true;
    }
  }

  std::size_t used() const { return std::min<std::size_t>(directory_.used, most_buffers); }

  std::optional<std::size_t> buffer_at(const char* memory) const {
    const auto found = std::ranges::find(held_, memory, &Held::memory);
    return found != held_.end() ? std::optional<std::size_t>(found - held_.begin()) : std::nullopt;
  }

  char* new_mapping(std::size_t buffer, int rights) const {
    void* memory = mmap(nullptr, held_[buffer].size, rights, MAP_SHARED, memory_.get(),
                        static_cast<off_t>(buffer + 1) * spacing);
    return memory != MAP_FAILED ? static_cast<char*>(memory) : nullptr;
  }

  /// The mapping stays, for the next use of the buffer.
  char* map(std::size_t buffer) {
    if (buffer >= held_.size()) held_.resize(buffer + 1);
    Held& held = held_[buffer];
    if (held.memory != nullptr) return held.memory;
    held.size = directory_.entries[buffer].capacity;
    return held.memory = new_mapping(buffer, PROT_READ);
  }

  bool open_for_writing(std::size_t buffer, std::size_t size) {
    Held& held = held_[buffer];
    if (held.writable == nullptr) held.writable = new_mapping(buffer, PROT_READ | PROT_WRITE);
    if (held.is_protected && mprotect(held.writable, held.size, PROT_READ | PROT_WRITE) == 0)
      held.is_protected = false;
    if (held.writable == nullptr || held.is_protected) return false;
#ifdef MADV_POPULATE_WRITE
    // One call is much cheaper than a fault for each page.
    if (size > held.populated) madvise(held.writable, size, MADV_POPULATE_WRITE);
#endif
    held.populated = std::max(held.populated, size);
    return true;
  }

  /// Takes over one count.
  std::shared_ptr<char> pointer_to(std::size_t buffer) {
    return {held_[buffer].memory, [this, buffer](char*) {
              const std::lock_guard lock(mutex_);
              release(buffer);
            }};
  }

  std::shared_ptr<char> hold(const Reference& reference) {
    const std::lock_guard lock(mutex_);
    const std::size_t buffer = reference.buffer;
    if (buffer >= used() || directory_.entries[buffer].serial != reference.serial)
      throw Error("a shared buffer does not hold the array that was sent");
    if (map(buffer) == nullptr) checked(-1, "cannot map a shared buffer");
    if (held_[buffer].count == 0) {
      if (!set_lock(locks_, buffer, F_RDLCK)) checked(-1, "cannot lock a shared buffer");
      ++directory_.entries[buffer].holders;
    }
    ++held_[buffer].count;
    return pointer_to(buffer);
  }

  void release(std::size_t buffer) {
    if (--held_[buffer].count > 0 || shares_locks_) return;
    set_lock(locks_, buffer, F_UNLCK);
    --directory_.entries[buffer].holders;
  }

  /// Whether the buffer's lender is gone, and the daemon has since had every chance to take it.
  bool has_loan_lapsed(std::size_t buffer) {
    Entry& entry = directory_.entries[buffer];
    struct flock range = range_of(buffer, F_WRLCK);
    if (fcntl(locks_.get(), F_OFD_GETLK, &range) != 0 || range.l_type != F_UNLCK) return false;
    const std::uint64_t readings = directory_.readings;
    if (entry.orphaned_at == 0) entry.orphaned_at = readings;
    return readings >= entry.orphaned_at + readings_to_end_a_loan;
  }

  bool try_to_claim(std::size_t buffer) {
    Entry& entry = directory_.entries[buffer];
    const std::uint64_t loan = entry.loan;
    if (loan != 0 && !has_loan_lapsed(buffer)) return false;
    if (!set_lock(locks_, buffer, F_WRLCK)) {
      if (entry.holders <= 0) entry.holders = 1;
      return false;
    }
    // Its last holder may have lent it and died since the look above.
    if (entry.loan != loan) return set_lock(locks_, buffer, F_UNLCK), false;
    entry.loan = entry.serial = 0;
    return set_lock(locks_, buffer, F_RDLCK);
  }

  std::optional<std::size_t> claim(std::size_t capacity) {
    const auto fits = [&](std::size_t buffer) {
      return directory_.entries[buffer].capacity == capacity &&
             (buffer >= held_.size() || held_[buffer].count == 0);
    };
    const std::size_t count = used();
    for (std::size_t buffer = 0; buffer < count; ++buffer) {
      if (fits(buffer) && directory_.entries[buffer].holders <= 0 && try_to_claim(buffer))
        return buffer;
    }
    // Those whose holders were killed are found by asking, at a cost in proportion to the copying.
    std::size_t tries = 8 + capacity / large_array_bytes;
    for (std::size_t left = count; left > 0 && tries > 0; --left) {
      last_tried_ = (last_tried_ + 1) % count;
      if (!fits(last_tried_)) continue;
      if (try_to_claim(last_tried_)) return last_tried_;
      --tries;
    }
    if (count == most_buffers) return std::nullopt;
    const std::size_t fresh = directory_.used++;
    if (fresh >= most_buffers || !set_lock(locks_, fresh, F_RDLCK)) return std::nullopt;
    directory_.entries[fresh].capacity = capacity;
    return fresh;
  }

  /// A mapping keeps its open file alive, in forked processes too, so the locks have another.
  Fd memory_;
  Fd locks_;
  Fd childs_locks_;
  std::string file_;
  Directory& directory_;
  OwnedMutex mutex_;
  std::vector<Held> held_;
  std::size_t last_tried_ = 0;
  /// Counts the arrays that the simulator has filled in place.
  std::uint64_t shown_ = 0;
  /// A forked process could not be given locks of its own. Then neither gives up or claims any.
  bool shares_locks_ = false;
};

/// Never destroyed, since a value may outlive main().
SharedBuffers* the_pool = nullptr;

void install(Fd memory, bool is_new) {
  Fd locks = reopen(memory.get(), O_RDWR);
  if (!locks || !set_lock(locks, most_buffers, F_UNLCK)) return;
  void* start =
      mmap(nullptr, sizeof(Directory), PROT_READ | PROT_WRITE, MAP_SHARED, memory.get(), 0);
  if (start == MAP_FAILED) return;
  auto& directory = *static_cast<Directory*>(start);
  if (is_new) {
    directory.identity = random_number() | 1;
    // A worker on another host cannot guess a serial, and so cannot ask for others' arrays.
    directory.next_number = random_number() >> 1 | 1;
    directory.readings = 1;
  }
  BufferPool::of_process = the_pool =
      new SharedBuffers(std::move(memory), std::move(locks), directory);
  pthread_atfork([] { the_pool->before_fork(); }, [] { the_pool->after_fork(false); },
                 [] { the_pool->after_fork(true); });
}

}  // namespace

std::string offer_shared_buffers() {
  if (rlimit limit{};
      the_pool == nullptr && getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur >= file_size) {
    Fd memory(memfd_create("metasync-buffers", MFD_CLOEXEC | MFD_ALLOW_SEALING));
    if (ftruncate(memory.get(), file_size) == 0 &&
        fcntl(memory.get(), F_ADD_SEALS, F_SEAL_SHRINK) == 0)
      install(std::move(memory), true);
  }
  return the_pool != nullptr ? the_pool->address() : "";
}

void pass_on_shared_buffers(std::string_view ticket) {
  const std::string address(ticket.substr(ticket.rfind(' ') + 1));
  address.starts_with("/proc/") ? setenv(pool_variable, address.c_str(), 1)
                                : unsetenv(pool_variable);
}

void join_shared_buffers() {
  const char* variable = std::getenv(pool_variable);
  if (variable == nullptr || the_pool != nullptr) return;
  const std::string address = variable;
  unsetenv(pool_variable);
  // In another container the path may be that of any file, which must not even be opened.
  const std::size_t split = address.find('=');
  const Fd place(open(address.substr(0, split).c_str(), O_PATH | O_CLOEXEC));
  if (!place || identity_of(place.get()) != address.substr(split + 1) ||
      !path_of(place.get()).starts_with("/memfd:metasync-buffers"))
    return;
  if (Fd memory = reopen(place.get(), O_RDWR)) install(std::move(memory), false);
}

void note_all_frames_read() {
  if (the_pool != nullptr) the_pool->note_reading();
}

std::vector<int> with_shared_buffers(std::vector<int> own) {
  if (the_pool != nullptr) std::ranges::copy(the_pool->descriptors(), std::back_inserter(own));
  return own;
}

bool is_using_shared_buffers() { return the_pool != nullptr && the_pool->is_in_use(); }

}  // namespace metasync::os
