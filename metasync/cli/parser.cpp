#include "metasync/cli/parser.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "metasync/cli/commands.hpp"
#include "metasync/cli/grammar.hpp"
#include "metasync/model/words.hpp"

namespace metasync::cli {
namespace {

class Parser : public Grammar {
 public:
  explicit Parser(Arguments& arguments) : to_(arguments) {
    app.set_version_flag("--version", "metasync " METASYNC_VERSION);
    app.require_subcommand(1);
    add_running();
    add_steering();
    add_spec_tools();
    add_record_tools();
    group_ = "Setting up";
    add_scaffolding(*this);
    add_completion(*this);
  }

  Arguments& arguments() override { return to_; }

  Command command(const char* name, std::function<int(const Arguments&)> body,
                  const char* about) override {
    return Command(add(name, std::move(body), about));
  }

  std::vector<Command> commands() override {
    std::vector<Command> all;
    for (CLI::App* one : app.get_subcommands({})) all.emplace_back(*one);
    return all;
  }

  CLI::App app{"Couples simulators into one multisimulation.", "metasync"};

 private:
  CLI::App& add(const char* name, std::function<int(const Arguments&)> body, const char* about) {
    return *app.add_subcommand(name, about)
                ->group(group_)
                ->callback([this, body = std::move(body)] { to_.command = body; });
  }

  CLI::App& with_sets(CLI::App& command) {
    command
        .add_option("--set", to_.sets, "Change the spec, as in until=60s or fire.params.deck=b.in")
        ->type_name("KEY=VALUE")
        ->allow_extra_args(false);
    return command;
  }

  CLI::App& with_spec(CLI::App& command) {
    command.add_option("SPEC", to_.spec, "The YAML spec")->required();
    return with_sets(command);
  }

  CLI::App& with_record(CLI::App& command) {
    command.add_option("RUN", to_.record, "The run record")->required();
    return command;
  }

  CLI::App& with_json(CLI::App& command) {
    command.add_flag("--json", to_.json, "As JSON");
    return command;
  }

  CLI::App& with_daemon(CLI::App& command) {
    command.add_option("--policy", to_.policy, "lockstep, conservative, optimistic or hybrid");
    command.add_option("--transport", to_.transport, "auto uses shared memory on this host")
        ->check(CLI::IsMember({"auto", "zmq"}));
    with_copies(command).add_flag("--quiet", to_.quiet, "No progress line and no summary");
    command.add_flag("--watch", to_.watch, "Serve a live page of the run on this machine");
    command.add_option("--watch-port", to_.watch_port, "Its port; by default a free one")
        ->check(CLI::Range(1, 65535));
    command
        .add_option("--realtime", to_.realtime,
                    "Pace the run at this many simulated seconds per second")
        ->type_name("FACTOR");
    return command;
  }

  CLI::App& with_copies(CLI::App& command) {
    command.add_flag("--each-copy", to_.each_copy, "Show the copies of a simulator one by one");
    return command;
  }

  CLI::App& with_new_run(CLI::App& command) {
    with_daemon(with_spec(command));
    command.add_option("--out", to_.out, "The run record to write; by default a new file here")
        ->type_name("RUN");
    command.add_flag("--force", to_.force, "Overwrite the record if it exists");
    command.add_flag("--exact", to_.exact, "Ignore all relaxations");
    return command;
  }

  CLI::App& with_patience(CLI::App& command) {
    command
        .add_option("--patience", to_.patience, "How long the other side may be out of reach (30s)")
        ->type_name("DURATION");
    return command;
  }

  CLI::Option& with_endpoint(CLI::App& command, const char* flag) {
    command.add_option("--keys", to_.keys, "The folder that keygen made")->type_name("FOLDER");
    command.add_flag("--insecure", to_.insecure, "Allow TCP without keys");
    return *with_patience(command)
                .add_option(flag, to_.endpoint, "ipc://PATH or tcp://HOST:PORT")
                ->type_name("ENDPOINT");
  }

  void add_running() {
    group_ = "Running";
    with_patience(
        with_new_run(add("run", run, "Start the daemon and every simulator, and run to the end")));
    with_endpoint(with_new_run(add("serve", run, "Start the daemon alone; wrappers attach to it")),
                  "--bind")
        .required();

    CLI::App& one = with_spec(add("wrap", wrap, "Start one simulator and attach it to a daemon"));
    one.add_option("NAME", to_.simulator, "The simulator")->required();
    one.add_option("--log", to_.log, "Its log; by default SPEC.logs/NAME.log here")
        ->type_name("FILE");
    with_endpoint(one, "--connect").required();

    CLI::App& again = with_daemon(with_sets(
        with_record(add("resume", resume, "Finish an interrupted run, or extend a finished one"))));
    again.add_option("--until", to_.time, "A later end, as a duration or a date")
        ->type_name("TIME");
    again.add_flag("--force", to_.force, "Go on although an input file has changed");
    with_endpoint(again, "--bind");

    add_branch(*this);

    with_spec(add("keygen", keygen, "Make keys for a TCP endpoint"))
        .add_option("--keys", to_.keys, "The folder to put them in")
        ->type_name("FOLDER")
        ->required();
    add_sweep(*this);
  }

