#pragma once

#include <relayout/relayout.hpp>

#include "tests/support/random.hpp"

// Datasets by HDF5 itself. Their bytes are in C order, and as they are in the file.

namespace relayout::test {

std::string read_dataset(const std::string& path, const std::string& name);

/// Writes a dataset anew, perhaps in chunks and with filters.
void rewrite_dataset(Random& random, const std::string& path, const std::string& name);

}  // namespace relayout::test
