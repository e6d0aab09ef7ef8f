// The metasync program: results go to standard output, and progress and errors to standard error.
#include <iostream>

#include "metasync/cli/commands.hpp"
#include "metasync/cli/driving.hpp"
#include "metasync/cli/parser.hpp"
#include "metasync/daemon/installation.hpp"
#include "metasync/daemon/launcher.hpp"
#include "metasync/daemon/wrapper.hpp"

int main(int argc, char** argv) {
  using namespace metasync;
  try {
    daemon::export_units();
    if (argc > 1 && argv[1] == daemon::wrapper_subcommand)
      return daemon::run_launched_wrapper({argv + 2, argv + argc});
    if (const auto status = cli::run_hidden_command({argv + 1, argv + argc})) return *status;
    cli::Arguments arguments;
    if (const auto status = cli::parse_arguments(argc, argv, arguments)) return *status;
    daemon::export_python();
    const int status = arguments.command(arguments);
    if (!std::cout.flush()) throw Error("cannot write to standard output");
    return status;
  } catch (const SpecError& error) {
    std::cerr << error.what() << '\n';
    return cli::exit_bad_usage;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return cli::exit_failed;
  }
}
