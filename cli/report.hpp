#pragma once

#include "cli/commands.hpp"
#include "cli/summary.hpp"

namespace relayout::cli {

/// One HTML page that needs no other file and runs no script.
std::string report_page(const Flags& flags, const formats::Question& question,
                        const Answer& answer);

}  // namespace relayout::cli
