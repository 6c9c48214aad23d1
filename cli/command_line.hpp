#pragma once

#include <CLI/CLI.hpp>
#include <functional>

namespace relayout::cli {

/// Adds --version, --manual and --completion, parses, and runs `work`. Returns its exit status, 2
/// for bad usage, or 1 after printing an exception.
int run_command(CLI::App& app, int argc, char** argv, const std::function<int()>& work);

/// In roff.
std::string manual_page(const CLI::App& app);
/// A script for bash, or with `for_zsh` for zsh.
std::string completion_script(const CLI::App& app, bool for_zsh);

}  // namespace relayout::cli
