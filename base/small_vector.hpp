#pragma once

#include <boost/container/small_vector.hpp>
#include <span>

namespace relayout {

/// Holds `kInline` elements without allocating, which would be most of what a small plan costs.
template <class T, std::size_t kInline>
// NOLINTNEXTLINE(bugprone-exception-escape): a move finds room inline, or takes the other's memory.
class SmallVector : public boost::container::small_vector<T, kInline> {
 public:
  using boost::container::small_vector<T, kInline>::small_vector;

  // Boost's own iterators do not count as contiguous.
  std::span<T> span() { return {this->data(), this->size()}; }
  std::span<const T> span() const { return {this->data(), this->size()}; }
};

}  // namespace relayout
