// Manual pages and shell completion, from the definitions that parse the command line.

#include <fmt/format.h>
#include <relayout/version.h>

#include "cli/command_line.hpp"

namespace relayout::cli {
namespace {

/// Calls `visit(command, words that lead to it)` for a command and all below it.
void for_each_command(const CLI::App& app, const std::string& path,
                      const std::function<void(const CLI::App&, const std::string&)>& visit) {
  visit(app, path);
  for (const CLI::App* below : app.get_subcommands({}))
    for_each_command(*below, path + " " + below->get_name(), visit);
}

std::string roff(std::string_view text) {
  std::string escaped = "\\&";
  for (const char c : text) {
    escaped += c == '-' ? "\\-" : c == '\\' ? "\\e" : c == '\n' ? "\n\\&" : std::string(1, c);
  }
  return escaped;
}

bool takes_value(const CLI::Option& option) { return option.get_items_expected_max() > 0; }

std::string describe_options(const CLI::App& command, bool with_help) {
  std::string text;
  for (const CLI::Option* option : command.get_options()) {
    if (option == command.get_help_ptr() && !with_help) continue;
    text += fmt::format(
        ".TP\n\\fB{}\\fR \\fI{}\\fR\n{}{}\n", roff(option->get_name()),
        takes_value(*option) && option->nonpositional() ? roff(option->get_type_name()) : "",
        roff(option->get_description()), option->get_required() ? " (required)" : "");
  }
  return text;
}

}  // namespace

std::string manual_page(const CLI::App& app) {
  const std::string& name = app.get_name();
  const std::string summary =
      app.get_description().substr(0, app.get_description().find_first_of(".\n"));
  std::string page = fmt::format(
      ".TH {0} 1 \"\" \"Relayout {1}\"\n.SH NAME\n{0} \\- {2}\n.SH SYNOPSIS\n.B "
      "{0}\n{3}[OPTIONS]\n",
      name, RELAYOUT_VERSION, roff(summary), app.get_subcommands({}).empty() ? "" : "COMMAND ");
  for_each_command(app, name, [&](const CLI::App& command, const std::string& path) {
    page += &command == &app ? ".SH DESCRIPTION\n" : fmt::format(".SH \"{}\"\n", roff(path));
    page += roff(command.get_description()) + "\n" + describe_options(command, &command == &app);
    if (!command.get_footer().empty())
      page += ".PP\n.nf\n" + roff(command.get_footer()) + "\n.fi\n";
  });
  return page +
         ".SH \"EXIT STATUS\"\n0 on success, 1 on failure, 2 on bad usage.\n.SH \"SEE "
         "ALSO\"\n.BR " +
         (name == "relayout" ? "relayoutd" : "relayout") + " (1)\n";
}

std::string completion_script(const CLI::App& app, bool for_zsh) {
  std::string paths;
  std::string values;
  std::string words;
  for_each_command(app, app.get_name(), [&](const CLI::App& command, const std::string& path) {
    std::string choices;
    for (const CLI::App* below : command.get_subcommands({})) choices += below->get_name() + " ";
    for (const CLI::Option* option :
         command.get_options([](const CLI::Option* o) { return o->nonpositional(); })) {
      choices += option->get_name() + " ";
      // A type such as "N|T|C" lists its values. For any other, the shell offers files.
      std::string type = option->get_type_name();
      if (type.find('|') == std::string::npos) type.clear();
      std::replace(type.begin(), type.end(), '|', ' ');
      if (takes_value(*option))
        values += fmt::format("    '{} {}') choices='{}' ;;\n", path, option->get_name(), type);
    }
    paths += fmt::format("{}'{}'", paths.empty() ? "" : " | ", path);
    // Longer paths must be matched first.
    words = fmt::format("    '{} '*) choices='{}' ;;\n", path, choices) + words;
  });
  const std::string function = fmt::format(R"sh(_{0}_complete() {{
  local command='{0}' word choices
  for word in "${{COMP_WORDS[@]:1:COMP_CWORD-1}}"; do
    case "$command $word" in {1}) command="$command $word" ;; esac
  done
  case "$command ${{COMP_WORDS[COMP_CWORD-1]}}" in
{2}{3}  esac
  # shellcheck disable=SC2207
  COMPREPLY=($(compgen -W "$choices" -- "${{COMP_WORDS[COMP_CWORD]}}"))
}}
complete -o default -F _{0}_complete {0}
)sh",
                                           app.get_name(), paths, values, words);
  if (!for_zsh) return "# shellcheck shell=bash\n" + function;
  return fmt::format(
      "#compdef {0}\nautoload -U +X bashcompinit && bashcompinit\n{1}"
      "[[ -z $compstate ]] || _bash_complete -o default -F _{0}_complete\n",
      app.get_name(), function);
}

}  // namespace relayout::cli
