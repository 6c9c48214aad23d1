#include "runtime/executor/script.hpp"

#include "runtime/executor/brick.hpp"
#include "runtime/executor/kernel_table.hpp"

namespace relayout::runtime {
namespace {

/// A script grows with the array, unlike a schedule. It may have so many moves, and two more for
/// each group of numbered boxes.
constexpr Index kMostMoves = 2048;
/// Beyond this, threads gain more than a script does, and so does prefetching unless faces are
/// thin.
constexpr Index kMostBytes = Index{2} << 20;

/// A worker takes as long to find a piece as a script does to start so many more stretches.
constexpr Index kStretchesPerPiece = 64;
/// Starting one of these is nothing beside copying it.
constexpr Index kLongStretch = 1024;

bool has_rims(const Binding* binding) { return binding->products->has(kRims); }

bool has_thin_pieces(const Binding* binding) {
  return binding->in_place || (has_rims(binding) && !binding->large);
}

bool has_small_pieces(const Binding* binding) {
  return has_thin_pieces(binding) ||
         (binding->products->has(kStacked) && !binding->first_term.scalars.stream);
}

}  // namespace

bool Script::prepare(const Schedule& schedule, std::span<Binding* const> bindings,
                     int threads) try {
  if (!std::ranges::all_of(bindings, has_small_pieces)) return false;
  if (!take_arrays(bindings)) compiled_ = compile(schedule, bindings, threads);
  return compiled_;
} catch (const std::bad_alloc&) {
  forget();
  return false;
}

bool Script::take_arrays(std::span<Binding* const> bindings) {
  bool same = !strides_.empty();
  if (!same) {
    first_arrays_.assign(1, 0);
    for (const Binding* const binding : bindings) {
      for (const Coordinate side : {kSource, kTarget})
        first_arrays_.push_back(first_arrays_.back() +
                                static_cast<int>(binding->storage(side).patches().size()));
    }
    places_.resize(first_arrays_.back());
    strides_.resize(bindings.size() + places_.size() * kMaxAxes);
  }
  Index* known = strides_.data();
  const auto note = [&](Index value) { same = std::exchange(*known++, value) == value && same; };
  Moves::Place* place = places_.data();
  for (const Binding* const binding : bindings) {
    note(binding->in_place ? 1 : 0);
    for (const Coordinate side : {kSource, kTarget}) {
      for (const Patch& patch : binding->storage(side).patches()) {
        place++->data = patch.data;
        for (int d = 0; d < patch.axes; ++d) note(patch.stride[d]);
      }
    }
  }
  return same;
}

bool Script::compile(const Schedule& schedule, std::span<Binding* const> bindings, int threads) {
  travelling_ = {};
  local_ = {};
  const bool has_numbered = std::ranges::any_of(
      bindings, [](const Binding* binding) { return binding->products->has(kNumbered); });
  moves_left_ = kMostMoves + (has_numbered ? 2 * std::ssize(schedule.groups) : 0);
  Index bytes = 0;
  Index places = first_arrays_.back();
  for (const Coordinate side : {kSource, kTarget}) {
    first_places_[side].clear();
    at_hand_[side].reserve(schedule.packages(side).size());
    for (const Package& package : schedule.packages(side)) {
      first_places_[side].push_back(static_cast<int>(places));
      places += package.channel.chunks;
      bytes += package.channel.bytes;
    }
  }
  if (bytes > kMostBytes && (threads > 1 || !std::ranges::all_of(bindings, has_rims))) return false;
  Index pieces = 0;
  Index copied = 0;
  for (const Coordinate side : {kSource, kTarget}) {
    in_array_[side].assign(schedule.packages(side).size(), std::nullopt);
    if (bindings.size() == 1 && !has_numbered) find_unpacked(schedule, *bindings[0], side);
    for_each_piece(schedule, side,
                   [&](const Tile& tile, const Part& part, const PiecePlace& place) {
                     const Binding& binding = *bindings[tile.group->member->number];
                     ++pieces;
                     if (moves_left_ < 0 || (part.stays && binding.in_place) ||
                         (part.package != kLocal && in_array_[side][part.package]))
                       return;
                     add_piece(binding, tile, part, side, place);
                     copied += place.bytes;
                   });
  }
  if (moves_left_ < 0) return false;
  places_.resize(places);
  if (std::ranges::all_of(bindings, has_thin_pieces)) return true;
  const Index stretches =
      local_.stretches() + travelling_[kSource].stretches() + travelling_[kTarget].stretches();
  // Workers prefetch the next stretch, and share a large exchange among threads.
  if (bindings[0]->large) return threads == 1 && stretches <= copied / kPrefetchDistance;
  return stretches <= pieces * kStretchesPerPiece + copied / kLongStretch;
}

void Script::find_unpacked(const Schedule& schedule, const Binding& binding, Coordinate side) {
  const KernelTable::Shortcut& row =
      side == kSource ? kernel_table.from_source : kernel_table.into_target;
  std::vector<const std::byte*> ends(in_array_[side].size());
  for_each_piece(schedule, side, [&](const Tile& tile, const Part& part, const PiecePlace& place) {
    if (part.package == kLocal || schedule.packages(side)[part.package].route != Route::messages)
      return;
    const Task task = {tile, {&part, 1}, &binding};
    const std::byte* const piece = row.serves(task.needs()) ? row.applies(task) : nullptr;
    std::optional<Index>& offset = in_array_[side][part.package];
    if (piece != nullptr && place.chunk == 0 && place.offset == 0) {
      offset = piece - places_[first_arrays_[side]].data;
    } else if (piece != ends[part.package] || (side == kSource && place.chunk > 0)) {
      offset.reset();
    }
    if (offset) ends[part.package] = piece + place.bytes;
  });
}

void Script::add_piece(const Binding& binding, const Tile& tile, const Part& part, Coordinate side,
                       const PiecePlace& place) {
  const Brick piece(tile, tile.piece(part));
  std::array<Volume, 2> volumes = {};
  std::array<Moves::Address, 2> starts = {};
  for (const Coordinate end : {kSource, kTarget}) {
    if (end != side && part.package != kLocal) continue;
    const int cell = end == kSource ? part.source_cell : tile.group->target_cell;
    volumes[end] = piece.in_cell(binding, end, cell);
    starts[end] = {first_arrays_[2 * tile.group->member->number + end] + cell, 0};
  }
  if (part.package != kLocal) {
    // Only distances are taken from its address.
    volumes[1 - side] =
        piece.packed(volumes[side].data, wire_order(*tile.group), binding.products->sent_bytes);
    starts[1 - side] = {first_places_[side][part.package] + place.chunk, place.offset};
  }
  Moves& moves = part.package == kLocal ? local_ : travelling_[side];
  piece.for_each_nest(volumes[kSource], volumes[kTarget], [&](const Nest& nest) {
    if (--moves_left_ < 0) return;
    moves.add(
        nest,
        {starts[kSource].place, starts[kSource].offset + (nest.from() - volumes[kSource].data)},
        {starts[kTarget].place, starts[kTarget].offset + (nest.to() - volumes[kTarget].data)});
  });
}

void Script::take_chunk(Coordinate side, int package, Index chunk, Moves::Place place) {
  places_[at_hand_[side].emplace_back(first_places_[side][package] + chunk)] = place;
}

void Script::land(Flows& flows) {
  for (int package = 0; package < std::ssize(in_array_[kTarget]); ++package) {
    if (!in_array_[kTarget][package]) continue;
    kernel_table.into_target.count();
    flows.land(package, places_[first_arrays_[kTarget]].data + *in_array_[kTarget][package]);
  }
}

const std::byte* Script::pack(const Room& room) {
  if (const std::optional<Index> offset = in_array_[kSource][room.package]) {
    kernel_table.from_source.count();
    return places_[first_arrays_[kSource]].data + *offset;
  }
  take_chunk(kSource, room.package, room.chunk, {room.bytes.data(), streams_to_ring(room)});
  return room.bytes.data();
}

void Script::unpack(int package, Index chunk, const std::byte* data) {
  take_chunk(kTarget, package, chunk, {const_cast<std::byte*>(data)});
}

void Script::finish() {
  for (const Coordinate side : {kSource, kTarget}) {
    if (at_hand_[side].empty()) continue;
    travelling_[side].run(places_.data());
    bool has_streamed = false;
    for (const int chunk : at_hand_[side])
      has_streamed |= std::exchange(places_[chunk], {}).streamed;
    if (has_streamed) kernels().fence();
    at_hand_[side].clear();
  }
}

Index Script::memory_bytes() const {
  return local_.memory_bytes() + travelling_[kSource].memory_bytes() +
         travelling_[kTarget].memory_bytes() + std::ssize(places_) * Index{sizeof(Moves::Place)};
}

}  // namespace relayout::runtime
