#pragma once

#include <functional>
#include <relayout/topology.hpp>

#include "formats/json.hpp"

namespace relayout::formats {

/// What Slurm's files do not say, and how to read them.
struct SlurmOptions {
  Link link = {1e-6, 12.5e9};
  Link within_host = {3e-7, 25e9};
  /// What can come into a switch from below, over what its links up can carry. It is by level from
  /// the leaves, and the last holds for all above. Empty for a tree that does not block.
  std::vector<double> oversubscription = {};
  /// One of the topologies of a topology.yaml. Empty for its default.
  std::string name = {};
  /// Fetches the files of `Include` lines.
  std::function<Text(const std::string& path)> read = read_text;
  /// Is told what had to be assumed.
  std::function<void(const std::string&)> note = [](const std::string& /*text*/) {};
};

/// "2", "3:1" or "3,1". Empty for an empty text.
std::vector<double> parse_oversubscription(std::string_view text);

// Each gives a valid topology.

Topology parse_topology(const Json& json);
/// topology.conf, and what `scontrol show topology` prints.
Topology parse_slurm_conf(const Text& text, const SlurmOptions& options);
Topology parse_slurm_yaml(const Text& text, const SlurmOptions& options);
/// Tells the three apart by the content.
Topology parse_topology(const Text& text, const SlurmOptions& options = {});
bool is_slurm_yaml(const Text& text);

/// JSON that `parse_topology` reads back to the same value.
std::string write_topology(const Topology& topology);

}  // namespace relayout::formats
