#pragma once

#include <string>

#include "hdf5/handle.hpp"

// Between HDF5's types and NumPy's descriptions of the same bytes, as h5py has them.

namespace relayout::hdf5 {

/// Throws `Error` for elements that point elsewhere, and for numbers that no processor has.
std::string descr_of(hid_t type);

/// What is no number, truth value or string of bytes becomes opaque, with its descr in the tag.
Handle type_of(const std::string& descr, size_t bytes);

}  // namespace relayout::hdf5
