#pragma once

#include <memory>
#include <optional>
#include <relayout/layout.hpp>
#include <string>
#include <vector>

// What the runtime asks of the module that links HDF5. Nothing here is collective.

namespace relayout::runtime {

class File;

/// Its axes are in HDF5's order, with the last one fastest.
struct Dataset {
  Shape shape;
  std::string descr;  ///< NumPy's description of an element's bytes, as they are in the file.
  Index element_bytes;
  Index offset = -1;  ///< The first element's place, if all lie in one stretch of this file.
  Shape chunk = {};   ///< Empty unless it has chunks.
  bool has_filters = false;
};

/// A box of a dataset, at the start of memory that has `room` on each axis.
struct Hyperslab {
  Shape start;
  Shape count;
  Shape room;
  std::byte* data;
};

/// Its calls throw `Error`, and print nothing. A change is in the file when its call returns,
/// or in a file that it has created, once that is closed.
class Hdf5File {
 public:
  enum class Mode { read, update, create };

  virtual ~Hdf5File() = default;
  virtual int descriptor() = 0;
  /// The names of all datasets.
  virtual std::vector<std::string> names() = 0;
  virtual std::optional<Dataset> find(const std::string& name) = 0;
  /// Makes it in one stretch, which is not filled, and the groups that lead to it.
  virtual void create(const std::string& name, const Dataset& dataset) = 0;
  virtual void remove(const std::string& name) = 0;
  // The bytes are not converted.
  virtual void read(const std::string& name, const Hyperslab& box) = 0;
  virtual void write(const std::string& name, const Hyperslab& box) = 0;
  /// Unlike the destructor, it reports a failure.
  virtual void close() = 0;
};

using OpenHdf5 = Hdf5File*(const char* path, Hdf5File::Mode mode);
constexpr const char* kOpenHdf5Symbol = "relayout_open_hdf5";

/// Tells by the file's content, and needs no module.
bool is_hdf5(const File& file);
/// Loads the module, if it has not been yet.
std::unique_ptr<Hdf5File> open_hdf5(const std::string& path, Hdf5File::Mode mode);

}  // namespace relayout::runtime
