#pragma once

#include "runtime/files/file.hpp"
#include "runtime/files/stored_array.hpp"

namespace relayout::runtime {

/// Finds the arrays of a file, and makes room for new ones. Only the first rank does so.
///
/// An `Error` with the code `invalid_argument` leaves the file as it was.
class Contents {
 public:
  /// `hdf5` is null for a file of another kind.
  Contents(const File& file, Hdf5File* hdf5) : file_(file), hdf5_(hdf5) {}

  std::vector<std::string> names() const {
    return hdf5_ != nullptr ? hdf5_->names() : std::vector<std::string>();
  }
  /// A dataset, or without a name the array of a `.npy` file.
  StoredArray find(const std::string& name, bool reversed) const;

  /// Gives the array into which a save writes. That is the one that the file has, or else `asked`.
  /// The caller's elements are of the type `own`.
  StoredArray place(StoredArray asked, ElementType own, const Layout& layout,
                    const FileOptions& options) const;

 private:
  /// Says which datasets there are.
  [[noreturn]] void refuse_name(const std::string& name) const;
  /// Sets its offset.
  void add_dataset(StoredArray& array, const std::string& name, bool is_written_whole) const;

  const File& file_;
  Hdf5File* hdf5_;
};

}  // namespace relayout::runtime
