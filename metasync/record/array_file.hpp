// The file beside a record that holds its large arrays, one block after another. An array is on the
// disk before the transaction that names it begins, so whatever the record names is there.
#pragma once

#include <map>
#include <span>

#include "metasync/model/value.hpp"
#include "metasync/os/descriptor.hpp"

namespace metasync::record {

/// Of an array's canonical bytes.
struct ArrayPlace {
  std::uint64_t offset = 0;
  std::uint64_t size = 0;
  ValueHash hash;
};

/// The key in the `run` table of the length of the file that the record uses.
inline constexpr const char* array_bytes_key = "array_bytes";

std::string array_file_of(const std::string& record);
/// Why the record's file of arrays cannot be used; empty if it has this length, or none is needed.
std::string array_file_fault(const std::string& record, std::uint64_t length);
/// Throws an Error that names the file if it is missing, or does not have that array.
Value read_array(const std::string& record, const ArrayPlace& place);

class ArrayAppender {
 public:
  /// Goes on after the first `length` bytes. The file is made only once there is an array.
  ArrayAppender(const std::string& record, std::uint64_t length);

  /// Takes a value that lies in a block. One that this has had before keeps its place.
  ArrayPlace add(const Value& array);
  /// Writes what has been added, and waits until it is on the disk. False if there was nothing.
  /// Throws Error.
  bool write();
  std::uint64_t length() const { return length_; }

 private:
  void open_file();
  void append(std::span<const Value> arrays);

  std::string path_;
  os::Fd file_;
  std::uint64_t length_;
  std::uint64_t written_;
  std::vector<Value> waiting_;
  /// By the two halves of the hash.
  std::map<std::pair<std::uint64_t, std::uint64_t>, std::uint64_t> offsets_;
};

}  // namespace metasync::record
