#include "runtime/files/slabs.hpp"

#include <numeric>

namespace relayout::runtime {
namespace {

/// Reading this much takes about as long as asking for another read.
constexpr Index kMostGap = Index{16} << 10;
/// A small array is left to few ranks.
constexpr Index kLeastSlab = Index{256} << 10;

}  // namespace

Slabs::Slabs(const Extract& extract, int ranks, Index most_bytes)
    : shape_(extract.shape),
      order_(shape_.size()),
      ranks_(ranks),
      element_bytes_(extract.element_bytes),
      first_byte_(extract.offset),
      buffer_bytes_(element_bytes_) {
  std::iota(order_.begin(), order_.end(), 0);
  if (extract.order == Order::row_major) std::ranges::reverse(order_);
  if (std::ranges::count(shape_, 0) > 0) {
    count_ = 0;
    return;
  }
  const Index bytes =
      std::accumulate(shape_.begin(), shape_.end(), element_bytes_, std::multiplies());
  const Index room =
      std::max(std::min(most_bytes, std::max(planning::divide_up(bytes, ranks), kLeastSlab)),
               element_bytes_);
  Index step = element_bytes_;
  for (size_t level = 0; level < order_.size(); ++level) {
    const int d = order_[level];
    file_strides_[d] = std::exchange(step, step * extract.whole[d]);
    first_byte_ += extract.start[d] * file_strides_[d];
    if (joined_ == level && file_strides_[d] - buffer_bytes_ <= kMostGap) ++joined_;
    strides_[d] = joined_ > level ? file_strides_[d] : buffer_bytes_;
    const Index most = count_ > 1 ? 1 : (room - buffer_bytes_) / strides_[d] + 1;
    const Index pieces = planning::divide_up(shape_[d], most);
    lengths_[d] = planning::divide_up(shape_[d], pieces);
    count_ *= planning::divide_up(shape_[d], lengths_[d]);
    buffer_bytes_ += (lengths_[d] - 1) * strides_[d];
  }
}

planning::Region Slabs::slab(int rank, Index round) const {
  const auto first_of = [&](Index n) { return count_ / ranks_ * n + std::min(n, count_ % ranks_); };
  Index number = first_of(rank) + round;
  if (number >= first_of(rank + 1)) return planning::Region::nothing();
  planning::Region region;
  for (const int d : order_) {
    const Index pieces = planning::divide_up(shape_[d], lengths_[d]);
    const Index begin = number % pieces * lengths_[d];
    region.ranges[d] = {begin, std::min(begin + lengths_[d], shape_[d])};
    number /= pieces;
  }
  return region;
}

void Slabs::for_each_stretch(const planning::Region& slab,
                             const std::function<void(Index, Index, Index)>& visit) const {
  if (slab.empty()) return;
  Index first = first_byte_;
  Index bytes = element_bytes_;
  Index stretches = 1;
  for (size_t level = 0; level < order_.size(); ++level) {
    const planning::Range range = slab.ranges[order_[level]];
    first += range.begin * file_strides_[order_[level]];
    if (level < joined_) bytes += (range.size() - 1) * strides_[order_[level]];
    if (level >= joined_) stretches *= range.size();
  }
  for (Index n = 0; n < stretches; ++n) {
    Index in_file = first;
    Index in_buffer = 0;
    Index rest = n;
    for (const int d : std::span(order_).subspan(joined_)) {
      const Index step = rest % slab.ranges[d].size();
      in_file += step * file_strides_[d];
      in_buffer += step * strides_[d];
      rest /= slab.ranges[d].size();
    }
    visit(in_file, in_buffer, bytes);
  }
}

}  // namespace relayout::runtime
