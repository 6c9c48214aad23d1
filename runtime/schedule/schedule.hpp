#pragma once

#include <forward_list>
#include <optional>

#include "runtime/schedule/channel.hpp"
#include "runtime/schedule/tile.hpp"

namespace relayout::runtime {

/// The pieces that one rank sends to another, one after the other, cut into chunks between pieces.
// NOLINTNEXTLINE(bugprone-exception-escape): as for `SmallVector`.
struct Package {
  Channel channel;
  bool shared = false;
  int after = -1;                    ///< The package whose buffers it takes over, or -1.
  Index limit = 0;                   ///< A chunk ends where the next piece would pass this.
  Range groups = {};                 ///< Of an outgoing package.
  SmallVector<int, 2> lengths = {};  ///< Of its chunks.
};

/// Groups that are received in order. Different lanes go on as their data arrives.
struct Lane {
  Range groups;
  bool local = false;  ///< It has all groups that need no package, and is the last.
};

/// A group whose terms are added first.
struct Gate {
  int group;
  bool in_step;  ///< Tile by tile. Otherwise all of it. A group may wait for its own last tile.
};

/// Which products of its members an exchange moves. A sum's terms from rims have one of their own.
enum class Terms { of_boxes, of_rims };

/// Whether ranks read chunks straight from their sender's buffers. It is the same on all.
enum class Sharing {
  off,
  with_peers,  ///< Two ranks of a host have set it up if they have exchanged data since.
  with_all,
};

/// Where a rank is, and how it reaches the others.
struct Position {
  int rank = 0;
  int ranks = 1;
  std::span<const int> host_ranks = {};  ///< In order.
  Sharing sharing = Sharing::off;
  std::span<const int> sharers = {};  ///< Those that this rank shares memory with, in order.
};

/// The order of one rank's work in an exchange, and the places of its buffers.
struct Schedule {
  Schedule(std::span<const Member> batch, Terms terms, const BufferSizes& buffers,
           const Position& position);
  Schedule(const Schedule&) = delete;

  std::span<const Group> groups_of(Range range) const {
    return groups.span().subspan(range.begin, range.size());
  }
  /// On the side `kSource`, the groups that the rank sends, and on `kTarget` those that it writes.
  std::span<const Group> groups_of(Coordinate side) const {
    return groups_of(side == kSource ? Range{0, sent_groups}
                                     : Range{sent_groups, std::ssize(groups)});
  }
  std::span<const Package> packages(Coordinate side) const {
    return (side == kSource ? outgoing : incoming).span();
  }
  std::span<const Part> parts_of(const Group& group) const {
    return parts.span().subspan(group.parts.begin, group.parts.size());
  }
  Index memory_bytes() const;

  BufferSizes sizes;
  SmallVector<Member, 1> members;
  SmallVector<Part, 4> parts;
  SmallVector<Group, 4> groups;
  std::forward_list<Stack> stacks;
  std::vector<Gate> gates;
  SmallVector<Package, 1> outgoing;
  SmallVector<Package, 1> incoming;
  SmallVector<Lane, 2> lanes;
  Index sent_groups = 0;
  /// In a debug build, a hash of all pieces that travel. Each is hashed alike at its two ends, so
  /// the signatures of all ranks cancel out.
  std::uint64_t signature = 0;
  Index shared_memory = 0;
  Index message_memory = 0;
  Index largest_message_chunk = 0;
  int message_slots = 0;
};

}  // namespace relayout::runtime
