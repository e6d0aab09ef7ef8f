#include "wrapper-sdk/src/lazy_copies.hpp"

#include <fcntl.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include "metasync/model/value.hpp"

namespace metasync {
namespace {

constexpr off_t short_part = 64 << 10;

bool is_unchanged(int fd, const struct stat& before) {
  struct stat now{};
  return fstat(fd, &now) == 0 && now.st_size == before.st_size &&
         now.st_mtim.tv_sec == before.st_mtim.tv_sec &&
         now.st_mtim.tv_nsec == before.st_mtim.tv_nsec;
}

}  // namespace

void LazyCopies::add(int copy, os::Fd original, off_t length, bool is_lost) {
  os::checked(ftruncate(copy, length), cat("cannot write ", quote(as_utf8(os::path_of(copy)))));
  const auto inherited = parts_.find(file_key(original.get()));
  std::vector<Part> parts = inherited != parts_.end() ? inherited->second : std::vector<Part>();
  Part own{std::make_shared<os::Fd>(std::move(original)), std::nullopt, ByteRanges(length)};
  if (!is_lost) fstat(own.original->get(), &own.status.emplace());
  for (const Part& part : parts) {
    for (const ByteRange& range : part.missing.within({})) own.missing.remove(range);
  }
  parts.push_back(std::move(own));
  const std::string key = file_key(copy);
  parts_[key] = std::move(parts);
  drop_complete(key);
}

bool LazyCopies::fill(int copy, Part& part) {
  const int original = part.original->get();
  if (!part.status || !is_unchanged(original, *part.status)) return false;
  const std::string what = cat("cannot write ", quote(as_utf8(os::path_of(copy))));
  const os::Fd writer = os::reopen(copy, O_WRONLY);
  os::checked(writer.get(), what);
  for (auto [at, end] : part.missing.within({})) {
    lseek(writer.get(), at, SEEK_SET);
    while (at < end) {
      if (os::checked(sendfile(writer.get(), original, &at, end - at), what) == 0) return false;
    }
  }
  // A write changes the time of a file before its bytes.
  if (!is_unchanged(original, *part.status)) return false;
  part.missing = ByteRanges();
  return true;
}

bool LazyCopies::fill(int copy, ByteRange range) {
  const std::string key = file_key(copy);
  if (!has(key)) return true;
  const bool filled = std::ranges::all_of(parts_[key], [&](Part& part) {
    return part.missing.within(range).empty() || fill(copy, part);
  });
  drop_complete(key);
  return filled;
}

void LazyCopies::fill_if_short(int copy) {
  const std::string key = file_key(copy);
  for (Part& part : parts_[key]) {
    if (part.missing.count() <= short_part) fill(copy, part);
  }
  drop_complete(key);
}

void LazyCopies::drop_complete(const std::string& key) {
  std::vector<Part>& parts = parts_[key];
  std::erase_if(parts, [](const Part& part) { return part.missing.count() == 0; });
  if (parts.empty()) forget(key);
}

void LazyCopies::note_written(const std::string& key, ByteRange range) {
  if (!has(key)) return;
  for (Part& part : parts_[key]) part.missing.remove(range);
  drop_complete(key);
}

void LazyCopies::note_renamed(const std::string& from, const std::string& to) {
  if (from == to) return;
  forget(to);
  std::vector<std::string> moved;
  for (const auto& [key, parts] : parts_) {
    if (key == from || key.starts_with(from + '/')) moved.push_back(key);
  }
  for (const std::string& key : moved)
    parts_[to + key.substr(from.size())] = std::move(parts_.extract(key).mapped());
}

void LazyCopies::forget_outside(const std::string& folder) {
  std::erase_if(parts_, [&](const auto& copy) {
    return copy.first.starts_with('/') && !copy.first.starts_with(folder + '/');
  });
}

std::vector<int> LazyCopies::descriptors() const {
  std::vector<int> numbers;
  for (const auto& [key, parts] : parts_) {
    for (const Part& part : parts) numbers.push_back(part.original->get());
  }
  return numbers;
}

}  // namespace metasync
