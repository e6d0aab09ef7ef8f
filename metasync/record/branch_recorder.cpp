// The recorder of a live branch, whose daemon is a copy of its parent's process. It has no file
// until one is needed, and gathers in memory, so that branching costs nothing for the past.
#include <memory>

#include "metasync/record/prefix.hpp"
#include "metasync/record/recorder.hpp"

namespace metasync::record {

void Recorder::prepare_branch(Nanos now, const sync::MetaSynchronizer& synchronizer,
                              std::uint64_t messages) {
  if (lacks_file()) return;
  if (transaction_.bytes > 0) flush(now, synchronizer, messages);
  writer_->drain();
  Statement changes(database_, "SELECT coalesce(max(id), 0) FROM changes");
  changes.step();
  const Prefix prefix{submitted_,
                      0,
                      std::ssize(item_ids_),
                      std::ssize(link_ids_),
                      changes.integer(0),
                      Tables(database_).text("digest")};
  inherited_ = {database_.path(), prefix.pack()};
}

void Recorder::become_branch(Nanos time, std::uint64_t messages, CopyPrefix copy_prefix) {
  messages_before_ += static_cast<std::int64_t>(messages);
  if (!lacks_file()) {
    Prefix prefix = Prefix::unpack(inherited_.second);
    prefix.through = time;
    inherited_.second = prefix.pack();
    // The parent's thread is not in this process, and its statements must not be ended from here.
    std::construct_at(&writer_);
    std::construct_at(&statements_);
    std::construct_at(&find_update_);
  }
  // Even a parent with no file has this connection, whose descriptor has been closed.
  std::construct_at(&database_, "/dev/null", false);
  copy_prefix_ = std::move(copy_prefix);
}

void Recorder::need_file() {
  if (!lacks_file()) return;
  database_ = Database(copy_prefix_(inherited_.first, inherited_.second), true);
  database_.execute("PRAGMA synchronous = OFF; PRAGMA journal_mode = WAL");
  copy_prefix_ = nullptr;
  start_writer();
}

}  // namespace metasync::record
