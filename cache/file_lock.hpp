#pragma once

#include <string>

namespace relayout::cache {

/// An exclusive lock on `PATH.lock`. It ends with the process, however that ends, and on NFS it
/// holds between hosts. The file stays, as removing it would race with the next holder.
class FileLock {
 public:
  /// Throws `StorageError` if another process has it. `what` names the thing for the message.
  FileLock(const std::string& path, const std::string& what);
  FileLock(const FileLock&) = delete;
  ~FileLock();

 private:
  int descriptor_;
};

}  // namespace relayout::cache
