#include "tests/random/dataset.hpp"

#include "hdf5/handle.hpp"

namespace relayout::test {

using hdf5::checked;
using hdf5::Handle;

std::string read_dataset(const std::string& path, const std::string& name) {
  const Handle file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
  const Handle dataset(H5Dopen2(file, name.c_str(), H5P_DEFAULT));
  const Handle type(H5Dget_type(dataset));
  std::string bytes(H5Sget_simple_extent_npoints(Handle(H5Dget_space(dataset))) * H5Tget_size(type),
                    '\0');
  checked(H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, bytes.data()));
  return bytes;
}

void rewrite_dataset(Random& random, const std::string& path, const std::string& name) {
  const std::string bytes = read_dataset(path, name);
  if (bytes.empty()) return;
  const Handle file(H5Fopen(path.c_str(), H5F_ACC_RDWR, H5P_DEFAULT));
  const Handle old(H5Dopen2(file, name.c_str(), H5P_DEFAULT));
  const Handle type(H5Dget_type(old));
  const Handle space(H5Dget_space(old));
  std::vector<hsize_t> chunk(H5Sget_simple_extent_ndims(space));
  checked(H5Sget_simple_extent_dims(space, chunk.data(), nullptr));
  for (hsize_t& length : chunk)
    length = random.between(1 + static_cast<Index>(length) / 8, static_cast<Index>(length));
  const Handle properties(H5Pcreate(H5P_DATASET_CREATE));
  if (bytes.size() < 50'000 && random.chance(15)) {
    checked(H5Pset_layout(properties, H5D_COMPACT));
  } else {
    checked(H5Pset_chunk(properties, static_cast<int>(chunk.size()), chunk.data()));
    if (random.chance(30)) checked(H5Pset_shuffle(properties));
    if (random.chance(60)) checked(H5Pset_deflate(properties, 1));
  }
  checked(H5Ldelete(file, name.c_str(), H5P_DEFAULT));
  const Handle made(
      H5Dcreate2(file, name.c_str(), type, space, H5P_DEFAULT, properties, H5P_DEFAULT));
  checked(H5Dwrite(made, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, bytes.data()));
}

}  // namespace relayout::test
