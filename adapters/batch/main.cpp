// The batch adapter: wraps any program that reads an input file and writes a table.
#include <algorithm>
#include <metasync/session.hpp>
#include <metasync/text.hpp>

#include "adapters/batch/runner.hpp"
#include "adapters/batch/template.hpp"
#include "adapters/table/params.hpp"

namespace metasync::batch {
namespace {

struct Settings {
  std::vector<std::string> command;
  fs::path input;
  /// Empty for standard output.
  fs::path table_file;
  std::vector<std::string> files;
  table::Options table;
  bool live = true;
};

class TableResults : public Results {
 public:
  TableResults(const Settings& settings, const fs::path& path)
      : settings_(settings), path_(path), tail_(path), reader_(settings.table) {}

  std::optional<table::Row> next(const std::optional<Ending>& ending) override {
    if (settings_.table.timed) return settings_.live || ending ? read(ending) : std::nullopt;
    // With no time to go by, only a clean exit shows that a row is the final one.
    std::optional<table::Row> last;
    while (ending && ending->clean()) {
      auto row = read(ending);
      if (!row) break;
      last = std::move(row);
    }
    return last;
  }

  std::string advice(const Ending& ending) override {
    if (!ending.clean()) return "";
    if (!fs::exists(path_)) {
      return cat("; it made no file ", quote(settings_.table_file.string()),
                 ", so check the parameter `table`");
    }
    if (!settings_.table.timed) return "";
    return "; let it run to {{until}}, or set `hold_last: true` to keep its last row";
  }

 private:
  std::optional<table::Row> read(const std::optional<Ending>& ending) {
    while (true) {
      if (auto row = reader_.next()) return row;
      const std::string lines = tail_.lines();
      reader_.feed(lines);
      if (!lines.empty()) continue;
      if (!ending || finished_ || !fs::exists(path_)) return std::nullopt;
      // A program that failed may have stopped in the middle of a number.
      if (ending->clean()) reader_.feed(tail_.unfinished());
      reader_.finish();
      finished_ = true;
    }
  }

  const Settings& settings_;
  fs::path path_;
  Tail tail_;
  table::Reader reader_;
  bool finished_ = false;
};

void declare_params(Setup& setup) {
  const auto declare = [&](const std::string& name, std::string type, std::string about) {
    setup.declare_param(name, {.type = std::move(type), .about = std::move(about)});
  };
  declare("template", "string", "The template of the program's input file");
  declare("input", "string", "The input file's name; by default the template's, less .template");
  declare("table", "string", "The file that the program writes; by default its standard output");
  declare("inputs", "object", "Each input's initial value, or its declaration with `initial`");
  declare("outputs", "", "The columns to publish: names, or declarations by name");
  declare("steady", "boolean", "The table has no time column, and its last row is the answer");
  declare("interpolate", "boolean", "Join rows with straight lines");
  declare("hold_last", "boolean", "Keep the last row when the program finishes early");
  declare("live", "boolean", "Use rows while the program runs; on by default");
}

/// Gives the outputs' names, and adds their columns to `columns`.
std::vector<std::string> declare_outputs(Setup& setup, std::vector<std::string>& columns) {
  const auto given = setup.param<Value>("outputs");
  Value::Members outputs;
  if (given.kind() == Value::Kind::object) {
    outputs = given.members();
  } else if (given.kind() == Value::Kind::array) {
    for (const Value& name : given.elements()) {
      outputs.emplace_back(detail::read_as<std::string>(name, "parameter", "outputs"), Value());
    }
  }
  if (outputs.empty()) throw Error("parameter \"outputs\" must list columns, as in [level, flow]");
  for (const auto& [name, declaration] : outputs) {
    Item item = item_without(declaration, "column", "output", name);
    const Value column = declaration.is_null() ? Value() : declaration["column"];
    columns.push_back(
        column.is_null() ? name : detail::read_as<std::string>(column, "column of output", name));
    if (item.about.empty()) item.about = cat("The program's column ", quote(columns.back()));
    setup.declare_output(name, item);
  }
  return keys_of(outputs);
}

/// Runs share nothing, so the files that they write must lie in their own folders.
fs::path inside_run_folder(const std::string& name, std::string_view param) {
  fs::path path = fs::path(name).lexically_normal();
  if (path.is_absolute() || (!path.empty() && *path.begin() == "..")) {
    throw Error(cat("parameter ", quote(param), " names ", quote(name),
                    ", which is outside the folder that the program runs in; give a plain name"));
  }
  return path;
}

/// The program runs in a folder of its own, so words that name the user's files become full paths.
std::vector<std::string> located(const Settings& settings) {
  std::vector<std::string> command = settings.command;
  const auto program = find_program(command.front());
  if (!program) {
    throw Error(cat("cannot find an executable program ", quote(command.front()),
                    "; install it on the PATH, or give its path, as in ./model"));
  }
  for (std::string& word : command) {
    const fs::path path = fs::path(word).lexically_normal();
    const auto is_copy = [&](const std::string& file) {
      return path == fs::path(file).lexically_normal();
    };
    std::error_code ignored;
    if (path != settings.input && path != settings.table_file &&
        std::ranges::none_of(settings.files, is_copy) && fs::is_regular_file(path, ignored)) {
      word = fs::absolute(word);
    }
  }
  command.front() = *program;
  return command;
}

Launch prepare(const Settings& settings, const fs::path& folder, const std::string& input) {
  const fs::path work = folder / "work";
  for (const std::string& file : settings.files) {
    const fs::path copy = work / fs::path(file).lexically_normal();
    fs::create_directories(copy.parent_path());
    fs::copy(file, copy, fs::copy_options::recursive | fs::copy_options::skip_existing);
  }
  const bool to_file = !settings.table_file.empty();
  if (to_file) {
    // A table from a run by hand may have come along with a folder.
    fs::remove(work / settings.table_file);
    fs::create_directories((work / settings.table_file).parent_path());
  }
  write_file(work / settings.input, input);
  return {located(settings), work, work / settings.input, folder / (to_file ? "log" : "table"),
          folder / "log"};
}

class Batch {
 public:
  explicit Batch(std::vector<std::string> command) { settings_.command = std::move(command); }

