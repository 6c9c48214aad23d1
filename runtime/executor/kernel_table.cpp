#include "runtime/executor/kernel_table.hpp"

#include "runtime/executor/brick.hpp"

namespace relayout::runtime {
namespace {

/// What decides only which products there are, and how they take turns.
constexpr Needs kAnyLayouts = kBoxes | kNumbered | kRims | kStacked | kTakesTurns | kPatches;
/// What makes no difference to a piece that is packed.
constexpr Needs kAnyWriting = kAdds | kTransposes | kScales | kInPlace;

/// The address of a task's one piece in an array if it lies there as it travels, and otherwise
/// null.
std::byte* find_packed(const Task& task, Coordinate side) {
  const Storage& storage = task.binding->storage(side);
  const int cell = side == kSource ? task.parts[0].source_cell : task.group().target_cell;
  const Selection plane = task.piece(0);
  if (storage.is_scattered() || storage.tiling(cell).tiled() ||
      task.products().cover(plane) != Products::Cover::all)
    return nullptr;
  const Brick piece(task.tile, plane);
  return piece.start_if_packed(piece.in_cell(*task.binding, side, cell), wire_order(task.group()));
}

}  // namespace

// clang-format off
constinit KernelTable kernel_table = {
  .recordings = {{
    {{{"script", kBoxes | kNumbered | kRims | kStacked | kTakesTurns | kInPlace},
      [](Stage& stage, int threads) {
        return stage.script.prepare(*stage.schedule, stage.bindings.span(), threads);
      }},
     [](Stage& stage) -> ChunkWork& { return stage.script; }},
    {{{"table", kMasked | kBoxes | kRims | kTransposes | kTakesTurns | kScales},
      [](Stage& stage, int /*threads*/) {
        return stage.table.prepare(*stage.schedule, *stage.bindings[0]);
      }},
     [](Stage& stage) -> ChunkWork& { return stage.table; }},
  }},
  .from_source =
    {{"from the source", kAnyLayouts | kAnyWriting | kConverts | kMasked | kListed | kJoined},
     [](const Task& task) { return task.products().narrows() ? nullptr : find_packed(task, kSource); }},
  .into_target =
    {{"into the target", kAnyLayouts | kInPlace | kListed | kJoined},
     [](const Task& task) { return find_packed(task, kTarget); }},
  .past_the_cache =
    {{"past the cache", 0},
     [](const Room& room) {
       return room.ring->favours_streaming(room.bytes) ||
              kernel_table.past_the_cache.setting == Path::Switch::forced;
     }},
  .packers = {{
    {{{"pack zeros", kAnything}, &Worker::reads_nothing}, &Worker::pack_zeros},
    {{{"pack a brick", kAnything}, &Worker::is_brick}, &Worker::pack_brick},
    {{{"pack a triangle", kAnything}, &Worker::is_partly_kept}, &Worker::pack_kept},
    {{{"pack by shuffles", kAnyLayouts | kAnyWriting | kConverts | kMasked | kListed | kJoined},
      &Worker::can_pack_shuffled}, &Worker::pack_shuffled},
    {{{"pack through the strip", kAnyLayouts | kAnyWriting | kConverts | kMasked | kListed | kJoined},
      &Worker::can_pack_through_strip}, &Worker::pack_through_strip},
    {{{"pack lines", kAnything}, &Worker::always}, &Worker::pack_lines},
  }},
  .writers = {{
    {{{"gather a brick", kAnyLayouts | kConverts | kAdds | kListed | kJoined | kTransposes | kScales},
      &Worker::can_gather_brick}, &Worker::gather_brick},
    {{{"write a brick", kAnything}, &Worker::is_brick}, &Worker::write_brick},
    {{{"fill", kAnything}, &Worker::reads_nothing}, &Worker::fill},
    {{{"transpose straight",
       kAnyLayouts | kConverts | kAdds | kMasked | kListed | kJoined | kTransposes | kScales},
      &Worker::can_transpose_straight}, &Worker::transpose_straight},
    {{{"transpose by strips",
       kAnyLayouts | kConverts | kAdds | kMasked | kListed | kJoined | kTransposes | kScales},
      &Worker::can_transpose}, &Worker::transpose_by_strips},
    {{{"weave", kConverts | kStacked | kPatches},
      &Worker::can_weave}, &Worker::weave},
    {{{"merge by shuffles", kConverts | kStacked | kScales | kPatches},
      &Worker::can_merge_shuffled}, &Worker::merge_shuffled},
    {{{"write by part", kAnything}, &Worker::always}, &Worker::write_by_part},
  }},
};
// clang-format on

ChunkWork* choose_recording(Stage& stage, int threads) {
  Needs needs = 0;
  for (const Member& member : stage.schedule->members)
    needs |= member.needs | stage.bindings[member.number]->needs();
  for (KernelTable::Recording& row : kernel_table.recordings) {
    if (row.is_taken(needs, stage, threads)) return &row.work(stage);
  }
  return nullptr;
}

bool streams_to_ring(const Room& room) {
  // It sees only bytes, so nothing is needed of it.
  return room.ring != nullptr && kernel_table.past_the_cache.is_taken(0, room);
}

void Worker::run_kernel(const Task& task) {
  const Needs needs = task.needs();
  sources_.reset();
  for (KernelTable::Kernel& row : task.packed != nullptr
                                      ? std::span<KernelTable::Kernel>(kernel_table.packers)
                                      : kernel_table.writers) {
    if (row.is_taken(needs, this, task)) return (this->*row.run)(task);
  }
}

}  // namespace relayout::runtime
