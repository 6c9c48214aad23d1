#pragma once

#include <optional>

#include "runtime/files/file.hpp"
#include "runtime/files/hdf5.hpp"
#include "runtime/ranks/communicator.hpp"

namespace relayout::runtime {

/// One version of a file, open for reading on several ranks, while another job may be replacing it.
class OpenFile {
 public:
  /// Collective, for ranks that have met earlier in the same call. The readers, and rank 0 is one,
  /// open the path until all have the same file, or equal copies on their hosts' own disks.
  void open(const Communicator& communicator, const std::string& path, bool is_reader);
  void close();

  // These throw `Error` if this rank could not open it, which matters only if it has to read.
  const File& get() const;
  /// Null unless it is an HDF5 file.
  Hdf5File* hdf5() const;

 private:
  /// Returns false if the path has led to two versions.
  bool open_alone(const std::string& path);

  std::optional<File> file_;
  std::unique_ptr<Hdf5File> hdf5_;
  std::optional<Error> failure_;  ///< Why `file_`, or else `hdf5_`, could not be opened.
};

}  // namespace relayout::runtime
