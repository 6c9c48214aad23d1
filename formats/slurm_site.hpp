#pragma once

#include "formats/topology.hpp"

namespace relayout::formats {

/// What one of Slurm's topologies says, in either of its files. Lists are not yet expanded.
struct SlurmSite {
  /// A switch of the tree plugin, or a block of the block plugin.
  struct Group {
    std::string place = {};
    std::string name = {};
    std::string nodes = {};
    std::string switches = {};
    Index speed = 0;  ///< 0 if it is not given.
  };

  std::vector<Group> switches;
  std::vector<Group> blocks;
  /// In nodes: of one block, and then of the runs of blocks that are near one another.
  std::vector<Index> block_sizes;
};

/// A valid network graph. `file` is for messages.
Topology to_topology(const SlurmSite& site, const std::string& file, const SlurmOptions& options);

/// For a plugin that has no switches: ring, torus3d or flat.
[[noreturn]] void refuse_plugin(std::string_view plugin, std::string_view advice = {});

}  // namespace relayout::formats
