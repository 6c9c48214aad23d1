#include "runtime/executor/exchange.hpp"

#include <sched.h>

namespace relayout::runtime {
namespace {

constexpr Index kTasksPerThread = 64;
/// Less work than this is done sooner than other threads wake up.
constexpr Index kLeastParallelBytes = Index{128} << 10;
/// A poll may report what was so before it looked for messages.
constexpr int kFruitlessPolls = 2;

}  // namespace

Exchange::Exchange(const Communicator& communicator, const Settings& settings)
    : communicator_(communicator),
      settings_(settings),
      workspace_(settings.sizing.workspace_bytes),
      messages_(communicator, settings.eager_limit) {}

void Exchange::begin_sharing() {
  if (sharing_ != Sharing::off) return;
  writers_.resize(settings_.threads * settings_.neighbours.size());
  shared_ = std::make_unique<SharedTransport>(communicator_, settings_, workspace_);
  sharing_ = Sharing::with_peers;
}

void Exchange::invite_all() {
  begin_sharing();
  for (const int rank : settings_.neighbours) shared_->invite(rank);
  sharing_ = Sharing::with_all;
}

Position Exchange::position() const {
  return {communicator_.rank(), communicator_.size(), settings_.host_ranks, sharing_,
          shared_ ? shared_->peers() : std::span<const int>()};
}

void Exchange::reserve(const Schedule& schedule, Index spare_bytes) {
  spare_bytes_ = spare_bytes;
  gatekeeper_.reserve(schedule);
  if (settings_.threads > 1 || std::ssize(schedule.groups) >= kTasksPerThread)
    tasks_.reserve(settings_.threads * kTasksPerThread);
  to_send_.reserve(schedule.outgoing.size());
  to_release_.reserve(schedule.incoming.size());
  sending_.reserve(schedule.outgoing.size());
  receiving_.reserve(schedule.incoming.size());
  lanes_.reserve(schedule.lanes.size());
  messages_.reserve(schedule.message_slots, schedule.largest_message_chunk);
  if (schedule.groups.empty() && spare_bytes == 0) return;
  workspace_.borrow(spare_bytes + settings_.threads * schedule.sizes.scratch_bytes() +
                    schedule.message_memory);
}

Index Exchange::memory_bytes() const {
  return workspace_.last_size() + (shared_ ? shared_->memory_bytes() : 0);
}

bool Exchange::advance(Pace pace) {
  if (schedule_->groups.empty()) return true;
  messages_.set_pace(pace);
  int idle_sweeps = 0;
  while (unfinished_ > 0 || !messages_.idle()) {
    new_pages_.map_some(settings_.own.info.whose_threads, settings_.threads);
    WaitClock clock(WaitClock::is_wanted() && pace == Pace::block && awaits_peer());
    if (unfinished_ > 0 && (table_ != nullptr    ? sweep_table()
                            : script_ != nullptr ? sweep_script()
                                                 : sweep())) {
      clock.cancel();
      idle_sweeps = 0;
      if (unfinished_ > 0) messages_.poll();
    } else if (pace == Pace::block) {
      unfinished_ > 0 ? wait(++idle_sweeps) : messages_.wait();
    } else if (messages_.poll()) {
      idle_sweeps = 0;
    } else if (++idle_sweeps == kFruitlessPolls) {
      if (messages_.idle()) messages_.nudge();
      break;
    }
  }
  if (schedule_->groups.front().transform->large) kernels().fence();
  return unfinished_ == 0 && messages_.idle();
}

template <class State>
void Exchange::start_flows(std::span<const Package> packages, std::vector<State>& flows) {
  flows.resize(packages.size());
  for (size_t n = 0; n < packages.size(); ++n) {
    const Package& package = packages[n];
    State& flow = flows[n];
    flow.opened = false;
    flow.chunk = flow.settled = 0;
    flow.package = &package;
    flow.transport = package.shared ? static_cast<Transport*>(shared_.get()) : &messages_;
    flow.channel = package.channel;
    uses_shared_ = uses_shared_ || package.shared;
  }
}

void Exchange::begin(const Schedule& schedule, Shortcut shortcut, Statistics& statistics,
                     Operands operands) {
  schedule_ = &schedule;
  script_ = shortcut.script;
  table_ = shortcut.table;
  statistics_ = &statistics;
  bad_operands_ = operands == Operands::bad;
  uses_shared_ = false;
  faulty_peer_ = -1;
  if (schedule.groups.empty()) return;
  gatekeeper_.begin(schedule);
  messages_.begin(
      workspace_.data() + spare_bytes_ + settings_.threads * schedule.sizes.scratch_bytes(),
      schedule.message_slots, schedule.sizes);
  for (int thread = 0; thread < settings_.threads && schedule.groups.front().transform->large;
       ++thread)
    worker(thread).start();
  if (shared_) shared_->begin(schedule.shared_memory);
  // States are set field by field, as clearing them whole takes a tenth of a small call.
  start_flows(schedule.outgoing.span(), sending_);
  start_flows(schedule.incoming.span(), receiving_);
  unopened_ = std::ssize(sending_) + std::ssize(receiving_);
  if (script_ != nullptr || table_ != nullptr) {
    unfinished_ = 1;
    waves_sent_ = waves_received_ = 0;
    has_run_local_ = false;
    return;
  }
  unfinished_ = std::ssize(schedule.lanes);
  bytes_to_send_ = bytes_packed_ = 0;
  for (Sending& sending : sending_) {
    sending.cursor.restart(schedule.groups_of(sending.package->groups));
    sending.part = 0;
    sending.filled = {};
    sending.finished = sending.channel.chunks == 0;
    unfinished_ += sending.finished ? 0 : 1;
    bytes_to_send_ += sending.channel.bytes;
  }
  for (Receiving& receiving : receiving_) {
    receiving.unread = {};
    receiving.emptied = 0;
  }
  lanes_.resize(schedule.lanes.size());
  for (size_t n = 0; n < lanes_.size(); ++n) {
    LaneState& state = lanes_[n];
    state.lane = &schedule.lanes[n];
    state.cursor.restart(schedule.groups_of(state.lane->groups));
    state.area_done = 0;
    state.parts_found = 0;
    state.next_bytes = -1;
  }
}

void Exchange::open(Flow& flow) {
  flow.transport->open(flow.channel);
  flow.opened = true;
  --unopened_;
}

void Exchange::open_waiting_packages() {
  const auto open_all = [&](auto& flows, auto is_over) {
    for (Flow& flow : flows) {
      if (!flow.opened && (flow.package->after < 0 || is_over(flows[flow.package->after])))
        open(flow);
    }
  };
  open_all(receiving_,
           [](const Receiving& earlier) { return earlier.settled == earlier.channel.chunks; });
  open_all(sending_, [](const Sending& earlier) { return earlier.finished; });
}

bool Exchange::sweep() {
  if (unopened_ > 0) open_waiting_packages();
  bool progress = false;
  for (Sending& sending : sending_) {
    if (sending.finished || !sending.opened) continue;
    if (sending.chunk < sending.channel.chunks) progress = fill_chunk(sending) || progress;
    if (sending.settled == sending.channel.chunks && sending.transport->drained(sending.channel)) {
      sending.finished = progress = true;
      --unfinished_;
    }
  }
  for (LaneState& state : lanes_) {
    if (state.cursor.done()) continue;
    // The local lane is the last, so it sees whether there was anything else to do.
    progress =
        (state.lane->local ? advance_local(state, !progress) : advance_lane(state)) || progress;
    if (state.cursor.done()) --unfinished_;
  }
  flush();
  return progress;
}

template <class Visit>
bool Exchange::for_each_piece(Sending& sending, Visit visit) const {
  for (Index room = sending.package->limit; !sending.cursor.done(); sending.cursor.advance()) {
    const Tile& tile = sending.cursor.tile();
    for (const auto parts = schedule_->parts_of(*tile.group); sending.part < parts.size();
         ++sending.part) {
      const Index bytes = tile.piece_bytes(parts[sending.part]);
      if (bytes > room) return true;
      if (bytes > 0 && !visit(tile, parts[sending.part], bytes)) return false;
      room -= bytes;
    }
    sending.part = 0;
  }
  return true;
}

std::span<const std::byte> Exchange::already_packed(Sending& sending) const {
  Sending trial = sending;
  std::span<const std::byte> chunk;
  const bool whole =
      for_each_piece(trial, [&](const Tile& tile, const Part& part, Index /*bytes*/) {
        const std::span<const std::byte> piece = Worker::already_packed(tile, part);
        if (piece.empty() || (!chunk.empty() && chunk.data() + chunk.size() != piece.data()))
          return false;
        chunk = {chunk.empty() ? piece.data() : chunk.data(), chunk.size() + piece.size()};
        return true;
      });
  if (!whole) return {};
  sending = trial;
  return chunk;
}

bool Exchange::fill_chunk(Sending& sending) {
  std::byte* const buffer = sending.transport->buffer(sending.channel, sending.chunk);
  if (buffer == nullptr) return false;
  if (!sending.package->shared && !bad_operands_) sending.filled = already_packed(sending);
  if (sending.filled.empty()) {
    std::byte* next = buffer;
    const int neighbour = sending.package->shared ? sending.channel.slot : -1;
    for_each_piece(sending, [&](const Tile& tile, const Part& part, Index bytes) {
      submit({tile, {&part, 1}, std::exchange(next, next + bytes), neighbour});
      return true;
    });
    sending.filled = {buffer, next};
  }
  ++sending.chunk;
  bytes_packed_ += std::ssize(sending.filled);
  to_send_.push_back(&sending);
  if (tasks_.empty() || task_bytes_ >= settings_.threads * schedule_->sizes.tile_bytes) flush();
  return true;
}

bool Exchange::find_pieces(LaneState& state) {
  Task& task = state.task;
  if (!gatekeeper_.admits(*state.cursor.tile().group)) return false;
  task.tile = state.cursor.tile();
  task.parts = schedule_->parts_of(*task.tile.group);
  for (; state.parts_found < task.parts.size(); ++state.parts_found) {
    const Part& part = task.parts[state.parts_found];
    if (part.package == kLocal) continue;
    const Index bytes =
        state.next_bytes < 0 ? task.tile.piece_bytes(part) : std::exchange(state.next_bytes, -1);
    if (bytes == 0) continue;
    Receiving& from = receiving_[part.package];
    if (from.unread.empty() && from.opened) {
      const Chunk chunk = from.transport->received(from.channel, from.chunk);
      from.unread = chunk.data;
      if (chunk.spoiled) faulty_peer_ = from.channel.peer;
    }
    if (from.unread.empty()) {
      state.next_bytes = bytes;
      return false;
    }
    task.received[state.parts_found] = from.unread.data();
    from.unread = from.unread.subspan(bytes);
    if (from.unread.empty()) ++from.chunk;
  }
  state.parts_found = 0;
  return true;
}

bool Exchange::advance_lane(LaneState& state) {
  bool progress = false;
  // After one chunk it is the turn of the other lanes, and of the sends.
  for (bool emptied = false; !emptied && !state.cursor.done() && find_pieces(state);
       progress = true) {
    submit_tile(state);
    for (const Part& part : state.task.parts) {
      if (part.package == kLocal) continue;
      Receiving& from = receiving_[part.package];
      if (from.emptied == from.chunk) continue;
      if (from.emptied == from.settled) to_release_.push_back(&from);
      from.emptied = from.chunk;
      emptied = true;
    }
  }
  if (tasks_.empty()) flush();
  return progress;
}

bool Exchange::advance_local(LaneState& state, bool idle) {
  // Local work keeps pace with packing, which has just brought the source near it into the cache.
  // It goes ahead while there is nothing else to do.
  const bool alone = unfinished_ == 1;
  const double pace = bytes_to_send_ == 0 ? 0
                                          : static_cast<double>(bytes_packed_) /
                                                static_cast<double>(bytes_to_send_);
  const Index tile =
      schedule_->sizes.tile_bytes / state.cursor.tile().group->transform->target.element_bytes();
  // Tiles are more than half full, so this is about one for each thread.
  const Index step = settings_.threads * tile - tile / 2;
  Index goal = std::min(static_cast<Index>(pace * static_cast<double>(state.lane->area)),
                        state.area_done + 32 * step);
  if (idle) goal = std::max(goal, state.area_done + step);
  if (alone) goal = state.lane->area;
  const Index before = state.area_done;
  while (state.area_done < goal && !state.cursor.done() && find_pieces(state)) submit_tile(state);
  return state.area_done > before;
}

void Exchange::submit_tile(LaneState& state) {
  const Task& task = state.task;
  const Group& group = *task.tile.group;
  const bool is_there = group.transform->in_place && task.parts.size() == 1 && task.parts[0].stays;
  state.area_done += task.tile.area();
  is_there ? state.cursor.skip_group() : state.cursor.advance();
  gatekeeper_.note_tile(group, state.cursor.tile().group != &group);
  if (!is_there) submit(task);
  if (tasks_.empty()) gatekeeper_.note_written();
}

Worker Exchange::worker(int thread) {
  return {schedule_->sizes,
          workspace_.data() + spare_bytes_ + thread * schedule_->sizes.scratch_bytes(),
          shared_ ? writers_.data() + thread * settings_.neighbours.size() : nullptr};
}

void Exchange::submit(const Task& task) {
  if (bad_operands_ || (faulty_peer_ >= 0 && task.packed == nullptr)) return;
  if (settings_.threads == 1 && tasks_.empty() && (tasks_.capacity() == 0 || !is_scrap(task)))
    return worker(0).run({&task, 1});
  tasks_.push_back(task);
  task_bytes_ += task.tile.area() * task.tile.group->transform->target.element_bytes();
  if (tasks_.size() == tasks_.capacity()) flush();
}

void Exchange::flush() {
  if (settings_.threads > 1 && tasks_.size() > 1 && task_bytes_ >= kLeastParallelBytes) {
    // Neighbouring tasks are neighbours in memory, so each thread takes a few at a time.
    const size_t each = std::max<size_t>(tasks_.size() / (4 * settings_.threads), 1);
    std::atomic<size_t> next = 0;
    in_parallel(settings_.own.info.whose_threads, settings_.threads, [&](int thread) {
      Worker mine = worker(thread);
      for (size_t first = 0; (first = next.fetch_add(each)) < tasks_.size();) {
        mine.run(std::span(tasks_).subspan(first, std::min(each, tasks_.size() - first)));
      }
      kernels().fence();
    });
  } else if (!tasks_.empty()) {
    worker(0).run(tasks_);
  }
  tasks_.clear();
  task_bytes_ = 0;
  gatekeeper_.note_written();

  // The ring writers may have streamed.
  if (uses_shared_ && !to_send_.empty() && schedule_->groups.front().transform->large)
    kernels().fence();
  for (Sending* sending : to_send_) send(*sending, std::exchange(sending->filled, {}));
  to_send_.clear();
  for (Receiving* from : to_release_) {
    while (from->settled < from->emptied) from->transport->release(from->channel, from->settled++);
  }
  to_release_.clear();
}

void Exchange::send(Sending& sending, std::span<const std::byte> data) {
  sending.transport->send(sending.channel, sending.settled++, {data, bad_operands_});
  ++statistics_->messages_sent;
  statistics_->bytes_sent += std::ssize(data);
  if (sending.package->shared) statistics_->bytes_sent_shared += std::ssize(data);
}

bool Exchange::awaits_peer() const {
  const auto awaits = [](const Flow& flow) {
    return flow.opened && flow.transport->awaits_peer(flow.channel);
  };
  return std::ranges::any_of(receiving_, awaits) || std::ranges::any_of(sending_, awaits);
}

void Exchange::wait(int idle_sweeps) {
#ifdef SMPI_H
  // Under simulation, only a blocking call lets time pass faithfully.
  const bool only_messages = true;
#else
  const bool only_messages = !uses_shared_ && !settings_.crowded;
#endif
  if (only_messages) return messages_.wait();
  constexpr int kPatience = 256;
  messages_.poll();
  advance_open_requests();
  if (!settings_.crowded && idle_sweeps % kPatience != 0) return;
  if (messages_.idle()) messages_.nudge();
  sched_yield();
}

}  // namespace relayout::runtime
