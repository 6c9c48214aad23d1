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
  /// It has room for the bytes of the `array`. Before them comes the header, or with `keeps_rest`
  /// all else is as in the file that it replaces in the end.
  Replacement(const std::string& path, std::string_view header, planning::Range array,
              bool keeps_rest);
  Replacement(const Replacement&) = delete;
  ~Replacement();

  const std::string& path() const { return partial_; }
  void commit(bool sync);

 private:
  /// Opens what is at the path now, if anything. Returns its version, or 0.
  std::uint64_t open_old();
  void copy_rest();

  std::filesystem::path final_;
  std::string stem_;     ///< Of the names that it takes for a while.
  std::string partial_;  ///< Empty once it has been committed.
  planning::Range array_;
  bool keeps_rest_;
  std::optional<File> old_;
  std::optional<File> new_;
  Index copied_ = 0;  ///< Bytes before the array.
};

}  // namespace relayout::runtime
