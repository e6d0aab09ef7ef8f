// The files of a simulator in a branch. A file that it changes becomes a copy in the branch's
// folder, and its calls by name are sent there, so that nothing outside that folder changes.
#pragma once

#include "metasync/model/error.hpp"
#include "wrapper-sdk/src/lazy_copies.hpp"
#include "wrapper-sdk/src/parent_files.hpp"
#include "wrapper-sdk/src/undo_log.hpp"

namespace metasync {

/// A *name* is an absolute path as the simulator means it. Its *place* is the path in the folder:
/// the same relative path for what is below the working folder, and below `_root` for the rest.
class BranchFiles {
 public:
  /// See ParentFiles for `parted`. Call move_to() before anything else.
  BranchFiles(std::int64_t parted, bool keep);

  /// Makes `folder` the branch's, and points the open files there. In a branch of a branch, it
  /// takes along the files of the folder so far. With `keep`, all copies are whole. Throws Error.
  void move_to(const std::string& folder, bool keep, const std::vector<OpenFile>& files);

  /// Makes a call that has a name, a span, a status or a folder to list. `undo` is null if there is
  /// no snapshot. Throws Error if the call cannot be given the right answer; that completes "it
  /// ...".
  long answer(const barrier::SystemCall& call, const FileCall& file, UndoLog* undo);

  /// Call after a rollback that has left the written files as they are. Those that became the
  /// branch's after the snapshot stay so.
  void adopt_written_files();

  const std::string& folder() const { return folder_; }
  std::vector<int> descriptors() const { return copies_.descriptors(); }

 private:
  std::string place_of(const std::string& name, const std::string& folder) const;
  std::string place_of(const std::string& name) const { return place_of(name, folder_); }
  std::string name_of(const std::string& path) const;
  bool is_own(const std::string& name) const;
  std::string shown(const std::string& name) const;
  Error lost(std::string_view deed, const std::string& name) const;

  void copy_file(const std::string& from, const std::string& to, ParentFiles::State state,
                 bool appends);
  void copy(const std::string& from, const std::string& to, bool appends);
  void take(const std::string& name, bool appends, UndoLog* undo);
  void complete(const std::string& place);
  void complete(int copy, bool is_read_back);
  void follow_with_readers(const std::string& name);

  std::string path_to_read(const std::string& name, const FileCall& file);
  long answer_by_name(barrier::SystemCall call, const FileCall& file, UndoLog* undo);
  long change(barrier::SystemCall call, const FileCall& file, const std::string& name,
              UndoLog* undo);
  void show_original(const FileCall& file) const;
  long answer_by_descriptor(const barrier::SystemCall& call, const FileCall& file, UndoLog* undo);
  long list_folder(const barrier::SystemCall& call) const;

  std::string working_folder_;
  ParentFiles parent_;
  std::string folder_;
  bool keep_ = false;
  /// The names that stand for their places, as does all that is below them. One whose place is
  /// empty does not exist for the branch.
  std::set<std::string> own_;
  LazyCopies copies_;
  /// The parent's files that have been open for reading here.
  std::set<Inode> shared_;
  /// The originals of the copies that replaced open files.
  std::map<Inode, Inode> originals_;
};

}  // namespace metasync
