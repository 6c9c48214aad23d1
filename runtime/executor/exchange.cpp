#include "runtime/executor/exchange.hpp"

#include "runtime/executor/kernel_table.hpp"
#include "runtime/schedule/formats.hpp"

namespace relayout::runtime {

Exchange::Exchange(const Communicator& communicator, const Settings& settings)
    : communicator_(communicator),
      settings_(settings),
      workspace_(settings.sizing.workspace_bytes),
      new_pages_(settings.own.page_advice),
      messages_(communicator, settings),
      shared_(communicator, settings, workspace_, segment_bytes(settings.sizing)),
      parcels_(settings.sizing.merge_bytes > 0
                   ? std::make_unique<ParcelTransport>(communicator, settings, workspace_)
                   : nullptr),
      flows_({&messages_, &shared_, parcels_.get()}, settings.neighbours.size()),
      tiles_(settings) {}

Position Exchange::position(bool wants_parcels) const {
  return {communicator_.rank(), communicator_.size(), &settings_.hosts,
          shared_.sharing(),    shared_.peers(),      wants_parcels && parcels_->is_ready()};
}

Index Exchange::memory_bytes() const {
  return workspace_.last_size() + shared_.memory_bytes() +
         (parcels_ ? parcels_->memory_bytes() : 0);
}

void Exchange::reserve(const Schedule& schedule, Index spare_bytes) {
  spare_bytes_ = spare_bytes;
  flows_.reserve(schedule);
  tiles_.reserve(schedule);
  messages_.reserve(schedule.message_slots, schedule.sizes);
  if (schedule.groups.empty() && schedule.parcels.empty() && spare_bytes == 0) return;
  workspace_.borrow(spare_bytes + settings_.threads * schedule.sizes.scratch_bytes() +
                    schedule.message_memory);
}

void Exchange::begin(Stage& stage, Statistics& statistics, Operands operands) {
  const Schedule& schedule = *stage.schedule;
  stage_ = &stage;
  work_ = nullptr;
  statistics_ = &statistics;
  has_parcels_ = !schedule.parcels.empty();
  holds_chunks_ = false;
  flows_.begin(schedule, statistics);
  if (schedule.groups.empty() && !has_parcels_) return;
  std::byte* const scratch = workspace_.data() + spare_bytes_;
  std::byte* const buffers = scratch + settings_.threads * schedule.sizes.scratch_bytes();
  messages_.begin(buffers, schedule.message_slots, schedule.sizes);
  if (has_parcels_) {
    formats.parcels.count();
    parcels_->begin(schedule, buffers);
  }
  shared_.begin(schedule.shared_memory);
  if (ChunkWork* const whole =
          operands == Operands::bad ? &motions_ : choose_recording(stage, settings_.threads)) {
    whole->begin(schedule, flows_);
    work_ = whole;
  } else {
    tiles_.begin(schedule, stage.bindings.span(), scratch, flows_);
    work_ = &tiles_;
  }
}

void Exchange::pack_ahead(Index call) {
  if (work_ == nullptr) return;
  holds_chunks_ = true;
  flows_.open_outgoing();
  pack();
  work_->finish();
  flows_.offer(call);
}

bool Exchange::advance(Pace pace) {
  // A poll may report what was so before it looked for messages.
  constexpr int kFruitlessPolls = 2;
  if (work_ == nullptr) return true;
  messages_.set_pace(pace);
  // Posting a receive may copy a whole message, which the peer would otherwise wait through.
  if (std::exchange(holds_chunks_, false)) flows_.settle();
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
      if (messages_.idle()) nudge(communicator_.get());
      break;
    }
  }
  if (stage_->bindings[0]->large) kernels().fence();
  return is_over();
}

bool Exchange::pack() {
  bool progress = false;
  for (int package = 0; package < std::ssize(stage_->schedule->outgoing); ++package) {
    const Room room = flows_.room(package);
    if (room.bytes.empty()) continue;
    flows_.note_packed(package, work_->pack(room));
    if (work_->is_due() && !holds_chunks_) settle();
    progress = true;
  }
  return progress;
}

bool Exchange::sweep() {
  flows_.open_waiting();
  bool progress = pack();
  // The peers wait for those chunks, so they go before anything is written.
  if (progress && !work_->is_due()) settle();
  if (has_parcels_ && parcels_->advance(*statistics_)) progress = true;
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
  const bool only_messages = !flows_.uses_shared();
#else
  const bool only_messages = !flows_.uses_shared() && !settings_.crowded;
#endif
  if (only_messages) return messages_.wait();
  if (!messages_.poll()) rest(idle_sweeps, settings_.crowded, communicator_.get());
}

}  // namespace relayout::runtime
