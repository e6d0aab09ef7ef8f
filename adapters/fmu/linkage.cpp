#include "adapters/fmu/linkage.hpp"

#include <elf.h>

#include <algorithm>
#include <cstring>
#include <initializer_list>

#include "metasync/model/error.hpp"
#include "metasync/model/words.hpp"

namespace metasync::fmu {
namespace {

bool is_among(std::string_view name, std::initializer_list<std::string_view> patterns) {
  return std::ranges::any_of(patterns, [&](std::string_view pattern) {
    return has_star(pattern) ? match(pattern, name).has_value() : pattern == name;
  });
}

/// Any other is loaded once for the whole process, with whatever state it has.
bool is_runtime_library(std::string_view name) {
  return is_among(name, {"libc.so.*", "libm.so.*", "libmvec.so.*", "libdl.so.*", "librt.so.*",
                         "libpthread.so.*", "libstdc++.so.*", "libgcc_s.so.*", "ld-linux*"});
}

/// The generators of rand() and drand48() are not here, since the SDK keeps them apart.
bool reaches_whole_process(std::string_view function) {
  return is_among(
      function,
      {// Other code
       "dlopen", "dlmopen", "dladdr*", "syscall", "Py*", "_Py*",
       // Threads and processes
       "pthread_create", "thrd_create", "_ZNSt6thread15_M_start_thread*", "fork", "vfork", "clone",
       "system", "popen", "posix_spawn*", "exec*", "getpid",
       // Signals and timers
       "signal", "__sysv_signal", "sigaction", "sigprocmask", "pthread_sigmask", "alarm",
       "setitimer", "timer_create",
       // Settings of the process
       "chdir", "fchdir", "umask", "setenv", "putenv", "unsetenv", "clearenv", "setlocale",
       "_ZNSt6locale6globalE*", "setrlimit*", "lcong48", "hcreate", "freopen*", "dup2", "dup3",
       // Peers, which may tell processes apart
       "socket", "shm_open", "shmget", "lockf*"});
}

/// The unique symbols of the C++ library's templates hold nothing of the model's.
bool is_of_standard_library(std::string_view symbol) {
  for (const std::string_view prefix : {"_Z", "GV", "Z", "N", "K"}) {
    if (symbol.starts_with(prefix)) symbol.remove_prefix(prefix.size());
  }
  return is_among(symbol, {"St*", "Ss*", "Sb*", "9__gnu_cxx*"});
}

class ElfFile {
 public:
  explicit ElfFile(std::string_view bytes) : bytes_(bytes), header_(at<Elf64_Ehdr>(0)) {
    if (!bytes.starts_with(ELFMAG) || header_.e_ident[EI_CLASS] != ELFCLASS64) refuse();
  }

  Elf64_Shdr section(std::size_t number) const {
    if (number >= header_.e_shnum) refuse();
    return at<Elf64_Shdr>(header_.e_shoff + number * sizeof(Elf64_Shdr));
  }

  /// Calls `take` with each entry of the section of this type, and with the table of its names.
  template <class Entry, class Take>
  void for_each(std::uint32_t type, Take take) const {
    std::size_t number = 0;
    while (section(number).sh_type != type) ++number;
    const Elf64_Shdr table = section(number);
    const Elf64_Shdr names = section(table.sh_link);
    for (std::size_t place = 0; place < table.sh_size / sizeof(Entry); ++place)
      take(at<Entry>(table.sh_offset + place * sizeof(Entry)), names);
  }

  std::string_view text(const Elf64_Shdr& names, std::size_t offset) const {
    if (names.sh_offset + offset >= bytes_.size()) refuse();
    const std::string_view rest = bytes_.substr(names.sh_offset + offset);
    return rest.substr(0, rest.find('\0'));
  }

 private:
  [[noreturn]] static void refuse() { throw Error("has no readable table of symbols"); }

  template <class T>
  T at(std::size_t offset) const {
    if (offset > bytes_.size() || bytes_.size() - offset < sizeof(T)) refuse();
    T entry{};
    std::memcpy(&entry, bytes_.data() + offset, sizeof entry);
    return entry;
  }

  std::string_view bytes_;
  Elf64_Ehdr header_;
};

}  // namespace

Linkage linkage_of(std::string_view library) {
  Linkage linkage;
  const auto note = [&](std::string_view what, std::string_view name) {
    if (linkage.shared_state.empty())
      linkage.shared_state = cat("its library ", what, as_utf8(std::string(name)));
  };
  try {
    const ElfFile file(library);
    file.for_each<Elf64_Dyn>(SHT_DYNAMIC, [&](const Elf64_Dyn& entry, const Elf64_Shdr& names) {
      if (entry.d_tag != DT_NEEDED) return;
      const std::string_view name = file.text(names, entry.d_un.d_val);
      if (!is_runtime_library(name)) note("links ", name);
    });
    file.for_each<Elf64_Sym>(SHT_DYNSYM, [&](const Elf64_Sym& symbol, const Elf64_Shdr& names) {
      const std::string_view name = file.text(names, symbol.st_name);
      if (symbol.st_shndx == SHN_UNDEF) {
        if (reaches_whole_process(name)) note("calls ", name);
        linkage.needs_python |= name.starts_with("Py_") || name.starts_with("PyGILState_");
      } else if (ELF64_ST_BIND(symbol.st_info) == STB_GNU_UNIQUE && !is_of_standard_library(name) &&
                 (file.section(symbol.st_shndx).sh_flags & SHF_WRITE) != 0) {
        // The loader binds every copy of the library to one such variable.
        note("has the unique symbol ", name);
      }
    });
  } catch (const Error& error) {
    note(error.what(), "");
  }
  return linkage;
}

}  // namespace metasync::fmu
