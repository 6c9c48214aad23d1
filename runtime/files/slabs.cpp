#include "runtime/files/slabs.hpp"

#include <numeric>

namespace relayout::runtime {

using planning::divide_up;
using planning::Region;

Slabs::Slabs(const StoredArray& array, Shape start, const Region& whole, Limits limits,
             const CellFinder* cells)
    : start_(std::move(start)),
      cells_(cells),
      needed_(cells != nullptr ? cells->bounds_within(whole) : whole),
      order_(start_.size()),
      element_bytes_(array.type.bytes),
      first_byte_(array.offset),
      buffer_bytes_(element_bytes_) {
  std::iota(order_.begin(), order_.end(), 0);
  if (array.order == Order::row_major) std::ranges::reverse(order_);
  if (needed_.empty()) {
    count_ = 0;
    return;
  }
  // A small array is left to few ranks.
  const Index least_in_lane = std::min(Index{256} << 10, 8 * limits.bytes);
  const Index bytes = needed_.volume() * element_bytes_;
  const Index lanes = std::clamp<Index>(bytes / least_in_lane, 1, limits.lanes);
  const Index room = std::max(std::min(limits.bytes, divide_up(bytes, lanes)), element_bytes_);
  array.is_in_one_piece() ? cut_stretches(array, room, limits.gap) : cut_chunks(array.chunk, room);
  lanes_ = static_cast<int>(std::min(lanes, count_));
}

void Slabs::cut_axis(int d, Index unit, Index most_units) {
  const planning::Range range = needed_.ranges[d];
  origins_[d] = range.begin - (start_[d] + range.begin) % unit;
  const Index units = divide_up(range.end - origins_[d], unit);
  // Once an axis is cut, a slab has one unit of each slower axis.
  const Index pieces = count_ > 1 ? units : divide_up(units, most_units);
  lengths_[d] = divide_up(units, pieces) * unit;
  count_ *= divide_up(range.end - origins_[d], lengths_[d]);
}

void Slabs::cut_stretches(const StoredArray& array, Index room, Index most_gap) {
  Index step = element_bytes_;
  for (size_t level = 0; level < order_.size(); ++level) {
    const int d = order_[level];
    file_strides_[d] = std::exchange(step, array.shape.empty() ? step : step * array.shape[d]);
    first_byte_ += start_[d] * file_strides_[d];
    if (joined_ == level && file_strides_[d] - buffer_bytes_ <= most_gap) ++joined_;
    strides_[d] = joined_ > level ? file_strides_[d] : buffer_bytes_;
    cut_axis(d, 1, (room - buffer_bytes_) / strides_[d] + 1);
    buffer_bytes_ += (lengths_[d] - 1) * strides_[d];
  }
}

void Slabs::cut_chunks(const Shape& chunk, Index room) {
  const auto unit = [&](int d) { return chunk.empty() ? 1 : chunk[d]; };
  const auto clipped = [&](int d, Index length) {
    return std::min(length, needed_.ranges[d].size());
  };
  Index bytes = element_bytes_;
  for (const int d : order_) bytes *= clipped(d, unit(d));
  for (const int d : order_) {
    cut_axis(d, unit(d), std::max<Index>(room / bytes, 1));
    bytes = bytes / clipped(d, unit(d)) * clipped(d, lengths_[d]);
    strides_[d] = std::exchange(buffer_bytes_, buffer_bytes_ * clipped(d, lengths_[d]));
  }
}

Region Slabs::slab(int lane, Index round) const {
  const auto first_of = [&](Index n) { return count_ / lanes_ * n + std::min(n, count_ % lanes_); };
  Index number = first_of(lane) + round;
  if (number >= first_of(lane + 1)) return Region::nothing();
  Region region;
  for (const int d : order_) {
    const Index pieces = divide_up(needed_.ranges[d].end - origins_[d], lengths_[d]);
    const Index begin = origins_[d] + number % pieces * lengths_[d];
    region.ranges[d] = intersection({begin, begin + lengths_[d]}, needed_.ranges[d]);
    number /= pieces;
  }
  return cells_ != nullptr ? cells_->bounds_within(region) : region;
}

Index Slabs::span_of(const Region& slab) const {
  Index bytes = element_bytes_;
  for (const int d : order_) bytes += (slab.ranges[d].size() - 1) * strides_[d];
  return bytes;
}

Index Slabs::place_in_file(const Region& slab) const {
  Index place = first_byte_;
  for (const int d : order_) place += slab.ranges[d].begin * file_strides_[d];
  return place;
}

void Slabs::for_each_stretch(const Region& slab,
                             const std::function<void(Index, Index, Index)>& visit) const {
  const Index first = place_in_file(slab);
  Index bytes = element_bytes_;
  Index stretches = 1;
  for (size_t level = 0; level < order_.size(); ++level) {
    const Index length = slab.ranges[order_[level]].size();
    if (level < joined_) bytes += (length - 1) * strides_[order_[level]];
    if (level >= joined_) stretches *= length;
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

Hyperslab Slabs::hyperslab(const Region& slab, std::byte* buffer) const {
  Hyperslab box = {{}, {}, {}, buffer};
  for (auto d = order_.rbegin(); d != order_.rend(); ++d) {
    box.start.push_back(start_[*d] + slab.ranges[*d].begin);
    box.count.push_back(slab.ranges[*d].size());
    box.room.push_back(std::min(lengths_[*d], needed_.ranges[*d].size()));
  }
  return box;
}

}  // namespace relayout::runtime
