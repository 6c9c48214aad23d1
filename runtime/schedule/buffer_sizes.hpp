#pragma once

#include "runtime/schedule/buffer.hpp"

namespace relayout::runtime {

constexpr Index kDefaultWorkspace = Index{64} << 20;

/// What sizes buffers and messages. It is the same on all ranks.
struct Sizing {
  Index workspace_bytes = kDefaultWorkspace;
  Index chunk_bytes = 0;  ///< 0 leaves it to the transport.
  int most_threads = 1;
  int most_host_ranks = 1;
  bool spans_hosts = false;
  /// Then what goes between hosts is paced by its receiver, and cut into fragments.
  bool has_slow_links = false;
  int eager_limit = 0;                   ///< The largest fragment. With 0, chunks stay whole.
  Index most_receives = Index{1} << 30;  ///< The most that a rank may have posted.
  Index merge_bytes = 0;                 ///< The largest package in a parcel. 0 if there are none.
  Index parcel_memory = 0;               ///< The most that a rank's parcels take.
  Index least_merging_peers = 0;         ///< A plan with fewer for each rank has no parcels.

  Index parcel_receives() const { return std::max<Index>(most_receives / 2, 1); }
  /// The most messages that carry a chunk.
  Index fragments(Index bytes) const;
};

/// Smaller messages cost too much, even on a slow link.
constexpr int kLeastFragment = 16 << 10;

/// A parcel begins with one for each rank of its host, which tells where that rank's package is.
struct ParcelEntry {
  int offset;
  int bytes;
};
/// Parcels pay if they hold so many on average.
constexpr Index kPackagesPerParcel = 2;

/// How a workspace is divided for good.
struct WorkspaceParts {
  explicit constexpr WorkspaceParts(Index limit)
      : scratch(limit / 4),
        messages(limit / 8 * 3),
        shared(limit / 4),
        unexpected(limit / 8),
        parcels(limit / 16) {}

  Index scratch;  ///< For all threads.
  Index messages;
  Index shared;
  Index unexpected;  ///< What MPI holds of messages that came before their receives.
  /// Parcels take so much of the messages' part to be sent, and of the shared part for the inbox.
  Index parcels;
};

/// Chunks in flight on one package.
constexpr int kSendDepth = 2;
/// Unless it paces a package, a receiver has room for `kSendDepth`, and leaves the rest for MPI to
/// hold.
constexpr int kLeastReceiveDepth = 4;
/// Grants queue behind the data in the sockets of the way back, which hold some MiB.
constexpr int kMostReceiveDepth = 24;
constexpr int kSharedDepth = 4;

/// The sizes of tiles, chunks and buffers for one plan. They follow from agreed values alone, so
/// the two ends of a package cut it alike without talking.
struct BufferSizes {
  /// No rank sends to or receives from more peers than `degree`. Throws `Error` if the workspace is
  /// too small for the element.
  BufferSizes(const Sizing& sizing, int degree, Index element_bytes, bool may_share);

  /// For each thread.
  Index scratch_bytes() const;
  /// For a package that comes by messages, on a rank with so many. Only the receiver needs it.
  int receive_depth(Index outgoing, Index incoming, bool is_paced) const;

  Index tile_bytes = 0;
  Index line_limit = 0;     ///< The most elements on a tile's line, unless they are contiguous.
  Index shuffle_bytes = 0;  ///< For the steps of one `Shuffler`.
  Index message_bytes = 0;
  Index shared_bytes = 0;    ///< A chunk in shared memory; 0 if it is not used.
  int open_packages = 0;     ///< The most that go by messages at once, in each direction.
  Index message_chunks = 0;  ///< How many chunks all packages together have room for.
  /// A rank may send a peer one message of this size that it has not asked for, and may be as many
  /// bytes ahead of it with those of earlier exchanges.
  Index unasked_bytes = 0;
  /// Some rank may have more packages than `open_packages`, so no tile may wait for several
  /// senders.
  bool takes_turns = false;
  bool spans_hosts = false;
  bool has_slow_links = false;
  Index merge_bytes = 0;
  Index receives = 0;   ///< How many a rank may post, apart from those for parcels.
  Index fragments = 1;  ///< The most of a chunk on a slow link.
};

/// The room for chunks in each rank's shared segment.
Index segment_bytes(const Sizing& sizing);

}  // namespace relayout::runtime
