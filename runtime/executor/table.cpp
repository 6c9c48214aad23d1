#include "runtime/executor/table.hpp"

#include <cstring>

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
struct alignas(kCacheLine) Row : std::array<std::byte, kBatch * kLargestElement> {};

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

void Table::reserve(const Stage& stage, const Schedule& schedule) {
  offsets_.reset();
  room_ = repeats_ = 0;
  transform_ = stage.transforms.size() == 1 ? stage.transforms[0] : nullptr;
  if (transform_ == nullptr || transform_->axis_count > 2 || transform_->is_irregular() ||
      transform_->sums || transform_->missing != Missing::error || transform_->convert != nullptr ||
      transform_->sent_bytes > kLargestElement || transform_->orientation.silent)
    return;
  Index used = 0;
  const auto place = [&](std::span<const Package> packages, SmallVector<Range, 1>& lists) {
    lists.clear();
    for (const Package& package : packages) {
      lists.push_back({used, used + package.channel.bytes / transform_->sent_bytes});
      used = package.channel.chunks > 1 || package.after >= 0 ? kMostOffsets + 1 : lists.back().end;
    }
  };
  place(schedule.outgoing.span(), outgoing_);
  place(schedule.incoming.span(), incoming_);
  if (used > kMostOffsets) return;
  Index staying = 0;
  for (const Product& product : transform_->receives)
    staying += product.peer == transform_->target.rank() ? transform_->elements(product) : 0;
  Index steps = 0;
  for (const Group& group : schedule.groups)
    steps += group.parts.size() * (transform_->mask.active() ? group.lines->size : 1);
  if (used + 2 * staying > std::min(kMostOffsets, steps * kOffsetsPerStep)) return;
  local_[kSource].begin = used;
  local_[kTarget].begin = used + staying;
  offsets_ = std::make_unique_for_overwrite<Offset[]>(used + 2 * staying);
  room_ = used + 2 * staying;
}

bool Table::take_arrays(const Schedule& schedule) {
  if (!transform_->reads_source || transform_->in_place) return false;
  std::array<Index, 4> strides = {};
  const std::array storages = {&transform_->source, &transform_->target};
  for (const Coordinate side : {kSource, kTarget}) {
    if (storages[side]->patches().size() > 1) return false;
    for (const Patch& patch : storages[side]->patches()) {
      if (patch.empty()) continue;
      if (storages[side]->tiling(0).tiled()) return false;
      arrays_[side] = patch.data;
      std::copy_n(patch.stride, 2, &strides[2 * side]);
    }
  }
  if (std::exchange(strides_, strides) != strides) repeats_ = 0;
  if (repeats_ == kLeastRepeats) return true;
  for (const Storage* storage : storages) {
    for (const Patch& patch : storage->patches()) {
      if (!patch.empty() && patch.bounds(0).size() > std::numeric_limits<Offset>::max())
        return false;
    }
  }
  if (++repeats_ < kLeastRepeats) return false;
  fill(schedule);
  return true;
}

void Table::fill(const Schedule& schedule) {
  for (const std::span lists : {outgoing_.span(), incoming_.span(), std::span<Range>(local_)}) {
    for (Range& list : lists) list.end = list.begin;
  }
  const auto for_each_piece = [&](Range groups, auto visit) {
    for (TileCursor cursor(schedule.groups_of(groups)); !cursor.done(); cursor.advance()) {
      for (const Part& part : schedule.parts_of(*cursor.tile().group)) visit(cursor.tile(), part);
    }
  };
  for (size_t n = 0; n < outgoing_.size(); ++n) {
    for_each_piece(schedule.outgoing[n].groups, [&](const Tile& tile, const Part& part) {
      add_piece(tile, part, kSource, outgoing_[n]);
    });
  }
  for (const Lane& lane : schedule.lanes) {
    for_each_piece(lane.groups, [&](const Tile& tile, const Part& part) {
      if (part.package != kLocal) return add_piece(tile, part, kTarget, incoming_[part.package]);
      for (const Coordinate side : {kSource, kTarget}) add_piece(tile, part, side, local_[side]);
    });
  }
}

void Table::add_piece(const Tile& tile, const Part& part, Coordinate side, Range& list) {
  const Selection piece = tile.piece(part);
  if (piece.elements() == 0) return;
  // In the order in which a piece travels.
  const int d = tile.group->packed_along();
  const Plane plane = CellPlanes(*transform_, side, 0).whole();
  for_each_index(
      *piece.sets[1 - d], piece.positions[1 - d], [&](const planning::Coordinates& line) {
        const Range kept = transform_->mask.active() ? transform_->kept(piece, d, line[kPosition])
                                                     : piece.positions[d];
        if (kept.empty()) return;
        for_each_index(*piece.sets[d], kept, [&](const planning::Coordinates& at) {
          offsets_[list.end++] =
              static_cast<Offset>(plane.offset(d, at) + plane.offset(1 - d, line));
        });
      });
}

void Table::pack(size_t package, std::byte* chunk) const {
  gather_row(arrays_[kSource], offsets_of(outgoing_[package]), transform_->sent_bytes, chunk);
}

void Table::unpack(size_t package, const std::byte* chunk) const {
  write(chunk, offsets_of(incoming_[package]));
}

void Table::move_local() const {
  const std::span from = offsets_of(local_[kSource]);
  const std::span to = offsets_of(local_[kTarget]);
  Row row;
  for (size_t first = 0; first < from.size(); first += kBatch) {
    const size_t count = std::min(kBatch, from.size() - first);
    gather_row(arrays_[kSource], from.subspan(first, count), transform_->sent_bytes, row.data());
    write(row.data(), to.subspan(first, count));
  }
}

void Table::write(const std::byte* from, std::span<const Offset> places) const {
  const Index bytes = transform_->sent_bytes;
  const Arithmetic& arithmetic = transform_->arithmetic[0];
  if (arithmetic.kernel == kernels().copy)
    return scatter_row(from, places, bytes, arrays_[kTarget]);
  Scalars scalars = arithmetic.scalars;
  scalars.stream = scalars.cold_target = false;
  Row row;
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
