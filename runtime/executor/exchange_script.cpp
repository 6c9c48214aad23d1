// An exchange that follows a script or a table.

#include "runtime/executor/exchange.hpp"

namespace relayout::runtime {

bool Exchange::send_wave() {
  if (waves_sent_ == script_->sends().size()) return false;
  const Script::Wave& wave = script_->sends()[waves_sent_];
  for (size_t n = 0; n < wave.chunks.size(); ++n) {
    const Sending& sending = sending_[wave.chunks[n].package];
    std::byte* const buffer = sending.transport->buffer(sending.channel, wave.chunks[n].number);
    if (buffer == nullptr) return false;
    script_->place_chunk(n, buffer);
  }
  bool streams = false;
  for (size_t n = 0; n < wave.chunks.size(); ++n) {
    const Sending& sending = sending_[wave.chunks[n].package];
    if (!sending.package->shared) continue;
    const std::span any(workspace_.data() + spare_bytes_, schedule_->sizes.tile_bytes);
    auto* const buffer = const_cast<std::byte*>(script_->chunk(n));
    if (!writers_[sending.channel.slot].advise(kernels(), buffer, any, wave.chunks[n].bytes))
      continue;
    script_->place_chunk(n, buffer, streams = true);
  }
  script_->run(wave);
  if (streams) kernels().fence();
  for (size_t n = 0; n < wave.chunks.size(); ++n)
    send(sending_[wave.chunks[n].package],
         {script_->chunk(n), static_cast<size_t>(wave.chunks[n].bytes)});
  ++waves_sent_;
  return true;
}

bool Exchange::receive_wave() {
  if (waves_received_ == script_->receives().size()) return false;
  const Script::Wave& wave = script_->receives()[waves_received_];
  for (size_t n = 0; n < wave.chunks.size(); ++n) {
    const Receiving& from = receiving_[wave.chunks[n].package];
    const Chunk chunk = from.transport->received(from.channel, wave.chunks[n].number);
    if (chunk.data.empty()) return false;
    if (chunk.spoiled) faulty_peer_ = from.channel.peer;
    script_->place_chunk(n, chunk.data.data());
  }
  if (faulty_peer_ < 0) script_->run(wave);
  for (const Script::Wave::Chunk& chunk : wave.chunks)
    receiving_[chunk.package].transport->release(receiving_[chunk.package].channel, chunk.number);
  ++waves_received_;
  return true;
}

bool Exchange::sweep_script() {
  if (unopened_ > 0) open_waiting_packages();
  bool progress = send_wave();
  // What stays on this rank is copied while the first wave is on its way.
  if (!std::exchange(has_run_local_, true)) {
    script_->run_local();
    progress = true;
  }
  progress = receive_wave() || progress;
  const auto is_drained = [](const Sending& sending) {
    return sending.channel.chunks == 0 || sending.transport->drained(sending.channel);
  };
  if (waves_sent_ < script_->sends().size() || waves_received_ < script_->receives().size() ||
      !std::ranges::all_of(sending_, is_drained))
    return progress;
  unfinished_ = 0;
  return true;
}

bool Exchange::sweep_table() {
  // No package waits for another's buffers. The sends go first, as the peers wait for them.
  const bool is_first = !std::exchange(has_run_local_, true);
  bool progress = is_first;
  bool is_over = true;
  for (size_t n = 0; n < sending_.size(); ++n) {
    Sending& sending = sending_[n];
    const Channel& channel = sending.channel;
    if (is_first) open(sending);
    if (sending.settled < channel.chunks) {
      if (std::byte* const buffer = sending.transport->buffer(channel, 0)) {
        table_->pack(n, buffer);
        send(sending, {buffer, static_cast<size_t>(channel.bytes)});
        progress = true;
      }
    }
    is_over = is_over &&
              (channel.chunks == 0 || (sending.settled > 0 && sending.transport->drained(channel)));
  }
  if (is_first) {
    for (Receiving& from : receiving_) open(from);
    table_->move_local();
  }
  for (size_t n = 0; n < receiving_.size(); ++n) {
    Receiving& from = receiving_[n];
    if (from.settled == from.channel.chunks) continue;
    const Chunk chunk = from.transport->received(from.channel, 0);
    if (chunk.data.empty()) {
      is_over = false;
      continue;
    }
    if (chunk.spoiled) faulty_peer_ = from.channel.peer;
    if (faulty_peer_ < 0) table_->unpack(n, chunk.data.data());
    from.transport->release(from.channel, from.settled++);
    progress = true;
  }
  if (is_over) unfinished_ = 0;
  return progress || is_over;
}

}  // namespace relayout::runtime
