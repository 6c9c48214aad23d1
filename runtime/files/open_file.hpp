#pragma once

#include <optional>

#include "runtime/files/file.hpp"
#include "runtime/ranks/communicator.hpp"

namespace relayout::runtime {

/// One version of a file, open for reading on all ranks, while another job may be replacing it.
class OpenFile {
 public:
  /// Collective, for ranks that have met earlier in the same call. They open the path until all
  /// have the same file, or equal copies on their hosts' own disks.
  void open(const Communicator& communicator, const std::string& path);

  const std::string& path() const { return path_; }
  /// Throws `Error` if this rank could not open it, which matters only if it has to read.
  const File& get() const;

 private:
  std::string path_;
  std::optional<File> file_;
  std::optional<Error> failure_;
};

}  // namespace relayout::runtime
