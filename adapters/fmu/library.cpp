#include "adapters/fmu/library.hpp"

#include <dlfcn.h>
#include <unistd.h>

#include <map>

#include "adapters/fmu/archive.hpp"
#include "adapters/fmu/linkage.hpp"
#include "adapters/fmu/python.hpp"
#include "metasync/model/error.hpp"
#include "metasync/model/words.hpp"

namespace metasync::fmu {
namespace {

namespace fs = std::filesystem;

const Linkage& linkage_of(const Model& model) {
  static std::map<const Model*, Linkage> known;
  if (!known.contains(&model))
    known[&model] = fmu::linkage_of(read_member(model.path, model.library).value_or(""));
  return known[&model];
}

/// A library that loads no other and starts no program has no use for the rest.
bool is_for_running(std::string_view name, const Model& model) {
  if (name.starts_with("binaries/"))
    return name.starts_with(model.library.substr(0, model.library.rfind('/') + 1));
  return !name.starts_with("sources/") && !name.starts_with("documentation/");
}

/// Some libraries find those that they need only from their own folder.
void* open_in_its_folder(const fs::path& library) {
  const fs::path here = fs::current_path();
  fs::current_path(library.parent_path());
  void* handle = dlopen(library.c_str(), RTLD_NOW | RTLD_LOCAL);
  fs::current_path(here);
  return handle;
}

/// The loader gives one file only one set of variables, however often it is opened.
void* open_privately(const fs::path& library, const fs::path& scratch) {
  void* loaded = dlopen(library.c_str(), RTLD_LAZY | RTLD_NOLOAD);
  if (loaded == nullptr) return open_in_its_folder(library);
  dlclose(loaded);
  static std::uint64_t copies = 0;
  const fs::path copy = fs::absolute(scratch) / cat(getpid(), '-', ++copies, ".so");
  fs::copy_file(library, copy, fs::copy_options::overwrite_existing);
  void* handle = open_in_its_folder(copy);
  fs::remove(copy);
  return handle;
}

}  // namespace

Library::Library(const Model& model, const fs::path& scratch,
                 const RequireOwnProcess& require_own_process)
    : model_(model), scratch_(scratch) {
  if (model.abilities.once_per_process)
    require_own_process("it has canBeInstantiatedOnlyOncePerProcess");
  if (model.abilities.needs_tool) require_own_process("it has needsExecutionTool");
  const Linkage& linkage = linkage_of(model);
  const bool is_self_contained = linkage.shared_state.empty();
  if (!is_self_contained) require_own_process(linkage.shared_state);
  folder_ = unpack(model.path, scratch / "fmu", [&](std::string_view name) {
    return !is_self_contained || is_for_running(name, model);
  });
  try {
    if (linkage.needs_python) start_python();
    reload();
  } catch (const std::runtime_error& error) {
    // The room for thread-local variables may be used up.
    require_own_process("its library could not be loaded beside the others");
    throw Error(cat("cannot load ", model.file_name, ": ", error.what()));
  }
  unloads_ = is_self_contained;
}

Library::~Library() {
  if (unloads_) dlclose(handle_);
}

void Library::reload() {
  void* fresh = open_privately(folder_ / model_.library, scratch_);
  if (fresh == nullptr) throw Error(as_utf8(dlerror()));
  if (unloads_) dlclose(handle_);
  handle_ = fresh;
  addresses_ = {};
}

void* Library::look_up(Function function) const {
  const int version = model_.version;
  const std::string name = (version == 1 ? model_.identifier + "_fmi" : cat("fmi", version)) +
                           stem_of(function, version);
  void* address = dlsym(handle_, name.c_str());
  if (address == nullptr)
    throw Error(cat("the library of ", model_.file_name, " lacks the function ", name));
  return address;
}

}  // namespace metasync::fmu
