#pragma once

#include "formats/text.hpp"

namespace relayout::formats {

/// The most names that a list or a file may expand to.
constexpr size_t kMostHosts = size_t{1} << 20;
/// Throws `Error` past `kMostHosts`.
void check_count(size_t count);

/// Expands Slurm's notation: "login,rack[1-2]n[08-10,12]". Leading zeros are kept.
std::vector<std::string> expand_hosts(std::string_view list);

}  // namespace relayout::formats
