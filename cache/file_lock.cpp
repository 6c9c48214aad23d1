#include "cache/file_lock.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "cache/database.hpp"

namespace relayout::cache {

FileLock::FileLock(const std::string& path, const std::string& what)
    : descriptor_(open((path + ".lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0644)) {
  if (descriptor_ < 0)
    throw StorageError("cannot create " + path + ".lock: " + std::strerror(errno));
  if (flock(descriptor_, LOCK_EX | LOCK_NB) == 0) return;
  const int cause = errno;
  close(descriptor_);
  if (cause == EWOULDBLOCK)
    throw StorageError(what + " " + path + " is in use by another relayoutd");
  throw StorageError(
      "cannot lock " + path + ": " + std::strerror(cause) +
      ". Its file system must support locks; choose a local disk, or mount it with them");
}

FileLock::~FileLock() { close(descriptor_); }

}  // namespace relayout::cache
