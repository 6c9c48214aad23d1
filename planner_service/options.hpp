#pragma once

#include <functional>
#include <map>
#include <span>
#include <string>

#include "formats/text.hpp"
#include "planner_service/limits.hpp"

namespace relayout::service {

struct DaemonOptions {
  DaemonOptions();

  std::string listen;
  std::string cache;
  Index cache_limit = Index{1} << 30;
  std::string address_file;
  std::string metrics;
  std::string log_level = "info";
  std::string tls_cert;
  std::string tls_key;
  std::string token_file;
  std::string admin_token_file;
  bool allow_insecure = false;
  Limits limits;
  std::map<std::string, std::string> given;  ///< As written, by name.
};

/// Reads the configuration file and the flags, as they are now.
using ReadOptions = std::function<DaemonOptions()>;

/// One option, which is both a flag and a key of the configuration file.
struct OptionSpec {
  std::string name;
  std::string kind;  ///< FILE, ADDRESS and so on. Empty for a switch.
  std::string help;
  /// Throws `Error` for a bad value.
  std::function<void(DaemonOptions&, const std::string&)> set;
};

std::span<const OptionSpec> option_specs();

/// Relative paths in it are relative to the file.
void apply_config(const formats::Text& text, DaemonOptions& options);

}  // namespace relayout::service
