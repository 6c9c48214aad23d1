#include "runtime/schedule.hpp"

#include <cmath>
#include <numeric>

namespace relayout::runtime {
namespace {

using planning::divide_up;
using planning::kTarget;

/// Stretches of a page or more are written as fast on their own.
constexpr Index kLongStretch = 4096;

/// A transpose goes across the lines in bands of this many tiles. Along whole lines, it would lose
/// the source's address translations before it came back to the same pages.
constexpr Index kTilesPerBand = 4;

/// Cuts `size` into equal lengths of at most `most`, on whole vectors where that fits.
Index balanced(Index size, Index most) {
  constexpr Index kUnit = 16;
  if (size <= most) return size;
  if (most < 2 * kUnit) return most;
  return round_up(divide_up(size, divide_up(size, most / kUnit * kUnit)), kUnit);
}

/// A product with all that decides its place. Sender and receiver sort by the same values.
struct Entry {
  int sequence;  ///< Its outgoing stream, or its lane.
  int member;
  std::array<int, 4> classes;  ///< Target across, target along, source across, source along.
  bool merged;
  int stream;
  const Product* product;

  auto group_key() const { return std::tie(sequence, member, classes[0], classes[1], classes[2]); }
  bool operator<(const Entry& other) const {
    return std::tie(sequence, member, classes) <
           std::tie(other.sequence, other.member, other.classes);
  }
};

class ScheduleBuilder {
 public:
  ScheduleBuilder(Schedule& schedule, const std::deque<Share>& shares, int rank, int ranks,
                  const SharedTransport* shared)
      : schedule_(schedule),
        geometry_(schedule.geometry),
        shares_(shares),
        rank_(rank),
        ranks_(ranks),
        shared_(shared) {}

  void build() {
    std::vector<Entry> sends = list(true);
    const std::vector<Range> stream_groups = form_groups(sends, std::ssize(schedule_.outgoing));
    for (size_t n = 0; n < stream_groups.size(); ++n)
      schedule_.outgoing[n].groups = stream_groups[n];

    std::vector<Entry> receives = list(false);
    assign_lanes(receives);
    const int local_lane = static_cast<int>(schedule_.incoming.size());
    const std::vector<Range> lane_groups = form_groups(receives, local_lane + 1);
    for (int n = 0; n <= local_lane; ++n) {
      if (!lane_groups[n].empty()) schedule_.lanes.push_back({lane_groups[n], 0, n == local_lane});
    }

    measure();
    place_buffers(schedule_.outgoing);
    place_buffers(schedule_.incoming);
  }

 private:
  bool merges(const Share& share, const IndexSet& along) const {
    const Fragmentation& cuts =
        share.fragmentation[share.orientation.target_along][along.target_class];
    return geometry_.may_merge && !share.mask.active() && !share.orientation.silent &&
           cuts.sets > 1 && cuts.sets <= kMostParts &&
           cuts.size * share.target.element_bytes() / cuts.stretches < kLongStretch;
  }

  /// Makes the streams of one direction, by distance round the ring of ranks. Everyone works
  /// through them in that order, so the nearest unfinished stream is open at both its ends.
  std::vector<Entry> list(bool outgoing) {
    std::vector<Entry> entries;
    std::vector<int> distances;
    for (int member = 0; member < std::ssize(shares_); ++member) {
      const Share& share = shares_[member];
      const int d = share.orientation.target_along;
      if (share.orientation.silent && outgoing) continue;
      for (const Product& product : outgoing ? share.sends : share.receives) {
        const IndexSet& along = *product.sets[d];
        const IndexSet& across = *product.sets[1 - d];
        const int distance = share.orientation.silent
                                 ? 0
                                 : (ranks_ + (outgoing ? 1 : -1) * (product.peer - rank_)) % ranks_;
        if (distance > 0 && (distances.empty() || distances.back() != distance))
          distances.push_back(distance);
        entries.push_back(
            {0,
             member,
             {across.target_class, along.target_class, across.source_class, along.source_class},
             merges(share, along),
             distance,
             &product});
      }
    }
    std::sort(distances.begin(), distances.end());
    distances.erase(std::unique(distances.begin(), distances.end()), distances.end());
    for (const int distance : distances) {
      Stream stream;
      stream.channel.peer = (ranks_ + rank_ + (outgoing ? distance : -distance)) % ranks_;
      stream.channel.outgoing = outgoing;
      stream.shared = geometry_.shared_bytes > 0 && shared_->reaches(stream.channel.peer);
      stream.limit = stream.shared ? geometry_.shared_bytes : geometry_.message_bytes;
      (outgoing ? schedule_.outgoing : schedule_.incoming).push_back(stream);
    }
    for (Entry& entry : entries) {
      const auto found = std::lower_bound(distances.begin(), distances.end(), entry.stream);
      entry.stream = entry.stream == 0 ? kLocal : static_cast<int>(found - distances.begin());
      if (outgoing) entry.sequence = entry.stream;
    }
    std::sort(entries.begin(), entries.end());
    return entries;
  }

