#include "metasync/record/array_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include <cerrno>
#include <climits>
#include <filesystem>

#include "metasync/model/block.hpp"
#include "metasync/model/words.hpp"

namespace metasync::record {
namespace {

namespace fs = std::filesystem;

bool read_at(const os::Fd& file, std::uint64_t offset, std::span<char> into) {
  while (!into.empty()) {
    const ssize_t size =
        TEMP_FAILURE_RETRY(pread(file.get(), into.data(), into.size(), static_cast<off_t>(offset)));
    if (size <= 0) return false;
    into = into.subspan(size);
    offset += size;
  }
  return true;
}

/// False if it was off already.
bool end_direct_writes(const os::Fd& file) {
  const int flags = fcntl(file.get(), F_GETFL);
  return (flags & O_DIRECT) != 0 && fcntl(file.get(), F_SETFL, flags & ~O_DIRECT) == 0;
}

}  // namespace

std::string array_file_of(const std::string& record) {
  // Like SQLite's log, it lies beside the file that a link leads to.
  std::error_code ignored;
  const fs::path target = fs::is_symlink(record, ignored) ? fs::canonical(record, ignored) : "";
  return (target.empty() ? record : target.string()) + "-arrays";
}

std::string array_file_fault(const std::string& record, std::uint64_t length) {
  if (length == 0) return {};
  const std::string path = array_file_of(record);
  const std::string subject = cat(record, " keeps its large arrays in ", path, ", which ");
  std::error_code fault;
  const std::uintmax_t size = fs::file_size(path, fault);
  if (fault == std::errc::no_such_file_or_directory)
    return subject + "is missing\ncopy, move or rename the two files together";
  if (fault) return cat(subject, "cannot be read: ", fault.message());
  return size < length ? cat(subject, "is cut short at ", size, " bytes") : "";
}

Value read_array(const std::string& record, const ArrayPlace& place) {
  if (place.size == 0 || place.size > UINT32_MAX || place.offset > INT64_MAX)
    throw Error(record + ": the place of an array is damaged");
  if (const std::string fault = array_file_fault(record, place.offset + place.size); !fault.empty())
    throw Error(fault);
  const std::string path = array_file_of(record);
  const os::Fd file(os::checked(open(path.c_str(), O_RDONLY | O_CLOEXEC), "cannot read " + path));
  const auto bytes = std::make_unique_for_overwrite<char[]>(place.size);
  if (!read_at(file, place.offset, {bytes.get(), place.size})) throw Error("cannot read " + path);
  const auto damaged = [&] {
    return Error(cat(path, " does not have the array that ", record, " names at byte ",
                     place.offset, "\nit is damaged, or belongs to another run"));
  };
  Value array;
  try {
    array = Value::from_bytes({bytes.get(), place.size});
  } catch (const Error&) {
    throw damaged();
  }
  if (array.hash() != place.hash) throw damaged();
  return array;
}

ArrayAppender::ArrayAppender(const std::string& record, std::uint64_t length)
    : path_(array_file_of(record)), length_(length), written_(length) {
  // What lies beyond was written for a transaction that never ended.
  if (length > 0) {
    open_file();
  } else {
    unlink(path_.c_str());
  }
}

void ArrayAppender::open_file() {
  file_ = os::Fd(os::checked(open(path_.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666), path_));
  os::checked(ftruncate(file_.get(), static_cast<off_t>(written_)), path_);
  // Where the file system allows it, the disk then reads the buffers themselves.
  fcntl(file_.get(), F_SETFL, O_DIRECT);
  const fs::path folder = fs::absolute(path_).parent_path();
  fsync(os::Fd(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)).get());
}

ArrayPlace ArrayAppender::add(const Value& array) {
  const Block& block = *array.block();
  const auto [entry, is_new] =
      offsets_.try_emplace({block.hash.low, block.hash.high}, length_ + block.bytes_at);
  if (is_new) {
    waiting_.push_back(array);
    length_ += block.pages().size();
  }
  return {entry->second, block.bytes_size, block.hash};
}

void ArrayAppender::append(std::span<const Value> arrays) {
  std::vector<iovec> pieces;
  pieces.reserve(arrays.size());
  for (const Value& array : arrays) {
    const std::string_view pages = array.block()->pages();
    pieces.push_back({const_cast<char*>(pages.data()), pages.size()});
  }
  for (std::span rest(pieces); !rest.empty();) {
    const auto count = static_cast<int>(std::min<std::size_t>(rest.size(), IOV_MAX));
    const ssize_t result =
        TEMP_FAILURE_RETRY(pwritev(file_.get(), rest.data(), count, static_cast<off_t>(written_)));
    if (result < 0 && (errno == EINVAL || errno == EFAULT) && end_direct_writes(file_)) continue;
    if (result < 0) os::checked(-1, path_);
    written_ += result;
    std::size_t size = result;
    for (; !rest.empty() && size >= rest[0].iov_len; rest = rest.subspan(1))
      size -= rest[0].iov_len;
    if (size > 0) rest[0] = {static_cast<char*>(rest[0].iov_base) + size, rest[0].iov_len - size};
  }
}

bool ArrayAppender::write() {
  if (waiting_.empty()) return false;
  if (!file_) open_file();
  append(std::exchange(waiting_, {}));
  os::checked(fdatasync(file_.get()), path_);
  return true;
}

}  // namespace metasync::record
