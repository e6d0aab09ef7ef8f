// One simulator's own copy of an FMU's files and of its shared library.
#pragma once

#include <array>
#include <filesystem>
#include <functional>
#include <string>

#include "adapters/fmu/functions.hpp"
#include "adapters/fmu/model.hpp"

namespace metasync::fmu {

/// Throws, unless the simulator is alone in its process. It takes the reason, as a clause.
using RequireOwnProcess = std::function<void(const std::string& why)>;

/// No other Library has the same global variables, even if it comes from the same file.
class Library {
 public:
  /// Unpacks into `scratch`. Throws Error.
  Library(const Model& model, const std::filesystem::path& scratch,
          const RequireOwnProcess& require_own_process);
  Library(const Library&) = delete;
  Library& operator=(const Library&) = delete;
  ~Library();

  /// Where the FMU's files are.
  const std::filesystem::path& folder() const { return folder_; }
  /// A function that the library lacks is an Error only here.
  void* address_of(Function function) {
    void*& address = addresses_[static_cast<std::size_t>(function)];
    return address != nullptr ? address : address = look_up(function);
  }
  /// Goes on with a new copy, whose variables are as in a new process. Throws Error.
  void reload();
  /// Many libraries do not survive being unloaded, so that is done only to make room for another.
  void keep_loaded() { unloads_ = false; }

 private:
  void* look_up(Function function) const;

  const Model& model_;
  std::filesystem::path scratch_;
  std::filesystem::path folder_;
  void* handle_ = nullptr;
  bool unloads_ = false;
  std::array<void*, function_count> addresses_{};
};

}  // namespace metasync::fmu
