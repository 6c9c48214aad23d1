#pragma once

#include <functional>
#include <relayout/topology.hpp>

#include "formats/json.hpp"

namespace relayout::formats {

/// What Slurm's topology.conf does not say.
struct SlurmCosts {
  Link link = {1e-6, 12.5e9};
  Link within_host = {3e-7, 25e9};
};

using ReadInclude = std::function<Text(const std::string& path)>;

// Each gives a valid topology.

Topology parse_topology(const Json& json);
/// `read` fetches the files of `Include` lines.
Topology parse_slurm(const Text& text, const SlurmCosts& costs = {},
                     const ReadInclude& read = read_text);
/// Tells JSON from Slurm's format by the content.
Topology parse_topology(const Text& text, const SlurmCosts& costs = {});
bool is_json(const Text& text);

/// JSON that `parse_topology` reads back to the same value.
std::string write_topology(const Topology& topology);

}  // namespace relayout::formats
