#pragma once

#include <mpi.h>

#include <relayout/index.hpp>
#include <span>
#include <string>
#include <string_view>

// Nothing here is collective, so a rank that fails leaves none waiting in MPI. Errors name the
// cause and not the file.

namespace relayout::runtime {

/// A regular file, as the system has it. Its errors say more than MPI's.
class Descriptor {
 public:
  Descriptor(const std::string& path, int flags);
  Descriptor(const Descriptor&) = delete;
  ~Descriptor();

  int get() const { return number_; }
  Index size() const;
  /// Less at the file's end.
  std::string read(Index at, Index bytes) const;
  void write(Index at, std::string_view bytes) const;

 private:
  int number_;
};

/// One rank's way to the elements of a file, through MPI-IO.
class File {
 public:
  enum class Mode { read, write };

  File(const std::string& path, Mode mode);
  File(const File&) = delete;
  ~File();

  Index size() const { return descriptor_.size(); }
  void read(Index at, std::span<std::byte> bytes) const;
  void write(Index at, std::span<const std::byte> bytes) const;
  /// A write may fail only here.
  void close(bool sync);

 private:
  Descriptor descriptor_;
  MPI_File handle_ = MPI_FILE_NULL;
};

/// A new file beside a path, which takes that's place or else is removed.
class Replacement {
 public:
  /// It has room for `bytes` from `offset` on. Before that comes the header, or with `keeps_rest`
  /// all else is as in the old file.
  Replacement(const std::string& path, std::string_view header, Index offset, Index bytes,
              bool keeps_rest);
  Replacement(const Replacement&) = delete;
  ~Replacement();

  const std::string& path() const { return partial_; }
  void commit(bool sync);

 private:
  std::string final_;
  std::string partial_;  ///< Empty once it has been committed.
};

}  // namespace relayout::runtime
