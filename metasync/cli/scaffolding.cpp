// example and new, which copy shipped files into the user's folder.
#include <algorithm>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <map>
#include <set>

#include "metasync/cli/common.hpp"
#include "metasync/cli/grammar.hpp"
#include "metasync/daemon/installation.hpp"
#include "metasync/os/text_file.hpp"

namespace metasync::cli {
namespace {

namespace fs = std::filesystem;

struct File {
  std::string bytes;
  bool executable = false;
};
/// By their paths inside a folder.
using Files = std::map<fs::path, File>;

fs::path shipped(const char* name) {
  const fs::path folder = fs::path(daemon::installation_prefix()) / "share" / "metasync" / name;
  if (!fs::is_directory(folder))
    throw Error(cat(folder.string(), " is missing; install metasync again"));
  return folder;
}

/// A build tree reads the checkout's own folders, which also have build rules and what runs leave.
bool is_clutter(const fs::path& path) {
  const std::set<fs::path> endings = {".db", ".db-arrays", ".db-shm", ".db-wal", ".logs"};
  return path.filename() == "CMakeLists.txt" || path.filename() == "__pycache__" ||
         endings.contains(path.extension());
}

Files files_in(const fs::path& folder) {
  Files files;
  for (fs::recursive_directory_iterator entry(folder), end; entry != end; ++entry) {
    if (is_clutter(entry->path())) {
      entry.disable_recursion_pending();
    } else if (entry->is_regular_file()) {
      std::string bytes(entry->file_size(), '\0');
      if (!std::ifstream(entry->path(), std::ios::binary).read(bytes.data(), std::ssize(bytes)))
        throw Error("cannot read " + entry->path().string());
      files[entry->path().lexically_relative(folder)] = {
          std::move(bytes),
          (entry->status().permissions() & fs::perms::owner_exec) != fs::perms::none};
    }
  }
  return files;
}

/// Writes nothing if any of the files is there already.
void write_files(const fs::path& folder, const Files& files) {
  std::error_code error;
  for (const auto& [name, file] : files) {
    if (fs::exists(fs::symlink_status(folder / name, error))) {
      throw SpecError(cat((folder / name).string(),
                          " exists already\nmove it away, or work in another folder"));
    }
  }
  for (const auto& [name, file] : files) {
    const fs::path path = folder / name;
    fs::create_directories(path.parent_path(), error);
    if (error)
      throw SpecError(cat("cannot make ", path.parent_path().string(), ": ", error.message()));
    if (!(std::ofstream(path, std::ios::binary) << file.bytes << std::flush))
      throw Error(
          cat("cannot write ", path.string(), ": ", std::generic_category().message(errno)));
    if (file.executable) fs::permissions(path, fs::perms::owner_exec, fs::perm_options::add);
  }
}

/// spec.yaml, or else the first YAML file; empty if there is none.
fs::path main_spec(const fs::path& folder) {
  std::set<fs::path> specs;
  for (const fs::path& path : fs::directory_iterator(folder)) {
    if (path.extension() == ".yaml") specs.insert(path.filename());
  }
  if (specs.empty()) return {};
  return specs.contains("spec.yaml") ? "spec.yaml" : *specs.begin();
}

/// The first sentence of the comment that opens the spec.
std::string about_example(const fs::path& folder) {
  const fs::path spec = main_spec(folder);
  const std::string text = spec.empty() ? "" : read_text(folder / spec);
  if (!text.starts_with("# ")) return {};
  const std::size_t stop = text.find(". ");
  return text.substr(2, std::min(text.find('\n'), stop == std::string::npos ? stop : stop + 1) - 2);
}

/// The example, and then those that it refers to as ../NAME/.
std::vector<std::string> with_neighbours(const std::string& name,
                                         const std::vector<std::string>& examples) {
  std::vector<std::string> needed = {name};
  for (std::size_t next = 0; next < needed.size(); ++next) {
    for (const auto& [path, file] : files_in(shipped("examples") / needed[next])) {
      for (const std::string& other : examples) {
        if (file.bytes.find(cat("../", other, '/')) != std::string::npos &&
            std::ranges::count(needed, other) == 0)
          needed.push_back(other);
      }
    }
  }
  return needed;
}

int list_examples(const std::vector<std::string>& names) {
  std::size_t width = 0;
  for (const std::string& name : names) width = std::max(width, name.size());
  for (const std::string& name : names) {
    const std::string about = about_example(shipped("examples") / name);
    std::cout << name << std::string(about.empty() ? 0 : width + 2 - name.size(), ' ') << about
              << '\n';
  }
  return 0;
}

int example(const std::string& name) {
  std::set<std::string> sorted;
  for (const fs::directory_entry& entry : fs::directory_iterator(shipped("examples"))) {
    if (entry.is_directory() && !is_clutter(entry)) sorted.insert(entry.path().filename());
  }
  const std::vector<std::string> names(sorted.begin(), sorted.end());
  if (name.empty()) return list_examples(names);
  if (!sorted.contains(name)) {
    throw SpecError(cat("there is no example ", quote(name), "; there are ", join(names, ", "),
                        suggestion(name, names)));
  }
  for (const std::string& one : with_neighbours(name, names)) {
    const bool kept = one != name && fs::exists(one);
    if (!kept) write_files(one, files_in(shipped("examples") / one));
    std::cout << (kept ? "kept " : "wrote ") << one << '/'
              << (one == name ? "" : cat(", which ", name, " uses")) << '\n';
  }
  if (const fs::path spec = main_spec(shipped("examples") / name); !spec.empty())
    std::cout << "run it with: metasync run " << shell_word(name / spec) << '\n';
  return 0;
}

struct Language {
  std::string source;
  /// As a Makefile says it; empty if nothing is compiled.
  std::string compiler;
  /// For pkg-config.
  std::string package;
};

const std::map<std::string, Language> languages = {
    {"c", {"wrapper.c", "$(CC)", "metasync-c"}},
    {"c++", {"wrapper.cpp", "$(CXX)", "metasync"}},
    {"cpp", {"wrapper.cpp", "$(CXX)", "metasync"}},
    {"fortran", {"wrapper.f90", "gfortran", "metasync-c"}},
    {"python", {"wrapper.py", "", ""}}};

/// The word as make must be given it, for a shell.
std::string make_word(const std::string& word) {
  std::string escaped;
  for (const char c : shell_word(word)) escaped += c == '$' ? "$$" : std::string(1, c);
  return escaped;
}

int new_wrapper(const std::string& folder, const Language& language) {
  if (folder.empty()) throw SpecError("name a folder to write to; . is the current one");
  const bool compiled = !language.compiler.empty();
  const std::pair<std::string, std::string> blanks[] = {
      {"@command@", compiled ? "[./wrapper]" : cat("[python3, ", language.source, "]")},
      {"@source@", language.source},
      {"@compiler@", language.compiler},
      {"@package@", language.package},
      {"@pkgconfig@", make_word(daemon::installation_prefix() + "/lib/pkgconfig")}};

  Files files = files_in(shipped("templates"));
  std::erase_if(files, [&](const auto& file) {
    return file.first.stem() == "wrapper" ? file.first != language.source
                                          : file.first == "Makefile" && !compiled;
  });
  std::vector<std::string> names;
  for (auto& [name, file] : files) {
    names.push_back(name);
    for (const auto& [blank, text] : blanks) {
      if (const std::size_t at = file.bytes.find(blank); at != std::string::npos)
        file.bytes.replace(at, blank.size(), text);
    }
  }
  write_files(folder, files);
  std::cout << "wrote " << join(names, ", ") << " in " << folder
            << "\nrun it with: " << (compiled ? cat("make -C ", shell_word(folder), " && ") : "")
            << "metasync run " << shell_word(fs::path(folder) / "spec.yaml") << '\n';
  return 0;
}

}  // namespace

void add_scaffolding(Grammar& grammar) {
  struct Values {
    std::string name;
    std::string language = "python";
  };
  const auto values = std::make_shared<Values>();
  grammar
      .command(
          "example", [values](const Arguments&) { return example(values->name); },
          "Copy a shipped scenario into the current folder")
      .option("NAME", values->name, "The scenario; without one, they are listed", "EXAMPLE")
      .required("NAME", false);
  grammar
      .command(
          "new",
          [values](const Arguments&) {
            return new_wrapper(values->name, languages.at(values->language));
          },
          "Write a working wrapper and a spec, to start from")
      .option("FOLDER", values->name, "Where to put them")
      .choice("--language", values->language, "The default is python", keys_of(languages));
}

}  // namespace metasync::cli
