#pragma once

#include <filesystem>
#include <optional>

#include "planning/layout/axis.hpp"
#include "runtime/files/file.hpp"

namespace relayout::runtime {

/// A new file beside a path, which takes the place of the old one or else is removed. It gets the
/// old one's owner, group, mode and access list, as far as this user may give them.
class Replacement {
 public:
  enum class Old {
    dropped,
    kept,  ///< The new file is to start as a copy, so it must replace that very version.
  };

  Replacement(const std::string& path, Old old);
  Replacement(const Replacement&) = delete;
  ~Replacement();

  const std::string& path() const { return partial_; }
  const File& file() const { return *new_; }
  /// Copies the old file, if there is one, but for a range that is about to be written. Its holes
  /// stay holes.
  void copy_old(planning::Range skipped) const;
  /// Returns false, and changes nothing, if another job has replaced a file that was to be kept.
  bool commit(bool sync);

 private:
  /// Opens what is at the path now, if anything.
  void open_old();

  std::filesystem::path final_;
  std::string stem_;     ///< How the names of the partial file and of the lock begin.
  std::string partial_;  ///< Empty once it has been committed.
  bool keeps_old_;
  std::optional<File> old_;
  std::uint64_t old_version_ = 0;
  std::optional<File> new_;
};

}  // namespace relayout::runtime
