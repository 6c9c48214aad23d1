#pragma once

#include <filesystem>

#include "formats/text.hpp"

namespace relayout::formats {

/// The host of each slot, from a host file of Slurm, Open MPI, MPICH, PBS or LSF.
/// docs/topology.md lists the forms.
std::vector<std::string> parse_host_file(const Text& text);

/// The same, from the name of a file in `folder` or else from one line of such a file.
std::vector<std::string> load_hosts(const std::string& given,
                                    const std::filesystem::path& folder = {});

}  // namespace relayout::formats
