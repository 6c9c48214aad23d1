#include "runtime/schedule/chunks.hpp"

namespace relayout::runtime {
namespace {

class ChunkCutter {
 public:
  explicit ChunkCutter(Schedule& schedule) : schedule_(schedule) {}

  void run() {
    measure();
    place_buffers(schedule_.outgoing);
    place_buffers(schedule_.incoming);
  }

 private:
  using Packages = decltype(Schedule::outgoing);

  /// Goes through the pieces of groups as an exchange will. Calls `visit(package, bytes, first)`
  /// for those that travel, with `first` for the first of a chunk. Returns the tiles' area.
  template <class Visit>
  Index for_each_piece(Packages& packages, Range groups, Visit visit) {
    Index area = 0;
    for (TileCursor cursor(schedule_.groups_of(groups)); !cursor.done(); cursor.advance()) {
      const Tile& tile = cursor.tile();
      area += tile.area();
      for (const Part& part : schedule_.parts_of(*tile.group)) {
        if (part.package == kLocal) continue;
        const Index bytes = tile.piece_bytes(part);
        const bool first = bytes > room_[part.package];
        if (first) room_[part.package] = packages[part.package].limit;
        room_[part.package] -= bytes;
        if (bytes > 0) visit(part.package, bytes, first);
      }
    }
    return area;
  }

  /// Counts the bytes and chunks of each package, and notes the lengths of those that are received.
  void measure() {
    const auto count = [](Channel& channel, Index bytes, bool first) {
      channel.chunks += first ? 1 : 0;
      channel.bytes += bytes;
    };
    room_.assign(schedule_.outgoing.size(), 0);
    for (Package& package : schedule_.outgoing) {
      for_each_piece(
          schedule_.outgoing, package.groups,
          [&](int /*package*/, Index bytes, bool first) { count(package.channel, bytes, first); });
    }
    Packages& incoming = schedule_.incoming;
    room_.assign(incoming.size(), 0);
    SmallVector<SmallVector<int, 2>, 4> lengths(incoming.size());
    for (Lane& lane : schedule_.lanes) {
      lane.area = for_each_piece(incoming, lane.groups, [&](int package, Index bytes, bool first) {
        count(incoming[package].channel, bytes, first);
        if (incoming[package].shared) return;
        if (first) lengths[package].push_back(0);
        lengths[package].back() += static_cast<int>(bytes);
      });
    }
    for (const auto& some : lengths)
      schedule_.lengths.insert(schedule_.lengths.end(), some.begin(), some.end());
    const int* next = schedule_.lengths.data();
    for (size_t n = 0; n < incoming.size(); ++n)
      incoming[n].channel.lengths = std::exchange(next, next + lengths[n].size());
  }

  int depth(const Package& package) const {
    if (package.shared) return kSharedDepth;
    if (!package.channel.far || package.channel.outgoing) return kSendDepth;
    return schedule_.sizes.receive_depth(std::ssize(schedule_.outgoing),
                                         std::ssize(schedule_.incoming));
  }

  /// Message packages take turns in `window` slots. Shared packages have room of their own.
  void place_buffers(Packages& packages) {
    const auto room = [](const Channel& channel) {
      return std::min<Index>(channel.chunks, channel.depth) * channel.capacity;
    };
    SmallVector<int, 8> by_message;
    for (int n = 0; n < std::ssize(packages); ++n) {
      Channel& channel = packages[n].channel;
      channel.capacity = round_up(std::min(packages[n].limit, channel.bytes), kCacheLine);
      channel.depth = depth(packages[n]);
      if (packages[n].shared && channel.outgoing) {
        channel.offset = schedule_.shared_memory;
        schedule_.shared_memory += room(channel);
      } else if (!packages[n].shared && channel.chunks > 0) {
        by_message.push_back(n);
        schedule_.largest_message_chunk =
            std::max(schedule_.largest_message_chunk, channel.capacity);
      }
    }
    const size_t window = schedule_.sizes.window;
    for (size_t first = 0; first < std::min(window, by_message.size()); ++first) {
      Index bytes = 0;
      for (size_t n = first; n < by_message.size(); n += window) {
        Package& package = packages[by_message[n]];
        package.after = n == first ? -1 : by_message[n - window];
        package.channel.slot = schedule_.message_slots;
        package.channel.offset = schedule_.message_memory;
        bytes = std::max(bytes, room(package.channel));
      }
      ++schedule_.message_slots;
      schedule_.message_memory += bytes;
    }
  }

  Schedule& schedule_;
  SmallVector<Index, 8> room_;  ///< Left in each package's last chunk.
};

}  // namespace

void lay_out_chunks(Schedule& schedule) { ChunkCutter(schedule).run(); }

}  // namespace relayout::runtime
