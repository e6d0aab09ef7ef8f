// Declares subcommands and flags without the parser's headers, which are slow to compile.
#pragma once

#include "metasync/cli/arguments.hpp"

namespace CLI {
class App;
}

namespace metasync::cli {

/// A subcommand. A name without dashes is a positional argument, and is required.
class Command {
 public:
  explicit Command(CLI::App& app) : app_(&app) {}
  Command& flag(const std::string& name, bool& to, const std::string& help);
  /// `type` stands for the value in the help, as FILE does.
  Command& option(const std::string& name, std::string& to, const std::string& help,
                  const std::string& type = "TEXT");
  /// One that may be repeated.
  Command& option(const std::string& name, std::vector<std::string>& to, const std::string& help,
                  const std::string& type = "TEXT");
  Command& choice(const std::string& name, std::string& to, const std::string& help,
                  const std::vector<std::string>& choices);
  Command& required(const std::string& name, bool is_required = true);

  std::string name() const;
  std::string about() const;
  struct Parameter {
    /// A flag has its dashes.
    std::string name;
    std::string about;
    /// As in the help: FILE, or TEXT:{a,b} for a choice. Empty if it takes no value.
    std::string type;
  };
  std::vector<Parameter> parameters() const;

 private:
  CLI::App* app_;
};

class Grammar {
 public:
  virtual ~Grammar() = default;
  /// Where the values that several subcommands share go.
  virtual Arguments& arguments() = 0;
  /// Adds a subcommand to the present group of the help.
  virtual Command command(const char* name, std::function<int(const Arguments&)> body,
                          const char* about) = 0;
  virtual std::vector<Command> commands() = 0;
};

void add_export(Grammar& grammar);
void add_branch(Grammar& grammar);
void add_report(Grammar& grammar);
void add_explain(Grammar& grammar);
void add_import(Grammar& grammar);
void add_scaffolding(Grammar& grammar);
void add_sweep(Grammar& grammar);
/// Comes last, since it lists the others.
void add_completion(Grammar& grammar);

}  // namespace metasync::cli
