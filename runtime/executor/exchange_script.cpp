// An exchange that follows a script.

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

}  // namespace relayout::runtime
