#include "runtime/files/file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <system_error>

#include "base/encoder.hpp"
#include "base/fail.hpp"

namespace relayout::runtime {

void fail_with(int number) { fail(ErrorCode::file, "{}", std::generic_category().message(number)); }

// Opening a pipe would wait for its other end.
File::File(const std::string& path, int flags, mode_t mode)
    : descriptor_(checked(::open(path.c_str(), flags | O_CLOEXEC | O_NONBLOCK, mode))) {
  if (struct stat found = {}; fstat(descriptor_, &found) == 0 && S_ISREG(found.st_mode)) return;
  ::close(descriptor_);
  fail(ErrorCode::file, "it is not a regular file");
}

File::~File() { ::close(descriptor_); }

struct stat File::status() const {
  struct stat found = {};
  checked(fstat(descriptor_, &found));
  return found;
}

std::uint64_t File::version() const {
  // Hosts number the device of a shared file system differently.
  const struct stat found = status();
  return mix(mix(mix(found.st_ino, found.st_size), found.st_mtim.tv_sec), found.st_mtim.tv_nsec) |
         1;
}

void File::read(Index at, std::span<std::byte> bytes) const {
  for (Index done = 0; !bytes.empty(); bytes = bytes.subspan(done), at += done) {
    done = checked(TEMP_FAILURE_RETRY(pread(descriptor_, bytes.data(), bytes.size(), at)));
    if (done == 0) fail(ErrorCode::file, "it was cut to {} bytes while it was read", size());
  }
}

std::string File::read_text(Index at, Index bytes) const {
  std::string text(std::clamp<Index>(size() - at, 0, bytes), '\0');
  read(at, std::as_writable_bytes(std::span(text)));
  return text;
}

void File::write(Index at, std::span<const std::byte> bytes) const {
  for (Index done = 0; !bytes.empty(); bytes = bytes.subspan(done), at += done)
    done = checked(TEMP_FAILURE_RETRY(pwrite(descriptor_, bytes.data(), bytes.size(), at)));
}

void File::flush(bool sync) const {
  if (sync) checked(fsync(descriptor_));
  checked(::close(checked(dup(descriptor_))));
}

}  // namespace relayout::runtime
