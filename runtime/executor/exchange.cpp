#include "runtime/executor/exchange.hpp"

#include <sched.h>

#include "runtime/executor/kernel_table.hpp"

namespace relayout::runtime {

Exchange::Exchange(const Communicator& communicator, const Settings& settings)
    : communicator_(communicator),
      settings_(settings),
      workspace_(settings.sizing.workspace_bytes),
      new_pages_(settings.own.page_advice),
      messages_(communicator, settings),
      shared_(communicator, settings, workspace_),
      flows_(messages_, shared_),
      tiles_(settings) {}

Position Exchange::position() const {
  return {communicator_.rank(), communicator_.size(), settings_.host_ranks, shared_.sharing(),
          shared_.peers()};
}

void Exchange::reserve(const Schedule& schedule, Index spare_bytes) {
  spare_bytes_ = spare_bytes;
  flows_.reserve(schedule);
  tiles_.reserve(schedule);
  messages_.reserve(schedule.message_slots, schedule.largest_message_chunk);
  if (schedule.groups.empty() && spare_bytes == 0) return;
  workspace_.borrow(spare_bytes + settings_.threads * schedule.sizes.scratch_bytes() +
                    schedule.message_memory);
}

void Exchange::begin(Stage& stage, Statistics& statistics, Operands operands) {
  const Schedule& schedule = *stage.schedule;
  stage_ = &stage;
  work_ = nullptr;
  flows_.begin(schedule, statistics);
  if (schedule.groups.empty()) return;
  std::byte* const scratch = workspace_.data() + spare_bytes_;
  messages_.begin(scratch + settings_.threads * schedule.sizes.scratch_bytes(),
                  schedule.message_slots, schedule.sizes);
  shared_.begin(schedule.shared_memory);
  if (ChunkWork* const whole =
          operands == Operands::bad ? &motions_ : choose_recording(stage, settings_.threads)) {
    whole->begin(schedule);
    work_ = whole;
  } else {
    tiles_.begin(schedule, stage.bindings.span(), scratch);
    work_ = &tiles_;
  }
}

bool Exchange::advance(Pace pace) {
  // A poll may report what was so before it looked for messages.
  constexpr int kFruitlessPolls = 2;
  if (work_ == nullptr) return true;
  messages_.set_pace(pace);
  for (int idle_sweeps = 0; !is_over();) {
    new_pages_.map_some(settings_.own.info.whose_threads, settings_.threads);
    WaitClock clock(WaitClock::is_wanted() && pace == Pace::block && flows_.awaits_peer());
    if (sweep()) {
      clock.cancel();
      idle_sweeps = 0;
      if (!is_over()) messages_.poll();
    } else if (pace == Pace::block) {
      wait(++idle_sweeps);
    } else if (messages_.poll()) {
      idle_sweeps = 0;
    } else if (++idle_sweeps == kFruitlessPolls) {
      if (messages_.idle()) messages_.nudge();
      break;
    }
  }
  if (stage_->bindings[0]->large) kernels().fence();
  return is_over();
}

bool Exchange::sweep() {
  flows_.open_waiting();
  bool progress = false;
  for (int package = 0; package < std::ssize(stage_->schedule->outgoing); ++package) {
    const Room room = flows_.room(package);
    if (room.bytes.empty()) continue;
    flows_.note_packed(package, work_->pack(room));
    if (work_->is_due()) settle();
    progress = true;
  }
  // The peers wait for those chunks, so they go before anything is written.
  if (progress && !work_->is_due()) settle();
  for (int lane = 0; lane < work_->lanes(); ++lane) {
    if (!work_->write(lane, flows_, !progress)) continue;
    if (work_->is_due()) settle();
    progress = true;
  }
  if (progress && !work_->is_due()) settle();
  return flows_.retire() || progress;
}

void Exchange::settle() {
  work_->finish();
  flows_.settle();
}

void Exchange::wait(int idle_sweeps) {
#ifdef SMPI_H
  // Under simulation, only a blocking call lets time pass faithfully.
  const bool only_messages = true;
#else
  const bool only_messages = !flows_.uses_shared() && !settings_.crowded;
#endif
  if (only_messages) return messages_.wait();
  constexpr int kSweepsPerYield = 256;
  messages_.poll();
  advance_open_requests();
  if (!settings_.crowded && idle_sweeps % kSweepsPerYield != 0) return;
  if (messages_.idle()) messages_.nudge();
  sched_yield();
}

}  // namespace relayout::runtime
