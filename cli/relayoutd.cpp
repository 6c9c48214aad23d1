#include "cli/command_line.hpp"
#include "planner_service/daemon.hpp"

int main(int argc, char** argv) try {
  using namespace relayout;
  CLI::App app(
      "Plans matrix redistributions for MPI jobs, and keeps the plans.\nJobs find it through "
      "RELAYOUT_PLANNER.",
      "relayoutd");
  app.footer(
      "Each option is also a key of the configuration file, as in \"cache-limit = 4GiB\".\n"
      "Flags override the file. SIGTERM stops the daemon cleanly. SIGHUP reloads its tokens,\n"
      "its certificate and its log level.");
  std::string config;
  app.add_option("--config", config, "Read options from this file")->type_name("FILE");
  for (const service::OptionSpec& spec : service::option_specs()) {
    if (spec.kind.empty()) {
      app.add_flag("--" + spec.name, spec.help);
    } else {
      app.add_option("--" + spec.name, spec.help)->type_name(spec.kind);
    }
  }
  const auto read_options = [&] {
    service::DaemonOptions options;
    if (!config.empty()) service::apply_config(formats::read_text(config), options);
    for (const service::OptionSpec& spec : service::option_specs()) {
      for (const std::string& value : app["--" + spec.name]->results()) {
        formats::at("--" + spec.name, [&] { spec.set(options, value); });
        options.given[spec.name] = value;
      }
    }
    return options;
  };
  return cli::run_command(app, argc, argv, [&] { return service::run_daemon(read_options); });
} catch (...) {
  return 1;
}
