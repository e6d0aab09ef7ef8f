// What a simulator's files held before it changed them, so that a snapshot can put them back. The
// log is in memory that a worker shares with its snapshots, and outlives the worker.
#pragma once

#include <set>

#include "metasync/os/descriptor.hpp"
#include "wrapper-sdk/src/file_calls.hpp"
#include "wrapper-sdk/src/process_survey.hpp"

namespace metasync {

/// It covers the files that were open for writing at the last mark. Once the simulator has had a
/// file open for both reading and writing, or has used the name of a covered one, it covers all
/// files and folders. Every method throws Error.
class UndoLog {
 public:
  /// A snapshot's place in the log. What comes after it is kept while any process has `claim` open.
  struct Mark {
    off_t offset = 0;
    os::Fd claim;
  };

  explicit UndoLog(bool covers_all);

  std::vector<int> descriptors() const { return {log_.get(), turn_.get()}; }
  Mark mark(const std::vector<OpenFile>& files);
  /// Brings the files back to what they were at the mark, where `files` were open.
  void undo(const Mark& mark, const std::vector<OpenFile>& files);

  /// Saves what the call is about to change.
  void before(const FileCall& call);
  void after(const FileCall& call, long result);
  /// Saves all that is under an absolute path, which is about to be removed or replaced.
  void before_replacing(const std::string& path);
  /// Saves the files that are open for both reading and writing, before writes that nobody sees.
  void before_unwatched_calls();

 private:
  struct Entry {
    /// The bytes that the file had at the last mark, and that the log lacks.
    ByteRanges unsaved;
    /// Undoing starts by removing whatever has the name.
    bool is_cleared = false;
  };
  struct Header;

  bool covers(const FileName& name);
  Entry& note(const std::string& key, const struct stat* status);
  Entry& note(const std::string& path);
  void save(const std::string& key, Entry& entry, ByteRange range, int fd);
  void save(const FileSpan& span);
  void before_rename(const std::string& from, const std::string& to);
  void append(Header header, std::string_view key, std::string_view bytes = {});
  void take_turn();
  void collect_fossils();

  os::Fd log_;
  /// The process that changes files locks this. One that was killed may still be in a write.
  os::Fd turn_;
  bool has_turn_ = false;
  off_t end_ = 0;
  /// The log's length when it was last searched for parts that no snapshot needs.
  off_t collected_at_ = 0;
  bool covers_all_ = false;
  std::set<Inode> covered_;
  /// The files that the log has had since the last mark, by file_key().
  std::map<std::string, Entry> entries_;
};

}  // namespace metasync
