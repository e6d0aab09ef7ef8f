#include "adapters/fmu/archive.hpp"

#include <sys/stat.h>
#include <unistd.h>
#include <unzip.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <memory>
#include <utility>

#include "metasync/model/error.hpp"
#include "metasync/model/words.hpp"

namespace metasync::fmu {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void cannot_read(const fs::path& path, int code) {
  throw Error(cat("cannot read ", path.string(), ": ", std::strerror(code)));
}

/// Goes through the members of an archive.
class ZipReader {
 public:
  explicit ZipReader(const fs::path& path) : path_(path), zip_(nullptr, unzClose) {
    if (access(path.c_str(), R_OK) != 0) cannot_read(path, errno);
    zip_.reset(unzOpen64(path.c_str()));
    if (!zip_) refuse("it has no table of contents");
  }

  /// False after the last member.
  bool next() {
    const int moved =
        std::exchange(begun_, true) ? unzGoToNextFile(zip_.get()) : unzGoToFirstFile(zip_.get());
    if (moved == UNZ_END_OF_LIST_OF_FILE) return false;
    const auto describe = [this](std::size_t length) {
      name_.resize(length);
      return unzGetCurrentFileInfo64(zip_.get(), &info_, name_.data(), length, nullptr, 0, nullptr,
                                     0) == UNZ_OK;
    };
    if (moved != UNZ_OK || !describe(0) || !describe(info_.size_filename))
      refuse("its table of contents is damaged");
    // Some Windows tools write backslashes.
    std::ranges::replace(name_, '\\', '/');
    return true;
  }

  const std::string& name() const { return name_; }
  bool is_program() const { return (info_.external_fa >> 16 & S_IXUSR) != 0; }

  void read(const std::function<void(std::string_view)>& take) {
    if ((info_.flag & 1) != 0) refuse(cat(as_utf8(name_), " is encrypted"));
    if (info_.compression_method != 0 && info_.compression_method != Z_DEFLATED)
      refuse(cat(as_utf8(name_), " is not compressed with deflate, as FMI requires"));
    std::array<char, 32'768> piece{};
    int size = unzOpenCurrentFile(zip_.get());
    std::uint64_t total = 0;
    while (size >= 0 && (size = unzReadCurrentFile(zip_.get(), piece.data(), piece.size())) > 0) {
      take({piece.data(), static_cast<std::size_t>(size)});
      total += size;
    }
    if (size < 0 || unzCloseCurrentFile(zip_.get()) != UNZ_OK || total != info_.uncompressed_size)
      refuse(cat(as_utf8(name_), " is damaged"));
  }

 private:
  [[noreturn]] void refuse(std::string_view why) const {
    throw Error(cat(path_.string(), " is not a readable ZIP archive: ", why));
  }

  fs::path path_;
  std::unique_ptr<void, int (*)(unzFile)> zip_;
  bool begun_ = false;
  unz_file_info64 info_{};
  std::string name_;
};

/// No name leads out of the folder.
fs::path place_of(const std::string& name, fs::path folder) {
  for (const fs::path& part : fs::path(name).relative_path()) {
    if (part != "." && part != "..") folder /= part;
  }
  return folder;
}

void extract(ZipReader& zip, const fs::path& folder) {
  const fs::path path = place_of(zip.name(), folder);
  fs::create_directories(path.parent_path());
  if (!path.has_filename()) return;
  std::ofstream file(path, std::ios::binary);
  zip.read([&](std::string_view piece) { file << piece; });
  file.close();
  if (!file) throw std::system_error(errno, std::generic_category());
  // An FMU may run programs from its resources.
  if (zip.is_program()) chmod(path.c_str(), 0755);
}

bool is_folder(const fs::path& path) {
  std::error_code ignored;
  return fs::is_directory(path, ignored);
}

}  // namespace

std::vector<std::string> names_in(const fs::path& archive) {
  std::vector<std::string> names;
  if (!is_folder(archive)) {
    for (ZipReader zip(archive); zip.next();) names.push_back(zip.name());
    return names;
  }
  try {
    for (const fs::directory_entry& entry :
         fs::recursive_directory_iterator(archive, fs::directory_options::skip_permission_denied))
      names.push_back(entry.path().lexically_relative(archive));
  } catch (const fs::filesystem_error& error) {
    cannot_read(archive, error.code().value());
  }
  return names;
}

std::optional<std::string> read_member(const fs::path& archive, const std::string& name) {
  std::optional<std::string> bytes;
  if (is_folder(archive)) {
    if (std::error_code ignored; !fs::is_regular_file(archive / name, ignored)) return bytes;
    std::ifstream file(archive / name, std::ios::binary);
    bytes.emplace(fs::file_size(archive / name), '\0');
    if (!file.read(bytes->data(), std::ssize(*bytes))) cannot_read(archive / name, errno);
    return bytes;
  }
  // Of two members with one name, the later counts, as it does when they are unpacked.
  for (ZipReader zip(archive); zip.next();) {
    if (zip.name() != name) continue;
    bytes.emplace();
    zip.read([&](std::string_view piece) { *bytes += piece; });
  }
  return bytes;
}

fs::path unpack(const fs::path& archive, const fs::path& folder,
                const std::function<bool(std::string_view)>& wanted) {
  if (is_folder(archive)) return fs::canonical(archive);
  if (is_folder(folder)) return fs::absolute(folder);
  try {
    std::string partial = folder.parent_path() / "unpacking-XXXXXX";
    if (mkdtemp(partial.data()) == nullptr) throw std::system_error(errno, std::generic_category());
    for (ZipReader zip(archive); zip.next();) {
      if (wanted(zip.name())) extract(zip, partial);
    }
    if (rename(partial.c_str(), folder.c_str()) != 0) fs::remove_all(partial);
  } catch (const std::system_error& error) {
    throw Error(cat("cannot unpack ", archive.string(), " into ", folder.string(), ": ",
                    error.code().message()));
  }
  return fs::absolute(folder);
}

}  // namespace metasync::fmu
