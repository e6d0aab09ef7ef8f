// report.
#include <unistd.h>

#include <charconv>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <iostream>

#include "metasync/cli/common.hpp"
#include "metasync/cli/grammar.hpp"
#include "metasync/daemon/remote_control.hpp"
#include "metasync/record/prefix.hpp"
#include "metasync/report/page.hpp"
#include "metasync/report/parts.hpp"

namespace metasync::cli {
namespace {

namespace fs = std::filesystem;
using report::Part;

struct Request {
  std::string record;
  std::string out;
  std::string overlay;
  std::string spec;
  std::string points = cat(report::default_points);
};

std::size_t points_of(const std::string& text) {
  constexpr std::size_t least = 1000;
  constexpr std::size_t most = 10'000'000;
  std::size_t points = 0;
  const char* end = text.data() + text.size();
  if (std::from_chars(text.data(), end, points).ptr != end || points < least || points > most)
    throw SpecError(cat("--points: expected a whole number from ", least, " to ", most));
  return points;
}

/// Only a page or an empty file is replaced, so that a mistyped name loses no record or spec.
void check_replaceable(const std::string& path) {
  std::error_code ignored;
  if (fs::is_directory(path, ignored))
    throw SpecError(cat("--out: ", path, " is a folder; name a file, such as report.html"));
  if (!fs::is_regular_file(path, ignored) || path.ends_with(".html") || path.ends_with(".htm"))
    return;
  std::string start;
  if (std::ifstream(path) >> start && start != "<!doctype")
    throw SpecError(cat("--out: ", path, " exists, and is not a page; choose another name"));
}

void write_page(const std::string& path, const std::string& page) {
  std::error_code fault;
  // A file is replaced whole or not at all. A link, a pipe or a device is written through.
  const fs::file_status status = fs::symlink_status(path, fault);
  const bool in_place = fs::exists(status) && !fs::is_regular_file(status);
  const std::string draft = in_place ? path : cat(path, '.', getpid(), ".part");
  std::ofstream file(draft, std::ios::binary);
  file << page;
  file.close();
  fault.assign(file ? 0 : errno, std::generic_category());
  if (file && !in_place) fs::rename(draft, path, fault);
  if (!fault) return;
  if (!in_place) unlink(draft.c_str());
  throw SpecError(cat("cannot write ", path, ": ", fault.message()));
}

/// A record whose daemon was killed still says that it is running.
Value with_true_status(const Value& outcome, const std::string& path) {
  if (outcome["status"] != Value::string("running") || daemon::ask_daemon(path, "status"))
    return outcome;
  Value::Members members = outcome.members();
  members.emplace_back("status", Value::string("interrupted"));
  return Value::object(std::move(members));
}

/// Null unless the run is a branch, and its parent is still where it was, or beside it.
std::unique_ptr<record::Reader> parent_of(const record::Tables& run) {
  const fs::path parent = run.text(record::parent_key);
  if (parent.empty()) return nullptr;
  const fs::path beside = fs::path(run.database().path()).replace_filename(parent.filename());
  for (const fs::path& path : {parent, beside}) {
    try {
      if (auto found = open_record(path); record::parting_of(run, *found)) return found;
    } catch (const Error&) {
      continue;
    }
  }
  return nullptr;
}

int write_report(const Request& request) {
  const std::size_t points = points_of(request.points);
  const auto run = open_record(request.record);
  const auto other = request.overlay.empty() ? parent_of(*run) : open_record(request.overlay);
  const auto shown =
      request.spec.empty() ? std::nullopt : std::optional(spec::load_spec(request.spec));
  const std::string out = request.out.empty()
                              ? fs::path(request.record).replace_extension(".html").string()
                              : request.out;
  for (const std::string& input : {request.record, request.overlay, request.spec}) {
    if (std::error_code ignored; fs::equivalent(input, out, ignored))
      throw SpecError(cat("--out: the page would replace ", input, "; choose another name"));
  }
  check_replaceable(out);

  const std::optional<Nanos> parting = other ? record::parting_of(*run, *other) : std::nullopt;
  Value::Members all;
  int status = 0;
  const auto gather = [&](const record::Tables& record, const char* prefix, Part last) {
    report::Parts parts(record, points, shown);
    for (std::size_t i = 0; i <= static_cast<std::size_t>(last); ++i) {
      Value part = parts.make(record, static_cast<Part>(i));
      if (part.kind() == Value::Kind::object && !part["error"].is_null()) {
        std::cerr << "the page lacks its " << report::part_names[i] << ": "
                  << part["error"].as_string() << '\n';
        status = exit_failed;
      } else if (static_cast<Part>(i) == Part::outcome) {
        Value::Members outcome = with_true_status(part, record.database().path()).members();
        if (parting && *prefix != '\0')
          outcome.emplace_back("parting", Value::real(static_cast<double>(*parting) / 1e9));
        part = Value::object(std::move(outcome));
      }
      all.emplace_back(cat(prefix, report::part_names[i]), std::move(part));
    }
  };
  gather(*run, "", Part::relaxations);
  if (other) gather(*other, "overlay-", Part::plots);
  if (out == "-") {
    std::cout << report::page(all);
  } else {
    write_page(out, report::page(all));
    std::cerr << "wrote " << out << '\n';
  }
  return status;
}

}  // namespace

void add_report(Grammar& grammar) {
  const auto request = std::make_shared<Request>();
  grammar
      .command(
          "report", [request](const Arguments&) { return write_report(*request); },
          "Write a run as one web page that works offline")
      .option("RUN", request->record, "A run record")
      .option("--out", request->out, "The page; by default the record's name with .html", "FILE")
      .option("--overlay", request->overlay, "A second run to plot with it", "RUN")
      .option("--spec", request->spec, "Take the maps and results from this spec", "SPEC")
      .option("--points", request->points, "Thin the plots to this many points; by default 500000",
              "N");
}

}  // namespace metasync::cli
