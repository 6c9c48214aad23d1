#include "runtime/schedule/buffer_places.hpp"

#include <cassert>

namespace relayout::runtime {
namespace {

int depth(const Schedule& schedule, const Package& package) {
  if (package.shared) return kSharedDepth;
  if (!package.channel.far || package.channel.outgoing) return kSendDepth;
  return schedule.sizes.receive_depth(std::ssize(schedule.outgoing), std::ssize(schedule.incoming));
}

Index room(const Channel& channel) {
  return std::min<Index>(channel.chunks, channel.depth) * channel.capacity;
}

void place_buffers(Schedule& schedule, std::span<Package> packages) {
  SmallVector<int, 8> by_message;
  for (int n = 0; n < std::ssize(packages); ++n) {
    Channel& channel = packages[n].channel;
    channel.capacity = round_up(std::min(packages[n].limit, channel.bytes), kCacheLine);
    channel.depth = depth(schedule, packages[n]);
    if (packages[n].shared && channel.outgoing) {
      channel.offset = schedule.shared_memory;
      schedule.shared_memory += room(channel);
    } else if (!packages[n].shared && channel.chunks > 0) {
      by_message.push_back(n);
      schedule.largest_message_chunk = std::max(schedule.largest_message_chunk, channel.capacity);
    }
  }
  const size_t slots = schedule.sizes.open_packages;
  // The peers count on this when they let a tile wait for several senders.
  assert(schedule.sizes.takes_turns || by_message.size() <= slots);
  for (size_t first = 0; first < std::min(slots, by_message.size()); ++first) {
    Index bytes = 0;
    for (size_t n = first; n < by_message.size(); n += slots) {
      Package& package = packages[by_message[n]];
      package.after = n == first ? -1 : by_message[n - slots];
      package.channel.slot = schedule.message_slots;
      package.channel.offset = schedule.message_memory;
      bytes = std::max(bytes, room(package.channel));
    }
    ++schedule.message_slots;
    schedule.message_memory += bytes;
  }
}

}  // namespace

void place_buffers(Schedule& schedule) {
  place_buffers(schedule, schedule.outgoing.span());
  place_buffers(schedule, schedule.incoming.span());
}

}  // namespace relayout::runtime
