#include "runtime/files/file.hpp"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <system_error>

#include "base/encoder.hpp"
#include "base/fail.hpp"

namespace relayout::runtime {

void fail_with(int number) { fail(ErrorCode::file, "{}", std::generic_category().message(number)); }

void check_size_limit(Index bytes) {
  if (rlimit most = {};
      getrlimit(RLIMIT_FSIZE, &most) == 0 && most.rlim_cur < static_cast<rlim_t>(bytes))
    fail_with(EFBIG);
}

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

void File::write(Index at, std::span<const std::byte> first,
                 std::span<const std::byte> second) const {
  const std::array parts = {iovec{const_cast<std::byte*>(first.data()), first.size()},
                            iovec{const_cast<std::byte*>(second.data()), second.size()}};
  const Index done = checked(TEMP_FAILURE_RETRY(pwritev(descriptor_, parts.data(), 2, at)));
  const Index of_first = std::min(done, std::ssize(first));
  write(at + of_first, first.subspan(of_first));
  write(at + std::ssize(first) + done - of_first, second.subspan(done - of_first));
}

void File::extend(Index bytes) const {
  if (size() >= bytes) return;
  check_size_limit(bytes);
  // Unlike `ftruncate`, this cannot cut off what another job has added meanwhile.
  write(bytes - 1, std::array{std::byte{0}});
}

void File::reserve(Index begin, Index end) const {
  check_size_limit(end);
  if (begin < end && fallocate(descriptor_, 0, begin, end - begin) != 0 &&
      (errno == ENOSPC || errno == EDQUOT))
    fail_with(errno);
}

void File::flush(bool sync) const {
  if (sync) checked(fsync(descriptor_));
  checked(::close(checked(dup(descriptor_))));
}

}  // namespace relayout::runtime