  /// Calls `visit(span of entries)` for each group of sorted entries.
  template <class Visit>
  static void for_each_group(std::vector<Entry>& entries, Visit visit) {
    for (auto first = entries.begin(); first != entries.end();) {
      auto last = first + 1;
      while (first->merged && last != entries.end() && last->group_key() == first->group_key())
        ++last;
      visit(std::span(first, last));
      first = last;
    }
  }

  /// Streams that meet in a group share a lane, which is named after one of them.
  void assign_lanes(std::vector<Entry>& entries) const {
    const int local_lane = static_cast<int>(schedule_.incoming.size());
    std::vector<int> parent(local_lane + 1);
    std::iota(parent.begin(), parent.end(), 0);
    const auto root = [&](int lane) {
      while (parent[lane] != lane) lane = parent[lane] = parent[parent[lane]];
      return lane;
    };
    for_each_group(entries, [&](std::span<Entry> group) {
      int lane = local_lane;
      for (const Entry& entry : group) {
        if (entry.stream == kLocal) continue;
        if (lane != local_lane) parent[root(entry.stream)] = root(lane);
        lane = entry.stream;
      }
      for (Entry& entry : group) entry.sequence = lane;
    });
    for (Entry& entry : entries) entry.sequence = root(entry.sequence);
    std::stable_sort(entries.begin(), entries.end(),
                     [](const Entry& a, const Entry& b) { return a.sequence < b.sequence; });
  }

  /// Returns the groups of each sequence.
  std::vector<Range> form_groups(std::vector<Entry>& entries, Index sequences) {
    std::vector<Range> ranges(sequences);
    for_each_group(entries, [&](std::span<Entry> members) {
      const Entry& first = members.front();
      const Share& share = shares_[first.member];
      const int d = share.orientation.target_along;
      const IndexSet& along = *first.product->sets[d];
      const Index first_part = std::ssize(schedule_.parts);
      for (const Entry& entry : members) {
        schedule_.parts.push_back(
            {entry.product->sets[d], entry.product->source_cell, entry.stream});
      }
      const Range span =
          first.merged ? planning::window(share.target.layout(), d).local_range(along.target_class)
                       : Range{0, along.size};
      Group group = {&share,
                     first.product->target_cell,
                     first.merged,
                     first.product->sets[1 - d],
                     {first_part, std::ssize(schedule_.parts)},
                     span,
                     0,
                     0};
      shape_tiles(group, along);
      Range& range = ranges[first.sequence];
      if (range.empty()) range.begin = std::ssize(schedule_.groups);
      schedule_.groups.push_back(group);
      range.end = std::ssize(schedule_.groups);
    });
    return ranges;
  }

  /// Whole lines where source and target run the same way, and near squares where they do not.
  void shape_tiles(Group& group, const IndexSet& along) const {
    const Index area = geometry_.tile_bytes / group.share->target.element_bytes();
    Index length = geometry_.line_limit;
    if (group.share->orientation.transposing()) {
      const auto side = static_cast<Index>(std::sqrt(static_cast<double>(2 * area)));
      length = std::min(length, std::max(side, area / group.lines->size));
    } else if (!group.merged && along.runs.size() == 1 && along.head == 1 &&
               along.runs[0].count == 1) {
      length = area;
    }
    group.tile_length = balanced(group.span.size(), length);
    group.tile_lines = balanced(group.lines->size, area / group.tile_length);
  }

  /// Counts the bytes and chunks of each stream, by going through its pieces as an exchange will.
  void measure() {
    const auto count = [&](std::vector<Stream>& streams, Range groups) {
      Index area = 0;
      for (TileCursor cursor(schedule_.groups_of(groups)); !cursor.done(); cursor.advance()) {
        const Tile& tile = cursor.tile();
        area += tile.area();
        for (const Part& part : schedule_.parts_of(*tile.group)) {
          if (part.stream == kLocal) continue;
          const Index bytes = tile.piece_bytes(part);
          Stream& stream = streams[part.stream];
          if (bytes > room_[part.stream]) {
            ++stream.channel.chunks;
            room_[part.stream] = stream.limit;
          }
          room_[part.stream] -= bytes;
          stream.bytes += bytes;
        }
      }
      return area;
    };
    room_.assign(schedule_.outgoing.size(), 0);
    for (const Stream& stream : schedule_.outgoing) count(schedule_.outgoing, stream.groups);
    room_.assign(schedule_.incoming.size(), 0);
    for (Lane& lane : schedule_.lanes) lane.area = count(schedule_.incoming, lane.groups);
  }

