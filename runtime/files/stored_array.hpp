#pragma once

#include "planning/layout/axis.hpp"
#include "runtime/files/hdf5.hpp"
#include "runtime/files/npy.hpp"

namespace relayout::runtime {

/// An array as a file has it, with its axes as the caller counts them.
struct StoredArray : NpyHeader {
  static StoredArray of(const Dataset& dataset, bool reversed);
  /// What `save` would add to a file that lacks it, or `load` finds at an offset. The caller's
  /// elements are of the type `own`.
  static StoredArray asked(ElementType own, const Layout& layout, const FileOptions& options);
  Dataset as_dataset() const;

  /// For the other ranks.
  std::string encode() const;
  static StoredArray decode(const std::string& bytes);

  /// If not, only HDF5 can read or write it.
  bool is_in_one_piece() const { return offset >= 0; }
  /// Its bytes in the file. Throws `Error` if no file could have them.
  planning::Range bytes() const;
  /// Where a layout's first element lies in it. Throws `Error` unless all do.
  Shape start_of(const Layout& layout, const Shape& start) const;
  /// Takes the caller's type for its own, where that stands for plain bytes. Throws `Error` if it
  /// is not the one that the options name.
  void match_type(ElementType own, const FileOptions& options);

  Shape chunk = {};
  bool has_filters = false;
};

}  // namespace relayout::runtime
