#include "runtime/schedule/buffer_places.hpp"

#include <cassert>

namespace relayout::runtime {
namespace {

/// Puts the small packages into parcels, if the ranks use parcels.
void fill_parcels(Schedule& schedule, const Position& position) {
  if (schedule.sizes.merge_bytes == 0 || schedule.members.empty()) return;
  const Hosts& hosts = *position.hosts;
  const int own_host = hosts.of(position.rank);
  for (int host = 0; host < hosts.count() && position.has_parcels; ++host) {
    schedule.parcels.push_back(
        {.bytes = static_cast<int>(hosts.ranks_on(host).size() * sizeof(ParcelEntry))});
  }
  for (auto* const packages : {&schedule.outgoing, &schedule.incoming}) {
    for (Package& package : *packages) {
      Channel& channel = package.channel;
      const int host = channel.outgoing ? hosts.of(channel.peer) : own_host;
      if (!position.is_far(channel.peer) || !hosts.takes_parcels(host) || channel.chunks != 1 ||
          channel.bytes > schedule.sizes.merge_bytes)
        continue;
      schedule.small_packages += channel.outgoing ? 1 : 0;
      if (!position.has_parcels) continue;
      package.route = Route::parcel;
      Parcel& parcel = schedule.parcels[host];
      ++parcel.packages;
      if (channel.outgoing)
        channel.offset = std::exchange(parcel.bytes, parcel.bytes + channel.lengths[0]);
    }
  }
  for (int host = 0; host < std::ssize(schedule.parcels); ++host) {
    if (host == own_host) continue;
    schedule.parcels[host].offset = schedule.message_memory;
    schedule.message_memory += schedule.parcels[host].bytes;
  }
  schedule.message_memory = round_up(schedule.message_memory, kCacheLine);
}

int depth(const Schedule& schedule, const Package& package) {
  if (package.route == Route::ring) return kSharedDepth;
  if (package.channel.outgoing) return kSendDepth;
  return schedule.sizes.receive_depth(std::ssize(schedule.outgoing), std::ssize(schedule.incoming),
                                      package.channel.is_paced);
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
    if (packages[n].route == Route::ring && channel.outgoing) {
      channel.offset = schedule.shared_memory;
      schedule.shared_memory += room(channel);
    } else if (packages[n].route == Route::messages && channel.chunks > 0) {
      by_message.push_back(n);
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

void place_buffers(Schedule& schedule, const Position& position) {
  fill_parcels(schedule, position);
  place_buffers(schedule, schedule.outgoing.span());
  place_buffers(schedule, schedule.incoming.span());
}

}  // namespace relayout::runtime
