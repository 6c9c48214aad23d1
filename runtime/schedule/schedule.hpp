#pragma once

#include <optional>

#include "runtime/schedule/buffer_sizes.hpp"
#include "runtime/schedule/channel.hpp"
#include "runtime/schedule/local_transform.hpp"

namespace relayout::runtime {

constexpr int kLocal = -1;
/// The most senders whose pieces are merged into one tile.
constexpr int kMostParts = 16;

/// One product of a group.
struct Part {
  const IndexSet* set;  ///< Along the target's lines.
  int source_cell;
  int stream;  ///< The incoming stream that brings it, or `kLocal`.
};

/// Products that lie on the same lines of one cell of the target, and are cut into tiles together.
///
/// A group is one product, unless short stretches from several source cells interleave along the
/// lines. Those are *merged*, so that each line is written once, in order.
struct Group {
  const LocalTransform* transform;
  int target_cell;
  bool merged;
  Index stretch;          ///< If merged: about how many elements come from one part at a time.
  const IndexSet* lines;  ///< Across the target's lines.
  Range parts;
  Range span;  ///< Along the lines: local indices if merged, otherwise positions.
  Index tile_length;
  Index tile_lines;
};

/// A rectangle of a group. What one part contributes to it is a *piece*.
struct Tile {
  const Group* group = nullptr;
  Range span = {};
  Range lines = {};

  Selection piece(const Part& part) const;
  /// What the piece takes of its stream.
  Index piece_bytes(const Part& part) const;
  Index area() const { return span.size() * lines.size(); }
};

/// Goes through the tiles of consecutive groups. They are never listed, as they grow with the
/// matrix.
class TileCursor {
 public:
  TileCursor() = default;
  explicit TileCursor(std::span<const Group> groups);
  bool done() const { return tile_.group == end_; }
  const Tile& tile() const { return tile_; }
  void advance();

 private:
  void enter(const Group* group);

  Tile tile_;
  const Group* end_ = nullptr;
};

/// The pieces that one rank sends to another, one after the other, cut into chunks between pieces.
struct Stream {
  Channel channel;
  bool shared = false;
  int after = -1;     ///< The stream whose buffers it takes over, or -1.
  Index limit = 0;    ///< A chunk ends where the next piece would pass this.
  Range groups = {};  ///< Of an outgoing stream.
};

/// Groups that are received in order. Different lanes go on as their data arrives.
struct Lane {
  Range groups;
  Index area = 0;
  bool local = false;
};

/// Where a rank is, and how it reaches the others.
struct Position {
  int rank = 0;
  int ranks = 1;
  std::span<const int> host_ranks = {};  ///< In order.
  /// Set once any ranks read chunks straight from their sender's buffers: those that this one does
  /// so with, in order.
  std::optional<std::span<const int>> sharing = {};
};

/// The order of one rank's work in an exchange, and the places of its buffers.
struct Schedule {
  Schedule(const LocalBatch& transforms, const BufferSizes& buffers, const Position& position);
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
  SmallVector<Stream, 1> outgoing;
  SmallVector<Stream, 1> incoming;
  SmallVector<Lane, 2> lanes;
  SmallVector<int, 2> lengths;  ///< Of the chunks that come by messages, stream after stream.
  Index shared_memory = 0;
  Index message_memory = 0;
  Index largest_message_chunk = 0;
  int message_slots = 0;
};

}  // namespace relayout::runtime
