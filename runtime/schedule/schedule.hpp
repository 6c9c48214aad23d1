#pragma once

#include <forward_list>
#include <optional>

#include "runtime/schedule/channel.hpp"
#include "runtime/schedule/hosts.hpp"
#include "runtime/schedule/tile.hpp"

namespace relayout::runtime {

enum class Route { messages, ring, parcel };

/// The pieces that one rank sends to another, one after the other, cut into chunks between pieces.
// NOLINTNEXTLINE(bugprone-exception-escape): as for `SmallVector`.
struct Package {
  Channel channel;
  Route route = Route::messages;
  int after = -1;                    ///< The package whose buffers it takes over, or -1.
  Index limit = 0;                   ///< A chunk ends where the next piece would pass this.
  Range groups = {};                 ///< An outgoing package's range of groups.
  SmallVector<int, 2> lengths = {};  ///< The bytes of each chunk.
};

/// The small packages that a rank sends to one host.
struct Parcel {
  Index offset = 0;  ///< Where it lies in the messages' memory.
  int bytes = 0;
  int packages = 0;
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
  const Hosts* hosts = nullptr;  ///< May be null if there is only one.
  Sharing sharing = Sharing::off;
  std::span<const int> sharers = {};  ///< The ranks that share memory with this one, rising.
  bool has_parcels = false;           ///< It is the same on all ranks.

  bool is_far(int peer) const { return hosts != nullptr && hosts->of(peer) != hosts->of(rank); }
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
  /// By host, or empty. The entry of the rank's own counts the packages that it gets in parcels.
  std::vector<Parcel> parcels;
  Index sent_bytes = 0;
  int senders = 0;           ///< The other ranks from which it gets any element.
  Index small_packages = 0;  ///< Outgoing ones that fit into parcels, whether it has those or not.
  Index sent_groups = 0;
  /// In a debug build, a hash of all pieces that travel. A sender adds and a receiver subtracts, so
  /// the signatures of all ranks cancel out.
  std::uint32_t signature = 0;
  Index shared_memory = 0;
  Index message_memory = 0;
  int message_slots = 0;
};

}  // namespace relayout::runtime
