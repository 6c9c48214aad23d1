#include "runtime/executor/flows.hpp"

#include <cassert>

namespace relayout::runtime {

void Flows::reserve(const Schedule& schedule) {
  flows_.reserve(schedule.incoming.size() + schedule.outgoing.size());
  unsettled_.reserve(flows_.capacity());
}

void Flows::begin(const Schedule& schedule, Statistics& statistics) {
  statistics_ = &statistics;
  incoming_ = schedule.incoming.size();
  flows_.resize(incoming_ + schedule.outgoing.size());
  unfinished_ = 0;
  uses_shared_ = !schedule.parcels.empty();
  unsettled_.clear();
  bad_chunk_.reset();
  Flow* flow = flows_.data();
  for (const Coordinate side : {kTarget, kSource}) {
    for (const Package& package : schedule.packages(side)) {
      // Field by field, as clearing a flow whole takes a tenth of a small call.
      flow->package = &package;
      flow->transport = transports_[static_cast<int>(package.route)];
      flow->channel = package.channel;
      flow->state = package.channel.chunks > 0 ? Flow::State::waiting : Flow::State::over;
      flow->next = flow->handled = flow->settled = 0;
      flow++->bytes = {};
      unfinished_ += package.channel.chunks > 0 ? 1 : 0;
      uses_shared_ = uses_shared_ || package.route == Route::ring;
    }
  }
  waiting_ = unfinished_;
}

const std::byte* Flows::take(int package, Index bytes) {
  Flow& flow = flows_[package];
  if (flow.bytes.empty()) {
    if (flow.state != Flow::State::open) return nullptr;
    const auto chunk = flow.transport->received(flow.channel, flow.next);
    if (!chunk) return nullptr;
    const int expected = flow.channel.lengths[flow.next];
    if (chunk->bytes != expected) bad_chunk_ = {flow.channel.peer, chunk->bytes, expected};
    flow.bytes = {chunk->data, static_cast<size_t>(expected)};
  }
  assert(bytes <= std::ssize(flow.bytes));
  if (bytes == std::ssize(flow.bytes)) ++flow.next;
  return std::exchange(flow.bytes, flow.bytes.subspan(bytes)).data();
}

std::pair<Index, Index> Flows::next_chunk(int package) const {
  const Flow& flow = flows_[package];
  return {flow.next, flow.next < flow.channel.chunks ? flow.channel.lengths[flow.next] : 0};
}

void Flows::note_handled(Flow& flow) {
  if (std::exchange(flow.handled, flow.next) == flow.settled) unsettled_.push_back(&flow);
}

bool Flows::note_read(int package) {
  Flow& flow = flows_[package];
  if (flow.handled == flow.next) return false;
  note_handled(flow);
  return true;
}

void Flows::open_from(size_t first) {
  for (size_t n = first; n < flows_.size() && waiting_ > 0; ++n) {
    Flow& flow = flows_[n];
    const int after = flow.package->after;
    if (flow.state != Flow::State::waiting ||
        (after >= 0 &&
         (n < incoming_ ? flows_[after] : outgoing(after)).state != Flow::State::over))
      continue;
    flow.transport->open(flow.channel);
    flow.state = Flow::State::open;
    --waiting_;
  }
}

Room Flows::room(int package) {
  const Flow& flow = outgoing(package);
  if (flow.state != Flow::State::open || flow.next == flow.channel.chunks) return {};
  std::byte* const buffer = flow.transport->buffer(flow.channel, flow.next);
  if (buffer == nullptr) return {};
  return {package,
          flow.next,
          {buffer, static_cast<size_t>(flow.channel.lengths[flow.next])},
          flow.package->route == Route::ring ? &rings_[flow.channel.slot] : nullptr};
}

void Flows::note_packed(int package, const std::byte* data) {
  Flow& flow = outgoing(package);
  assert(flow.settled == flow.next);
  flow.bytes = {data, static_cast<size_t>(data != nullptr ? flow.channel.lengths[flow.next] : 0)};
  ++flow.next;
  note_handled(flow);
}

void Flows::offer(Index call) {
  for (const Flow* const flow : unsettled_)
    flow->transport->offer(flow->channel, flow->bytes, call);
}

void Flows::settle() {
  for (Flow* const flow : unsettled_) {
    if (!flow->channel.outgoing) {
      while (flow->settled < flow->handled)
        flow->transport->release(flow->channel, flow->settled++);
      continue;
    }
    const int bytes = flow->channel.lengths[flow->settled];
    flow->transport->send(flow->channel, flow->settled++, flow->bytes);
    if (flow->package->route != Route::parcel) ++statistics_->messages_sent;
    statistics_->bytes_sent += bytes;
    if (flow->package->route == Route::ring) statistics_->bytes_sent_shared += bytes;
  }
  unsettled_.clear();
}

bool Flows::retire() {
  const Index before = unfinished_;
  for (Flow& flow : flows_) {
    if (flow.state != Flow::State::open || flow.settled < flow.channel.chunks ||
        !flow.transport->drained(flow.channel))
      continue;
    flow.state = Flow::State::over;
    --unfinished_;
  }
  return unfinished_ < before;
}

bool Flows::awaits_peer() const {
  return std::ranges::any_of(flows_, [](const Flow& flow) {
    return flow.state == Flow::State::open && flow.transport->awaits_peer(flow.channel);
  });
}

}  // namespace relayout::runtime
