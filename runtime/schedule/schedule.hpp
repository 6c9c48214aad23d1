#pragma once

#include <forward_list>
#include <optional>

#include "runtime/schedule/channel.hpp"
#include "runtime/schedule/tile.hpp"

namespace relayout::runtime {

/// The pieces that one rank sends to another, one after the other, cut into chunks between pieces.
struct Package {
  Channel channel;
  bool shared = false;
  int after = -1;     ///< The package whose buffers it takes over, or -1.
  Index limit = 0;    ///< A chunk ends where the next piece would pass this.
  Range groups = {};  ///< Of an outgoing package.
};

/// Groups that are received in order. Different lanes go on as their data arrives.
struct Lane {
  Range groups;
  Index area = 0;
  bool local = false;
};

/// A group whose terms are added first.
struct Gate {
  int group;
  bool in_step;  ///< Tile by tile. Otherwise all of it. A group may wait for its own last tile.
};

/// What one exchange moves. A plan has several only for sums, and runs them one after the other.
// NOLINTNEXTLINE(bugprone-exception-escape): as for `SmallVector`.
struct Stage {
  SmallVector<LocalTransform*, 1> transforms;
  bool rims = false;  ///< It has their terms from rims, and otherwise all their other products.
};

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
  Schedule(const Stage& stage, const BufferSizes& buffers, const Position& position);
  Schedule(const Schedule&) = delete;

  std::span<const Group> groups_of(Range range) const {
    return groups.span().subspan(range.begin, range.size());
  }
  std::span<const Part> parts_of(const Group& group) const {
    return parts.span().subspan(group.parts.begin, group.parts.size());
  }
  Index memory_bytes() const;

  BufferSizes sizes;
  SmallVector<Part, 4> parts;
  SmallVector<Group, 4> groups;
  std::forward_list<Stack> stacks;
  std::vector<Gate> gates;
  SmallVector<Package, 1> outgoing;
  SmallVector<Package, 1> incoming;
  SmallVector<Lane, 2> lanes;
  SmallVector<int, 2> lengths;  ///< Of the chunks that come by messages, package after package.
  Index shared_memory = 0;
  Index message_memory = 0;
  Index largest_message_chunk = 0;
  int message_slots = 0;
};

}  // namespace relayout::runtime