  /// Message streams take turns in `window` slots. Shared streams have room of their own.
  void place_buffers(std::vector<Stream>& streams) {
    std::vector<int> by_message;
    Index shared_memory = 0;
    for (int n = 0; n < std::ssize(streams); ++n) {
      Channel& channel = streams[n].channel;
      channel.capacity = round_up(std::min(streams[n].limit, streams[n].bytes), kCacheLine);
      if (streams[n].shared) {
        channel.offset =
            std::exchange(shared_memory, shared_memory + kSharedDepth * channel.capacity);
      } else if (channel.chunks > 0) {
        by_message.push_back(n);
      }
    }
    const size_t window = geometry_.window;
    for (size_t first = 0; first < std::min(window, by_message.size()); ++first) {
      Index bytes = 0;
      for (size_t n = first; n < by_message.size(); n += window) {
        Stream& stream = streams[by_message[n]];
        stream.after = n == first ? -1 : by_message[n - window];
        stream.channel.slot = schedule_.message_slots;
        stream.channel.offset = schedule_.message_memory;
        bytes = std::max(
            bytes, std::min<Index>(stream.channel.chunks, kMessageDepth) * stream.channel.capacity);
      }
      ++schedule_.message_slots;
      schedule_.message_memory += bytes;
    }
  }

  Schedule& schedule_;
  const Geometry& geometry_;
  const std::deque<Share>& shares_;
  int rank_;
  int ranks_;
  const SharedTransport* shared_;
  std::vector<Index> room_;  ///< Left in each stream's last chunk.
};

}  // namespace

Selection Tile::piece(const Part& part) const {
  const int d = group->share->orientation.target_along;
  Selection selection;
  selection.sets[d] = part.set;
  selection.sets[1 - d] = group->lines;
  selection.positions[d] = group->merged ? Range{part.set->position_of(kTarget, span.begin),
                                                 part.set->position_of(kTarget, span.end)}
                                         : span;
  selection.positions[1 - d] = lines;
  return selection;
}

Index Tile::piece_bytes(const Part& part) const {
  const Share& share = *group->share;
  return share.kept_elements(piece(part)) * share.target.element_bytes();
}

TileCursor::TileCursor(std::span<const Group> groups) : end_(groups.data() + groups.size()) {
  enter(groups.data());
}

void TileCursor::enter(const Group* group) {
  tile_.group = group;
  if (done()) return;
  tile_.span = {group->span.begin, group->span.begin + group->tile_length};
  tile_.lines = {0, group->tile_lines};
}

void TileCursor::advance() {
  const Group& group = *tile_.group;
  const auto step = [](Index from, Index length, Index end) {
    return Range{from, std::min(from + length, end)};
  };
  const Index band_length = group.share->orientation.transposing()
                                ? kTilesPerBand * group.tile_length
                                : group.span.size();
  const Range band = step(tile_.span.begin - (tile_.span.begin - group.span.begin) % band_length,
                          band_length, group.span.end);
  if (tile_.span.end < band.end) {
    tile_.span = step(tile_.span.end, group.tile_length, band.end);
  } else if (tile_.lines.end < group.lines->size) {
    tile_.span = step(band.begin, group.tile_length, band.end);
    tile_.lines = step(tile_.lines.end, group.tile_lines, group.lines->size);
  } else if (band.end < group.span.end) {
    tile_.span = step(band.end, group.tile_length, group.span.end);
    tile_.lines = {0, group.tile_lines};
  } else {
    enter(&group + 1);
  }
}

Schedule::Schedule(const std::deque<Share>& shares, const Geometry& sizes, int rank, int ranks,
                   const SharedTransport* shared)
    : geometry(sizes) {
  ScheduleBuilder(*this, shares, rank, ranks, shared).build();
}

Index Schedule::memory_bytes() const {
  return static_cast<Index>(parts.size() * sizeof(Part) + groups.size() * sizeof(Group) +
                            (outgoing.size() + incoming.size()) * sizeof(Stream));
}

}  // namespace relayout::runtime