  void init(Setup& setup) {
    setup.roll_back_by(WayBack::replay);
    declare_params(setup);
    settings_.table = table::options_from(setup);
    settings_.files = table::names_param(setup, "files", "Files and folders that each run needs");
    if (setup.describing() && setup.params()["template"].is_null()) return;

    inputs_ = declare_inputs(setup);
    outputs_ = declare_outputs(setup, settings_.table.columns);
    const auto file = setup.param<std::string>("template");
    template_ = std::make_unique<Template>(file, read_text(file), inputs_);
    read_settings(setup, file);
    clock_ = {.step = setup.step(), .until = setup.until()};
    if (setup.describing()) return;

    Job job{.name = settings_.command.front(),
            .interpolate = setup.param("interpolate", false),
            .hold_last = setup.param("hold_last", false)};
    job.prepare = std::bind_front(prepare, std::cref(settings_));
    job.results = [this](const Launch& launch, const std::string& /*input*/) {
      const fs::path& name = settings_.table_file;
      return std::make_unique<TableResults>(
          settings_, name.empty() ? launch.standard_output : launch.folder / name);
    };
    runner_ = std::make_unique<Runner>(
        std::move(job), settings_.table.timed ? setup.step_size() : StepSize(), clock_.until);
    answer(setup, true);
  }

  void act(Action& action) {
    clock_.now = action.time() + action.step();
    answer(action, receive(inputs_, action));
  }

 private:
  void read_settings(Setup& setup, const fs::path& file) {
    if (settings_.command.empty()) {
      throw Error("the batch adapter needs a `command`: the program to run, with its arguments");
    }
    const fs::path plain = file.extension() == ".template" ? file.stem() : file.filename();
    settings_.input = inside_run_folder(setup.param("input", plain.string()), "input");
    settings_.table_file = inside_run_folder(setup.param<std::string>("table", ""), "table");
    if (settings_.input.empty() || settings_.input == settings_.table_file) {
      throw Error("the input file needs a name of its own; set the parameter `input`");
    }
    for (const std::string& name : settings_.files) {
      inside_run_folder(name, "files");
      if (!fs::exists(name)) {
        throw Error(cat("parameter \"files\" names ", quote(name), ", which does not exist"));
      }
    }
    settings_.live = setup.param("live", true);
    settings_.table.timed = !setup.param("steady", false);
    settings_.table.source = settings_.table_file.empty()
                                 ? cat("the output of ", settings_.command.front())
                                 : settings_.table_file.string();
    if (settings_.table.timed && setup.step() == Time::zero()) {
      throw Error("a table over time needs a `step`; for a table with no time, set `steady: true`");
    }
  }

  void answer(Reply& reply, bool inputs_changed) {
    if (inputs_changed || template_->reads_now()) {
      runner_->use_input(template_->render(inputs_, clock_));
    }
    const auto values = runner_->values_at(settings_.table.timed ? clock_.now : Time::zero());
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (!values[i].is_null()) reply.output(outputs_[i], values[i]);
    }
  }

  Settings settings_;
  Inputs inputs_;
  std::vector<std::string> outputs_;
  Clock clock_;
  std::unique_ptr<Template> template_;
  std::unique_ptr<Runner> runner_;
};

}  // namespace
}  // namespace metasync::batch

int main(int argc, char** argv) {
  metasync::batch::Batch batch({argv + 1, argv + argc});
  return metasync::run_session([&](metasync::Session& session) { batch.init(session.setup()); },
                               [&](metasync::Action& action) { batch.act(action); });
}
