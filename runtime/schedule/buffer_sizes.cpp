#include "runtime/schedule/buffer_sizes.hpp"

#include <algorithm>

#include "base/fail.hpp"
#include "runtime/kernels/kernels.hpp"

namespace relayout::runtime {
namespace {

constexpr Index kKiB = 1024;
/// A tile stays in the cache, and a square one still has lines long enough for the hardware
/// prefetcher.
constexpr Index kTile = 512 * kKiB;
/// Between hosts, the kernel's buffers need room in the cache too, and the link waits for each
/// tile.
constexpr Index kTileBetweenHosts = 256 * kKiB;
/// Smaller messages no longer fill a link, so fewer peers are served at once instead.
constexpr Index kLeastMessage = 32 * kKiB;
constexpr Index kLeastSharedChunk = 8 * kKiB;
/// A line has one element for this many bytes of a tile, which bounds the segment lists.
constexpr Index kTileBytesPerLineElement = 16;
constexpr Index kScratchPerLineElement = 2 * sizeof(Segment) + 2 * sizeof(void*);
/// Two tiles, half of one for each shuffler, and the lists.
constexpr Index kScratchTiles = 3 + kScratchPerLineElement / kTileBytesPerLineElement;
static_assert(kScratchPerLineElement % kTileBytesPerLineElement == 0);
constexpr Index kMailboxRoom = 256;
/// A tile's pieces may lie on both sides of a chunk's end, so a receiver must hold two at once.
constexpr Index kChunksOfATile = 2;

Index whole_lines(Index bytes) { return bytes / kCacheLine * kCacheLine; }

}  // namespace

Index Sizing::fragments(Index bytes) const {
  const Index least = std::min(eager_limit, kLeastFragment);
  return least > 0 ? round_up(bytes, least) / least : 1;
}

Index segment_bytes(const Sizing& sizing) {
  const Index wanted = kSharedDepth * kTile * sizing.most_threads * (sizing.most_host_ranks - 1);
  // Of a roomy workspace, one context leaves half to the others.
  const Index all = WorkspaceParts(sizing.workspace_bytes).shared;
  const Index room =
      std::max(all / 2, std::min(all, kTile)) - (sizing.most_host_ranks + 1) * kMailboxRoom;
  return whole_lines(
      std::clamp<Index>(room, 0, std::min(wanted, 4096 * kKiB * sizing.most_threads)));
}

BufferSizes::BufferSizes(const Sizing& sizing, int degree, Index element_bytes, bool may_share) {
  const WorkspaceParts parts(sizing.workspace_bytes);
  const Index scratch = parts.scratch / sizing.most_threads;
  const Index largest_tile = whole_lines(scratch / kScratchTiles);
  // A tile of one element needs next to no lists.
  constexpr Index kScratchElements = 4;
  if (element_bytes > whole_lines(scratch / kScratchElements)) {
    fail(ErrorCode::limit_exceeded, "elements of {} bytes need a workspace of {} bytes; it is {}",
         element_bytes,
         round_up(element_bytes, kCacheLine) * kScratchElements * 4 * sizing.most_threads,
         sizing.workspace_bytes);
  }
  const auto capped = [&](Index bytes) {
    return std::max(sizing.chunk_bytes > 0 ? std::min(bytes, sizing.chunk_bytes) : bytes,
                    element_bytes);
  };
  degree = std::max(degree, 1);

  if (degree >= sizing.least_merging_peers && element_bytes <= sizing.merge_bytes)
    merge_bytes = sizing.merge_bytes;
  const Index for_messages = parts.messages - (merge_bytes > 0 ? sizing.parcel_memory : 0);
  receives = sizing.most_receives - (merge_bytes > 0 ? sizing.parcel_receives() : 0);
  // An open package has a receive for its grant at one end, and at the other some for its chunks.
  const auto largest_with_open = [&](int packages) {
    const Index each = std::max<Index>((receives / packages - 1) / kChunksOfATile, 1);
    return sizing.eager_limit > 0 ? each * std::min(sizing.eager_limit, kLeastFragment)
                                  : parts.messages;
  };

  const Index for_packages = for_messages / (kSendDepth + kLeastReceiveDepth);
  constexpr Index kLargestMessage = Index{1} << 30;  // MPI counts are int.
  // A chunk has a tile for each thread.
  const Index tile = sizing.spans_hosts ? kTileBetweenHosts : kTile;
  const Index preferred = std::max(tile, std::min(tile, largest_tile) * sizing.most_threads);
  const Index wanted =
      std::min(sizing.chunk_bytes > 0 ? sizing.chunk_bytes : preferred, kLargestMessage);
  message_bytes = capped(whole_lines(std::min(
      {round_up(wanted, kCacheLine), for_packages, largest_with_open(1),
       std::max(std::min(for_packages / degree, largest_with_open(degree)), kLeastMessage)})));
  fragments = sizing.fragments(message_bytes);
  open_packages = static_cast<int>(
      std::min<Index>({for_packages / round_up(message_bytes, kCacheLine), degree,
                       std::max<Index>(receives / (kChunksOfATile * fragments + 1), 1)}));
  takes_turns = open_packages < degree;
  message_chunks = for_messages / round_up(message_bytes, kCacheLine);
  spans_hosts = sizing.spans_hosts;
  has_slow_links = sizing.has_slow_links;
  unasked_bytes = std::min(parts.unexpected / 2 / degree, kLargestMessage);

  tile_bytes = capped(std::min({tile, largest_tile, message_bytes}));
  if (may_share) {
    const Index room = whole_lines(segment_bytes(sizing) / kSharedDepth /
                                   std::min(degree, sizing.most_host_ranks - 1));
    if (room >= std::max(std::min(kLeastSharedChunk, tile_bytes), element_bytes)) {
      shared_bytes = capped(std::min(room, tile_bytes * sizing.most_threads));
      tile_bytes = std::min(tile_bytes, shared_bytes);
    }
  }
  line_limit =
      std::clamp<Index>(tile_bytes / kTileBytesPerLineElement, 1, tile_bytes / element_bytes);
  shuffle_bytes = std::max(whole_lines(tile_bytes / 2), kCacheLine);
}

int BufferSizes::receive_depth(Index outgoing, Index incoming, bool is_paced) const {
  const Index sending = std::min<Index>(outgoing, open_packages);
  const Index receiving = std::clamp<Index>(incoming, 1, open_packages);
  const Index by_memory = (message_chunks - kSendDepth * sending) / receiving;
  const Index by_receives = (receives - sending) / receiving / (is_paced ? fragments : 1);
  return static_cast<int>(std::clamp<Index>(std::min(by_memory, by_receives), kChunksOfATile,
                                            is_paced ? kMostReceiveDepth : kSendDepth));
}

Index BufferSizes::scratch_bytes() const {
  return 2 * round_up(tile_bytes, kCacheLine) + 2 * shuffle_bytes +
         round_up(line_limit * kScratchPerLineElement, kCacheLine);
}

}  // namespace relayout::runtime