  void add_steering() {
    group_ = "A live run";
    with_copies(with_record(
        add("status", status, "Say what each simulator is doing, and who waits for whom")));
    with_record(add("pause", pause, "Hold the run, now or at a simulated time"))
        .add_option("--at", to_.time, "The simulated time, as a duration or a date")
        ->type_name("TIME");
    with_record(add("continue", carry_on, "Let a paused run go on"));
    with_record(add("stop", stop, "End the run so that it can be resumed"));
  }

  void add_spec_tools() {
    group_ = "Writing a spec";
    CLI::App& checking = with_spec(add("check", check, "Validate a spec without running it"));
    checking.add_flag("--start", to_.start,
                      "Also start your own programs, to check against what they declare");
    checking.add_flag("--rollback", to_.rollback,
                      "Do, undo and redo every action, to find incomplete saves");
    checking.add_flag("--steps", to_.steps,
                      "Also run at half and a quarter of every step, to estimate the error");

    constexpr const char* simulator_help =
        "As in 'fire=cfast deck=office.in' or 'tank=python3 tank.py'";
    CLI::App& describing =
        with_json(with_sets(add("describe", describe, "Print what simulators declare")));
    describing.add_option("SPEC", to_.spec, "The YAML spec");
    describing.add_option("NAME", to_.simulator, "One of its simulators; by default all");
    describing
        .add_option("--simulator", to_.words, cat("One that is in no spec. ", simulator_help))
        ->allow_extra_args(false);

    CLI::App& starting = with_sets(add("init", init, "Write a starter spec for some simulators"));
    starting.add_option("SIMULATOR", to_.words, simulator_help)->required();
    starting.add_option("--out", to_.out, "By default spec.yaml; - is standard output")
        ->type_name("FILE");
    starting.add_flag("--force", to_.force, "Overwrite the file if it exists");

    with_copies(with_spec(add("graph", graph, "Print the dependency graph")))
        .add_option("--format", to_.format, "The default is dot")
        ->check(CLI::IsMember({"dot", "mermaid"}));
    add_import(*this);
  }

  void add_record_tools() {
    group_ = "Reading a run";
    add_export(*this);
    with_copies(with_json(with_record(add("stats", stats, "Print the digest and statistics"))));
    with_copies(with_json(
        with_record(add("audit", audit, "Check every read against its dependency's bounds"))));

    CLI::App& comparing = with_json(add("compare", compare, "Say how two runs differ"));
    comparing.add_option("A", to_.record, "A run record")->required();
    comparing.add_option("B", to_.other_record, "Another")->required();
    add_report(*this);
    add_explain(*this);
  }

  Arguments& to_;
  std::string group_;
};

}  // namespace

Command& Command::flag(const std::string& name, bool& to, const std::string& help) {
  app_->add_flag(name, to, help);
  return *this;
}

Command& Command::option(const std::string& name, std::string& to, const std::string& help,
                         const std::string& type) {
  app_->add_option(name, to, help)->type_name(type)->required(!name.starts_with('-'));
  return *this;
}

Command& Command::option(const std::string& name, std::vector<std::string>& to,
                         const std::string& help, const std::string& type) {
  const bool positional = !name.starts_with('-');
  app_->add_option(name, to, help)
      ->type_name(type)
      ->required(positional)
      ->allow_extra_args(positional);
  return *this;
}

Command& Command::choice(const std::string& name, std::string& to, const std::string& help,
                         const std::vector<std::string>& choices) {
  app_->add_option(name, to, help)->check(CLI::IsMember(choices))->required(!name.starts_with('-'));
  return *this;
}

Command& Command::required(const std::string& name, bool is_required) {
  app_->get_option(name)->required(is_required);
  return *this;
}

std::string Command::name() const { return app_->get_name(); }

std::string Command::about() const { return app_->get_description(); }

std::vector<Command::Parameter> Command::parameters() const {
  std::vector<Parameter> all;
  for (const CLI::Option* option : app_->get_options()) {
    all.push_back({option->get_name(), option->get_description(),
                   option->get_items_expected_max() == 0 ? "" : option->get_type_name()});
  }
  return all;
}

std::optional<int> parse_arguments(int argc, char** argv, Arguments& arguments) {
  Parser grammar(arguments);
  std::vector<std::string> names;
  for (const CLI::App* command : grammar.app.get_subcommands({}))
    names.push_back(command->get_name());
  if (argc < 2) {
    std::cerr << grammar.app.help();
    return exit_bad_usage;
  }
  if (argv[1][0] != '-' && std::ranges::count(names, argv[1]) == 0) {
    std::cerr << "unknown command " << quote(argv[1]) << "; metasync --help lists them"
              << suggestion(argv[1], names) << '\n';
    return exit_bad_usage;
  }
  try {
    grammar.app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return grammar.app.exit(error) == 0 ? 0 : exit_bad_usage;
  }
  return std::nullopt;
}

}  // namespace metasync::cli
