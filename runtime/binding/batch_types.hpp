#pragma once

#include <algorithm>
#include <relayout/element.hpp>

namespace relayout::runtime {

/// The types of a batch's members. It keeps a reference to a list of them.
class BatchTypes {
 public:
  BatchTypes(Conversion all) : all_(all) {}
  BatchTypes(std::span<const Conversion> each, size_t members)
      : all_(each.empty() ? Conversion::of<double, double>() : each[0]),
        each_(each),
        differ_(each.size() != members || std::ranges::count(each, all_) < std::ssize(each)) {}

  /// Also true for a list of the wrong length.
  bool differ() const { return differ_; }
  /// One for all members, unless they differ.
  std::span<const Conversion> list() const { return differ_ ? each_ : std::span(&all_, 1); }
  Conversion operator[](size_t member) const { return differ_ ? each_[member] : all_; }

 private:
  Conversion all_;
  std::span<const Conversion> each_;
  bool differ_ = false;
};

}  // namespace relayout::runtime
