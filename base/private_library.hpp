#pragma once

#include <string>

namespace relayout {

/// Loads a file of this release's private folder, for good. Returns null, with the reason in `why`,
/// if it cannot. `flags` are more of those of `dlopen`.
void* open_private_library(const char* file, std::string& why, int flags = 0);

}  // namespace relayout
