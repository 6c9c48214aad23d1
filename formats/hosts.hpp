#pragma once

#include "formats/text.hpp"

namespace relayout::formats {

/// The most names that a list or a file may expand to.
constexpr size_t kMostHosts = size_t{1} << 20;

/// Expands Slurm's notation: "login,rack[1-2]n[08-10,12]". Leading zeros are kept.
std::vector<std::string> expand_hosts(std::string_view list);

/// The host of each rank. A line has a host list, and then perhaps the ranks on each of those
/// hosts as "slots=N" or ":N".
std::vector<std::string> parse_host_file(const Text& text);

}  // namespace relayout::formats
