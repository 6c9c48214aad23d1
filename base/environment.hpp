#pragma once

#include <optional>
#include <relayout/index.hpp>
#include <string>

// Variables of the environment. One that is empty or blank counts as not set.

namespace relayout {

/// Without the spaces around it.
std::optional<std::string> text_variable(const char* name);

// These throw `Error`, which names the variable, for a value that they cannot read.
std::optional<bool> switch_variable(const char* name);
std::optional<Index> bytes_variable(const char* name);
std::optional<Index> count_variable(const char* name);

}  // namespace relayout
