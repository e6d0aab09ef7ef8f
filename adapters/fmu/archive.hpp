// An FMU's files, in a ZIP archive or in a folder that it was unpacked into.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace metasync::fmu {

/// Names have forward slashes, whatever the archive has. Each of these throws Error with the cause.
std::vector<std::string> names_in(const std::filesystem::path& archive);
std::optional<std::string> read_member(const std::filesystem::path& archive,
                                       const std::string& name);

/// Gives the absolute path of the files, which is `folder` unless `archive` is a folder itself.
/// Several processes may call it at once: the folder appears whole or not at all.
std::filesystem::path unpack(const std::filesystem::path& archive,
                             const std::filesystem::path& folder,
                             const std::function<bool(std::string_view name)>& wanted);

}  // namespace metasync::fmu
