#pragma once

#include <sys/stat.h>

#include <cerrno>
#include <cstdint>
#include <relayout/index.hpp>
#include <span>
#include <string>

// Nothing here is collective, so a rank that fails leaves none waiting in MPI. Errors name the
// cause and not the file.

namespace relayout::runtime {

/// Throws `Error` for a value of `errno`.
[[noreturn]] void fail_with(int number);

/// For the result of a system call.
template <class Result>
Result checked(Result result) {
  if (result < 0) fail_with(errno);
  return result;
}

/// Throws `Error` if this process may write no file so long. Trying would raise SIGXFSZ.
void check_size_limit(Index bytes);

/// An open regular file. It stays the same one when another takes its name.
class File {
 public:
  /// Takes the arguments of the system's `open`.
  File(const std::string& path, int flags, mode_t mode = 0666);
  File(const File&) = delete;
  ~File();

  int descriptor() const { return descriptor_; }
  struct stat status() const;
  Index size() const { return status().st_size; }
  /// A hash of which file it is and when it was written, which is the same on all hosts. Never 0.
  std::uint64_t version() const;

  void read(Index at, std::span<std::byte> bytes) const;
  /// Less at the file's end.
  std::string read_text(Index at, Index bytes) const;
  void write(Index at, std::span<const std::byte> bytes) const;
  /// The two follow one another, and go in one request.
  void write(Index at, std::span<const std::byte> first, std::span<const std::byte> second) const;
  /// Makes it at least so long. What is added reads as zeros, and takes no room.
  void extend(Index bytes) const;
  /// Takes room for a range, where the file system can, so that a full disk shows at once.
  void reserve(Index begin, Index end) const;
  /// On NFS, a write may fail only here. With `sync`, it waits for the disk.
  void flush(bool sync) const;

 private:
  int descriptor_;
};

}  // namespace relayout::runtime
