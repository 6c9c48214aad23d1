#pragma once

#include "cli/commands.hpp"
#include "formats/topology.hpp"
#include "runtime/files/npy.hpp"

namespace relayout::cli {

runtime::NpyHeader header_of(const std::string& path);

/// What the flags say of Slurm's files, apart from the costs of their links.
formats::SlurmOptions slurm_options(const Flags& flags);

/// The question that the flags of `plan` and `run` ask. `ranks` is 0 unless the job fixes it.
formats::Question read_question(const Flags& flags, int ranks);

/// --planner, or RELAYOUT_PLANNER even if it is empty, or the socket of a daemon that the user has
/// started with no configuration, or nothing.
std::string planner_address(const Flags& flags);

void warn(const std::string& text);

}  // namespace relayout::cli
