#include "runtime/executor/table.hpp"

#include <cstring>

#include "runtime/executor/kernel_table.hpp"
#include "runtime/executor/tile_lines.hpp"

namespace relayout::runtime {
namespace {

/// A table stays in a core's own caches.
constexpr Index kMostOffsets = Index{64} << 10;
/// A worker takes as long to find a piece, or a line of a triangle, as this many lookups do.
constexpr Index kOffsetsPerStep = 384;
/// Filling it takes as long as a few executions.
constexpr int kLeastRepeats = 4;
constexpr Index kLargestElement = 16;
constexpr size_t kBatch = 128;

/// Room for the elements of a batch.
struct alignas(kCacheLine) Batch : std::array<std::byte, kBatch * kLargestElement> {};

/// Calls `copy(n, bytes)` for each `n` below `count`, with a constant for the common sizes.
template <class Copy>
void copy_each(size_t count, Index element_bytes, Copy copy) {
  const auto loop = [&](auto bytes) {
#pragma GCC unroll 4
    for (size_t n = 0; n < count; ++n) copy(n, bytes);
  };
  if (element_bytes == 8) return loop(std::integral_constant<size_t, 8>());
  if (element_bytes == 16) return loop(std::integral_constant<size_t, 16>());
  if (element_bytes == 4) return loop(std::integral_constant<size_t, 4>());
  loop(static_cast<size_t>(element_bytes));
}

void gather_row(const std::byte* array, std::span<const std::int32_t> places, Index element_bytes,
                std::byte* row) {
  copy_each(places.size(), element_bytes,
            [=](size_t n, auto bytes) { std::memcpy(row + n * bytes, array + places[n], bytes); });
}

void scatter_row(const std::byte* row, std::span<const std::int32_t> places, Index element_bytes,
                 std::byte* array) {
  copy_each(places.size(), element_bytes,
            [=](size_t n, auto bytes) { std::memcpy(array + places[n], row + n * bytes, bytes); });
}

}  // namespace

void Table::reserve(const Schedule& schedule) {
  offsets_.reset();
  room_ = repeats_ = 0;
  if (schedule.members.size() != 1) return;
  const Products& products = *schedule.members[0].products;
  if (!kernel_table.table().serves(schedule.members[0].needs) ||
      products.sent_bytes > kLargestElement)
    return;
  Index used = 0;
  for (const Coordinate side : {kSource, kTarget}) {
    packages_[side].clear();
    for (const Package& package : schedule.packages(side)) {
      if (package.channel.chunks > 1 || used > kMostOffsets) return;
      packages_[side].push_back({used, used + package.channel.bytes / products.sent_bytes});
      used = packages_[side].back().end;
    }
  }
  Index staying = 0;
  for (const Product& product : products.receives)
    staying += product.peer == products.target.rank() ? products.elements(product) : 0;
  Index steps = 0;
  for (const Group& group : schedule.groups)
    steps += group.parts.size() * (products.has(kMasked) ? group.lines->size : 1);
  if (used + 2 * staying > std::min(kMostOffsets, steps * kOffsetsPerStep)) return;
  local_ = {{{used, used + staying}, {used + staying, used + 2 * staying}}};
  offsets_ = std::make_unique_for_overwrite<Offset[]>(used + 2 * staying);
  room_ = used + 2 * staying;
}

bool Table::take_arrays(const Schedule& schedule, const Binding& binding) try {
  binding_ = &binding;
  std::array<Index, 4> strides = {};
  for (const Coordinate side : {kSource, kTarget}) {
    for (const Patch& patch : binding.storage(side).patches()) {
      if (patch.empty()) continue;
      arrays_[side] = patch.data;
      std::copy_n(patch.stride, 2, &strides[2 * side]);
    }
  }
  if (std::exchange(strides_, strides) != strides) repeats_ = 0;
  if (repeats_ == kLeastRepeats) return true;
  for (const Coordinate side : {kSource, kTarget}) {
    for (const Patch& patch : binding.storage(side).patches()) {
      if (!patch.empty() && patch.bounds(0).size() > std::numeric_limits<Offset>::max())
        return false;
    }
  }
  if (++repeats_ < kLeastRepeats) return false;
  fill(schedule);
  return true;
} catch (const std::bad_alloc&) {
  repeats_ = 0;
  return false;
}

void Table::fill(const Schedule& schedule) {
  const Index element_bytes = binding_->products->sent_bytes;
  Index staying = 0;
  for (const Coordinate side : {kSource, kTarget}) {
    for_each_piece(
        schedule, side, [&](const Tile& tile, const Part& part, const PiecePlace& place) {
          if (part.package != kLocal) {
            const Index first = packages_[side][part.package].begin + place.offset / element_bytes;
            return add_piece(tile, part, side, &offsets_[first]);
          }
          for (const Coordinate end : {kSource, kTarget})
            add_piece(tile, part, end, &offsets_[local_[end].begin + staying]);
          staying += place.bytes / element_bytes;
        });
  }
}

void Table::add_piece(const Tile& tile, const Part& part, Coordinate side, Offset* list) {
  const Group& group = *tile.group;
  const int d = wire_line(group);
  const Plane plane = CellPlanes(*binding_, group.orientation(), side, 0).whole();
  for_each_kept_line(group.products(), tile.piece(part), d, [&](const Selection& line) {
    for_each_index(*line.sets[1 - d], line.positions[1 - d], [&](const planning::Coordinates& of) {
      for_each_index(*line.sets[d], line.positions[d], [&](const planning::Coordinates& at) {
        *list++ = static_cast<Offset>(plane.offset(d, at) + plane.offset(1 - d, of));
      });
    });
  });
}

const std::byte* Table::pack(const Room& room) {
  gather_row(arrays_[kSource], offsets_of(packages_[kSource][room.package]),
             binding_->products->sent_bytes, room.bytes.data());
  return room.bytes.data();
}

void Table::unpack(int package, Index /*chunk*/, const std::byte* data) {
  write_row(data, offsets_of(packages_[kTarget][package]));
}

void Table::move_local() {
  const std::span from = offsets_of(local_[kSource]);
  const std::span to = offsets_of(local_[kTarget]);
  Batch row;
  for (size_t first = 0; first < from.size(); first += kBatch) {
    const size_t count = std::min(kBatch, from.size() - first);
    gather_row(arrays_[kSource], from.subspan(first, count), binding_->products->sent_bytes,
               row.data());
    write_row(row.data(), to.subspan(first, count));
  }
}

void Table::write_row(const std::byte* from, std::span<const Offset> places) const {
  const Index bytes = binding_->products->sent_bytes;
  const Arithmetic& arithmetic = binding_->first_term;
  if (arithmetic.copies()) return scatter_row(from, places, bytes, arrays_[kTarget]);
  Scalars scalars = arithmetic.scalars;
  scalars.stream = scalars.cold_target = false;
  Batch row;
  for (size_t first = 0; first < places.size(); first += kBatch) {
    const std::span some = places.subspan(first, std::min(kBatch, places.size() - first));
    if (scalars.beta != decltype(scalars.beta){})
      gather_row(arrays_[kTarget], some, bytes, row.data());
    const Segment all = {0, 0, std::ssize(some) * bytes, 1, 0, 0};
    arithmetic.kernel({&all, 1}, {from + first * bytes, row.data(), 1, 0, 0}, scalars);
    scatter_row(row.data(), some, bytes, arrays_[kTarget]);
  }
}

}  // namespace relayout::runtime
