#include "runtime/executor/tile_work.hpp"

#include "runtime/executor/kernel_table.hpp"

namespace relayout::runtime {
namespace {

constexpr Index kTasksPerThread = 64;
/// Less work than this is done sooner than other threads wake up.
constexpr Index kLeastParallelBytes = Index{128} << 10;

}  // namespace

void TileWork::reserve(const Schedule& schedule) {
  gatekeeper_.reserve(schedule);
  if (settings_.threads > 1) tasks_.reserve(settings_.threads * kTasksPerThread);
  packages_.reserve(schedule.outgoing.size());
  lanes_.reserve(schedule.lanes.size());
}

void TileWork::begin(const Schedule& schedule, std::span<Binding* const> bindings,
                     std::byte* scratch, Flows& flows) {
  schedule_ = &schedule;
  bindings_ = bindings;
  scratch_ = scratch;
  gatekeeper_.begin(schedule);
  for (int thread = 0; thread < settings_.threads && bindings[0]->large; ++thread)
    worker(thread).start();
  // States are set field by field, as clearing them whole takes a tenth of a small call.
  packages_.resize(schedule.outgoing.size());
  for (size_t n = 0; n < packages_.size(); ++n) {
    packages_[n].cursor.restart(schedule.groups_of(schedule.outgoing[n].groups));
    packages_[n].part = 0;
  }
  lanes_.resize(schedule.lanes.size());
  for (size_t n = 0; n < lanes_.size(); ++n) {
    lanes_[n].cursor.restart(schedule.groups_of(schedule.lanes[n].groups));
    lanes_[n].parts_found = 0;
    lanes_[n].awaited_bytes = -1;
    lanes_[n].lands = !schedule.lanes[n].local && land(schedule.lanes[n], flows);
  }
  lane_count_ = unfinished_lanes_ = static_cast<int>(lanes_.size());
}

template <class Visit>
bool TileWork::for_each_piece(Packing& packing, const Room& room, Visit visit) const {
  for (std::span left = room.bytes; !left.empty();) {
    const Tile& tile = packing.cursor.tile();
    const std::span parts = schedule_->parts_of(*tile.group);
    if (const Index bytes = tile.piece_bytes(parts[packing.part]); bytes > 0) {
      if (!visit(Task{tile, parts.subspan(packing.part, 1), bindings_[tile.group->member->number],
                      left.data()}))
        return false;
      left = left.subspan(bytes);
    }
    if (++packing.part < parts.size()) continue;
    packing.part = 0;
    packing.cursor.advance();
  }
  return true;
}

const std::byte* TileWork::find_in_source(const Room& room) {
  KernelTable::Shortcut& row = kernel_table.from_source;
  Packing trial = packages_[room.package];
  const std::byte* start = nullptr;
  const bool is_whole = for_each_piece(trial, room, [&](const Task& task) {
    const std::byte* const piece = row.serves(task.needs()) ? row.applies(task) : nullptr;
    if (task.packed == room.bytes.data()) start = piece;
    return piece != nullptr && piece == start + (task.packed - room.bytes.data());
  });
  if (!is_whole) return nullptr;
  row.count();
  packages_[room.package] = trial;
  return start;
}

bool TileWork::land(const Lane& lane, Flows& flows) const {
  KernelTable::Shortcut& row = kernel_table.into_target;
  const std::span groups = schedule_->groups_of(lane.groups);
  const int package = schedule_->parts_of(groups[0])[0].package;
  if (package == kLocal || schedule_->incoming[package].route != Route::messages) return false;
  std::byte* start = nullptr;
  Index bytes = 0;
  for (TileCursor cursor(groups); !cursor.done(); cursor.advance()) {
    const Group& group = *cursor.tile().group;
    const Task task = {cursor.tile(), schedule_->parts_of(group), bindings_[group.member->number]};
    if (group.merged || task.parts.size() > 1 || !row.serves(task.needs())) return false;
    std::byte* const piece = row.applies(task);
    if (bytes == 0) start = piece;
    if (piece == nullptr || piece != start + bytes) return false;
    bytes += task.bytes();
  }
  row.count();
  flows.land(package, start);
  return true;
}

const std::byte* TileWork::pack(const Room& room) {
  const Route route = schedule_->outgoing[room.package].route;
  if (const std::byte* const found = route == Route::messages ? find_in_source(room) : nullptr)
    return found;
  const bool streams = bindings_[0]->large && streams_to_ring(room);
  for_each_piece(packages_[room.package], room, [&](Task&& task) {
    task.for_neighbour = route == Route::ring;
    task.streams = streams;
    submit(task);
    return true;
  });
  streams_to_ring_ = streams_to_ring_ || streams;
  is_due_ = tasks_.empty() || task_bytes_ >= settings_.threads * schedule_->sizes.tile_bytes;
  return room.bytes.data();
}

bool TileWork::write(int lane, Flows& flows, bool is_idle) {
  Writing& writing = lanes_[lane];
  if (writing.cursor.done()) return false;
  bool progress = false;
  if (schedule_->lanes[lane].local) {
    progress = write_local(writing, flows, is_idle);
  } else {
    // After one chunk it is the turn of the other lanes, and of the sends.
    for (bool freed = false; !freed && submit_tile(writing, flows); progress = true) {
      for (const Part& part : writing.task.parts)
        freed = (part.package != kLocal && flows.note_read(part.package)) || freed;
    }
  }
  if (writing.cursor.done()) --unfinished_lanes_;
  is_due_ = tasks_.empty();
  return progress;
}

bool TileWork::write_local(Writing& lane, Flows& flows, bool is_idle) {
  // No peer waits for it, so it is done when nothing else can be. Tiles are mostly more than half
  // full, so a step has about one for each thread.
  const Index tile = schedule_->sizes.tile_bytes;
  const Index step = is_idle ? settings_.threads * tile - tile / 2 : 0;
  Index done = 0;
  while ((done < step || flows.is_over()) && submit_tile(lane, flows)) done += lane.task.bytes();
  return done > 0;
}

bool TileWork::submit_tile(Writing& lane, Flows& flows) {
  if (lane.cursor.done() || !gatekeeper_.admits(*lane.cursor.tile().group)) return false;
  Task& task = lane.task;
  task.tile = lane.cursor.tile();
  const Group& group = *task.tile.group;
  task.parts = schedule_->parts_of(group);
  for (; lane.parts_found < task.parts.size(); ++lane.parts_found) {
    const Part& part = task.parts[lane.parts_found];
    if (part.package == kLocal) continue;
    if (lane.awaited_bytes < 0) lane.awaited_bytes = task.tile.piece_bytes(part);
    if (lane.awaited_bytes > 0 &&
        (task.received[lane.parts_found] = flows.take(part.package, lane.awaited_bytes)) == nullptr)
      return false;
    lane.awaited_bytes = -1;
  }
  lane.parts_found = 0;
  task.binding = bindings_[group.member->number];
  const bool is_there = task.parts.size() == 1 && task.is_there(0);
  is_there ? lane.cursor.skip_group() : lane.cursor.advance();
  gatekeeper_.note_tile(group, lane.cursor.tile().group != &group);
  if (!is_there && !lane.lands && !flows.bad_chunk()) submit(task);
  if (tasks_.empty()) gatekeeper_.note_written();
  return true;
}

Worker TileWork::worker(int thread) const {
  return {schedule_->sizes, scratch_ + thread * schedule_->sizes.scratch_bytes()};
}

void TileWork::submit(const Task& task) {
  if (settings_.threads == 1) return worker(0).run(task);
  tasks_.push_back(task);
  task_bytes_ += task.bytes();
  if (tasks_.size() == tasks_.capacity()) finish();
}

void TileWork::finish() {
  if (tasks_.size() > 1 && task_bytes_ >= kLeastParallelBytes) {
    // Neighbouring tasks are neighbours in memory, so each thread takes a few at a time.
    const size_t each = std::max<size_t>(tasks_.size() / (4 * settings_.threads), 1);
    std::atomic<size_t> next = 0;
    in_parallel(settings_.own.info.whose_threads, settings_.threads, [&](int thread) {
      Worker mine = worker(thread);
      for (size_t first = 0; (first = next.fetch_add(each)) < tasks_.size();) {
        for (size_t n = first; n < std::min(first + each, tasks_.size()); ++n) mine.run(tasks_[n]);
      }
      kernels().fence();
    });
  } else {
    for (const Task& task : tasks_) worker(0).run(task);
  }
  if (std::exchange(streams_to_ring_, false)) kernels().fence();
  tasks_.clear();
  task_bytes_ = 0;
  gatekeeper_.note_written();
}

}  // namespace relayout::runtime
