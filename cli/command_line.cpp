#include "cli/command_line.hpp"

#include <fmt/format.h>
#include <relayout/version.h>

namespace relayout::cli {

int run_command(CLI::App& app, int argc, char** argv, const std::function<int()>& work) {
  app.set_version_flag("--version", app.get_name() + " " RELAYOUT_VERSION, "Print the version");
  const CLI::Option* manual =
      app.add_flag("--manual")->description("Print the manual page, in roff");
  std::string shell;
  app.add_option("--completion", shell, "Print the completion script for a shell")
      ->type_name("bash|zsh");
  app.get_formatter()->column_width(34);
  try {
    app.parse(argc, argv);
    if (!shell.empty() && shell != "bash" && shell != "zsh")
      throw CLI::ValidationError("--completion", "it must be bash or zsh");
    if (manual->count() == 0 && shell.empty()) return work();
    fmt::print("{}", shell.empty() ? manual_page(app) : completion_script(app, shell == "zsh"));
    return 0;
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  } catch (const std::exception& error) {
    fmt::print(stderr, "{}: {}\n", app.get_name(), error.what());
    return 1;
  }
}

}  // namespace relayout::cli
