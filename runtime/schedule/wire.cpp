#include "runtime/schedule/wire.hpp"

#include <cassert>

namespace relayout::runtime {
namespace {

#ifdef NDEBUG
constexpr bool kSigns = false;
#else
constexpr bool kSigns = true;
#endif

/// A hash of all that the two ends of a package assume of one piece.
std::uint32_t sign(const Tile& tile, const Part& part, const PiecePlace& place, Index sender,
                   Index receiver) {
  const Group& group = *tile.group;
  const Selection piece = tile.piece(part);
  std::uint64_t hash = 0;
  for (const Index value :
       {sender, receiver, Index{group.member->number}, Index{place.chunk}, place.offset,
        place.bytes, tile.layer, piece.positions[kRows].begin, piece.positions[kRows].end,
        piece.positions[kCols].begin, piece.positions[kCols].end})
    hash = mix(hash, value);
  for (const int axis : wire_order(group)) hash = mix(hash, axis);
  return static_cast<std::uint32_t>(hash);
}

}  // namespace

void measure_chunks(Schedule& schedule, int rank) {
  for (const Coordinate side : {kSource, kTarget}) {
    auto& packages = side == kSource ? schedule.outgoing : schedule.incoming;
    for_each_piece(
        schedule, side, [&](const Tile& tile, const Part& part, const PiecePlace& place) {
          if (part.package == kLocal) return;
          Package& package = packages[part.package];
          Channel& channel = package.channel;
          assert(place.bytes <= package.limit);
          if (place.offset == 0) package.lengths.push_back(0);
          package.lengths.back() += static_cast<int>(place.bytes);
          channel.bytes += place.bytes;
          if (kSigns) {
            schedule.signature += side == kSource ? sign(tile, part, place, rank, channel.peer)
                                                  : -sign(tile, part, place, channel.peer, rank);
          }
        });
    for (Package& package : packages) {
      package.channel.chunks = std::ssize(package.lengths);
      package.channel.lengths = package.lengths.data();
      if (side == kSource) schedule.sent_bytes += package.channel.bytes;
      if (side == kTarget && package.channel.bytes > 0) ++schedule.senders;
    }
  }
}

}  // namespace relayout::runtime
