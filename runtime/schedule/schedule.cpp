#include "runtime/schedule/schedule.hpp"

#include <cassert>
#include <numeric>
#include <unordered_map>

#include "runtime/schedule/buffer_places.hpp"
#include "runtime/schedule/formats.hpp"
#include "runtime/schedule/wire.hpp"

namespace relayout::runtime {
namespace {

/// A product with all that decides its place. Sender and receiver sort by the same values.
struct Entry {
  int sequence;  ///< Its outgoing package, or its lane.
  int member;
  std::array<std::uint64_t, 2>
      stacked;                 ///< A number for the classes of those axes: target, source.
  std::array<int, 4> classes;  ///< Target across, target along, source across, source along.
  Index stretch;               ///< 0 unless it is merged.
  int package;
  const Product* product;
  std::uint64_t face = 0;  ///< Its `face_key`, if faces are paired.

  auto group_key() const {
    return std::tie(sequence, member, stacked, classes[0], classes[1], classes[2]);
  }
  bool operator<(const Entry& other) const {
    return std::tie(sequence, member, stacked, classes, face, product) <
           std::tie(other.sequence, other.member, other.stacked, other.classes, other.face,
                    other.product);
  }
};

using Entries = SmallVector<Entry, 8>;
template <class T>
using Few = SmallVector<T, 8>;

class ScheduleBuilder {
 public:
  ScheduleBuilder(Schedule& schedule, Terms terms, const Position& position)
      : schedule_(schedule),
        sizes_(schedule.sizes),
        members_(schedule.members.span()),
        terms_(terms),
        sums_(std::ranges::any_of(members_, [](const Member& one) { return one.needs & kAdds; })),
        rank_(position.rank),
        ranks_(position.ranks),
        position_(position) {}

  void build() {
    Entries sends = list(kSource);
    const Few<Range> package_groups = form_groups(sends, std::ssize(schedule_.outgoing));
    for (size_t n = 0; n < package_groups.size(); ++n)
      schedule_.outgoing[n].groups = package_groups[n];
    schedule_.sent_groups = std::ssize(schedule_.groups);

    Entries receives = list(kTarget);
    assign_lanes(receives);
    const int local_lane = static_cast<int>(schedule_.incoming.size());
    const Few<Range> lane_groups = form_groups(receives, local_lane + 1);
    for (int n = 0; n <= local_lane; ++n) {
      if (!lane_groups[n].empty()) schedule_.lanes.push_back({lane_groups[n], n == local_lane});
    }
    if (sums_) set_gates(receives);
  }

 private:
  /// What a format that joins products must serve. One sum in the batch orders all packages.
  Needs needs_of(const Member& member) const { return member.needs | (sums_ ? kAdds : Needs{0}); }

  /// They tell a rank's cells apart. Numbered boxes go by their numbers, as a sum's terms do, and
  /// as neighbours mostly have near ones.
  static std::array<std::uint64_t, 2> stacked_classes(const Member& member,
                                                      const Product& product) {
    const Products& products = *member.products;
    const planning::Axes& targets = products.target.layout().distribution().axes;
    const planning::Axes& sources = products.source.layout().distribution().axes;
    std::array<std::uint64_t, 2> numbers = {};
    for (int n = products.axis_count - 1; n >= 2; --n) {
      const int d = member.orientation.axes[n];
      const IndexSet& set = products.set(product, d);
      numbers = {numbers[0] * targets[d].classes() + set.target_class,
                 numbers[1] * sources[products.axes[d]].classes() + set.source_class};
    }
    if (!products.has(kNumbered)) return numbers;
    const auto first_of_source = std::ranges::find(products.axes, 0) - products.axes.begin();
    const planning::Owners& to = *products.target.layout().distribution().owners;
    const planning::Owners& from = *products.source.layout().distribution().owners;
    if (to.is_numbered()) numbers[0] = to.number_of_class(products.set(product, 0).target_class);
    if (from.is_numbered() && product.term != Term::none) {
      numbers[1] = from.number_of_class(
          products.set(product, static_cast<int>(first_of_source)).source_class);
    }
    return numbers;
  }

  /// `distance` stands for the package until those are numbered.
  Entry make_entry(const Member& member, const Product& product, int distance) {
    const Products& products = *member.products;
    const IndexSet& along = member.set(product, member.orientation.target_along);
    const IndexSet& across = member.set(product, 1 - member.orientation.target_along);
    Entry entry = {0, member.number, {}, {products.bundle(product).number}, 0, distance, &product};
    // The products of lists come in the order in which their receiver has asked for them.
    if (!products.has(kListed)) {
      entry.stacked = stacked_classes(member, product);
      entry.classes = {across.target_class, along.target_class, across.source_class,
                       along.source_class};
    }
    if (formats.merged_tiles.serves(needs_of(member))) {
      const std::pair subject(&member, along.target_class);
      if (std::exchange(stretch_subject_, subject) != subject || products.is_irregular())
        stretch_ = mean_stretch(member, product);
      if (formats.merged_tiles.is_taken(needs_of(member), member, product, stretch_, sizes_))
        entry.stretch = stretch_;
    }
    if (formats.paired_faces.serves(needs_of(member)) && (distance > 0 || !product.stays))
      entry.face = face_key(member, product);
    return entry;
  }

  bool are_paired(const Entry& a, const Entry& b) const {
    const Member& member = members_[a.member];
    return a.face != 0 && a.face == b.face && a.group_key() == b.group_key() &&
           a.package == b.package &&
           formats.paired_faces.is_taken(needs_of(member), member, *a.product, *b.product);
  }

  /// Makes the packages of one direction, by distance round the ring of ranks. Everyone works
  /// through them in that order, so the nearest unfinished package is open at both its ends. If
  /// those of a sum have to take turns, they go by rank, as their terms are added.
  Entries list(Coordinate side) {
    const bool outgoing = side == kSource;
    const bool by_rank = sums_ && sizes_.takes_turns;
    Entries entries;
    Few<int> distances;
    for (const Member& member : members_) {
      const bool sends_nothing = member.orientation.alpha_is_zero;
      if (sends_nothing && outgoing) continue;
      for (const Product& product : outgoing ? member.products->sends : member.products->receives) {
        if ((product.term == Term::rim) != (terms_ == Terms::of_rims)) continue;
        const int distance = sends_nothing || product.peer == rank_ ? 0
                             : by_rank
                                 ? product.peer + 1
                                 : (ranks_ + (outgoing ? 1 : -1) * (product.peer - rank_)) % ranks_;
        if (distance > 0 && (distances.empty() || distances.back() != distance))
          distances.push_back(distance);
        entries.push_back(make_entry(member, product, distance));
      }
    }
    std::sort(distances.begin(), distances.end());
    distances.erase(std::unique(distances.begin(), distances.end()), distances.end());
    for (const int distance : distances) {
      Package& package = (outgoing ? schedule_.outgoing : schedule_.incoming).emplace_back();
      package.channel.peer =
          by_rank ? distance - 1 : (ranks_ + rank_ + (outgoing ? distance : -distance)) % ranks_;
      package.channel.outgoing = outgoing;
      package.channel.is_paced = sizes_.has_slow_links && position_.is_far(package.channel.peer);
      package.channel.takes_turns = sizes_.takes_turns;
      if (sizes_.shared_bytes > 0 &&
          std::ranges::binary_search(position_.sharers, package.channel.peer))
        package.route = Route::ring;
      package.limit = package.route == Route::ring ? sizes_.shared_bytes : sizes_.message_bytes;
    }
    for (Entry& entry : entries) {
      const auto found = std::lower_bound(distances.begin(), distances.end(), entry.package);
      entry.package = entry.package == 0 ? kLocal : static_cast<int>(found - distances.begin());
      if (outgoing) entry.sequence = entry.package;
    }
    std::sort(entries.begin(), entries.end());
    return entries;
  }

  /// Calls `visit(span of entries)` for each group of sorted entries.
  template <class Visit>
  void for_each_group(Entries& entries, Visit visit) const {
    for (auto first = entries.begin(); first != entries.end();) {
      auto last = first + 1;
      while (first->stretch > 0 && last != entries.end() && last->group_key() == first->group_key())
        ++last;
      if (last != entries.end() && are_paired(*first, *last)) ++last;
      visit(std::span(&*first, last - first));
      first = last;
    }
  }

  /// Packages that meet in a group share a lane, which is named after one of them.
  void assign_lanes(Entries& entries) const {
    const int local_lane = static_cast<int>(schedule_.incoming.size());
    Few<int> parent(local_lane + 1);
    std::iota(parent.begin(), parent.end(), 0);
    const auto root = [&](int lane) {
      while (parent[lane] != lane) lane = parent[lane] = parent[parent[lane]];
      return lane;
    };
    for_each_group(entries, [&](std::span<Entry> group) {
      int lane = local_lane;
      for (const Entry& entry : group) {
        if (entry.package == kLocal) continue;
        if (lane != local_lane) parent[root(entry.package)] = root(lane);
        lane = entry.package;
      }
      for (Entry& entry : group) entry.sequence = lane;
    });
    for (Entry& entry : entries) entry.sequence = root(entry.sequence);
    std::sort(entries.begin(), entries.end());
  }

  /// Returns the groups of each sequence.
  Few<Range> form_groups(Entries& entries, Index sequences) {
    Few<Range> ranges(sequences);
    for_each_group(entries, [&](std::span<Entry> parts) {
      const Entry& first = parts.front();
      const Member& member = members_[first.member];
      const bool merged = first.stretch > 0;
      const int d = member.orientation.target_along;
      const IndexSet& along = member.set(*first.product, d);
      const Index first_part = std::ssize(schedule_.parts);
      for (const Entry& entry : parts) {
        schedule_.parts.push_back({&member.set(*entry.product, d), entry.product->source_cell,
                                   entry.package, entry.product->stays});
      }
      Group group = {
          .member = &member,
          .target_cell = first.product->target_cell,
          .term = first.product->term,
          .merged = merged,
          .stretch = first.stretch,
          .lines = &member.set(*first.product, 1 - d),
          .parts = {first_part, std::ssize(schedule_.parts)},
          .span = merged ? member.merged_span(*first.product) : Range{0, along.size},
          .stack = member.products->has(kStacked) ? &schedule_.stacks.emplace_front() : nullptr};
      assert(group.parts.size() <= kMostParts && (!merged || group.span.begin >= 0));
      for (int n = 2; n < member.products->axis_count; ++n)
        group.stack->sets[group.stack->count++] = &member.set(*first.product, n);
      BufferSizes sizes = sizes_;
      // With small tiles, few faces are parted from their opposite ones by the end of a chunk.
      if (!merged && parts.size() > 1) {
        const Index element_bytes = member.products->target.element_bytes();
        sizes.tile_bytes = std::max(sizes.tile_bytes / 8, element_bytes);
        sizes.line_limit = std::min(sizes.line_limit, sizes.tile_bytes / element_bytes);
      }
      group.in_bricks = formats.bricks.is_taken(member.needs, group);
      shape_tiles(group, along, sizes);
      Range& range = ranges[first.sequence];
      if (range.empty()) range.begin = std::ssize(schedule_.groups);
      schedule_.groups.push_back(group);
      range.end = std::ssize(schedule_.groups);
    });
    return ranges;
  }

  /// Nothing is merged in a sum, so the entries are the last groups.
  void set_gates(const Entries& entries) {
    std::unordered_map<const Product*, int> groups;
    for (const Entry& entry : entries)
      groups.emplace(entry.product, schedule_.groups.size() - entries.size() + groups.size());
    for (const Member& member : members_) {
      if (member.orientation.alpha_is_zero) continue;
      for (const auto [earlier, later, in_step] : member.products->precedences) {
        const auto waiting = groups.find(&member.products->receives[later]);
        if (waiting == groups.end()) continue;
        // The precedences of one product follow one another.
        Range& gates = schedule_.groups[waiting->second].gates;
        if (gates.empty()) gates.begin = std::ssize(schedule_.gates);
        schedule_.gates.push_back({groups.at(&member.products->receives[earlier]), in_step});
        gates.end = std::ssize(schedule_.gates);
      }
    }
  }

  Schedule& schedule_;
  const BufferSizes& sizes_;
  std::span<const Member> members_;
  Terms terms_;
  bool sums_;
  int rank_;
  int ranks_;
  const Position& position_;
  // The last `mean_stretch`. Of a regular member, it depends only on the target's class.
  std::pair<const Member*, int> stretch_subject_ = {};
  Index stretch_ = 0;
};

}  // namespace

Schedule::Schedule(std::span<const Member> batch, Terms terms, const BufferSizes& buffers,
                   const Position& position)
    : sizes(buffers), members(batch.begin(), batch.end()) {
  for (Member& member : members) {
    member.number = static_cast<int>(&member - members.data());
    member.needs = member.products->needs | member.orientation.needs() |
                   (sizes.takes_turns ? kTakesTurns : Needs{0});
  }
  ScheduleBuilder(*this, terms, position).build();
  measure_chunks(*this, position.rank);
  place_buffers(*this, position);
}

Index Schedule::memory_bytes() const {
  size_t bytes = members.size() * sizeof(Member) + parts.size() * sizeof(Part) +
                 groups.size() * sizeof(Group) + gates.size() * sizeof(Gate) +
                 parcels.size() * sizeof(Parcel) + std::ranges::distance(stacks) * sizeof(Stack);
  for (const Coordinate side : {kSource, kTarget}) {
    for (const Package& package : packages(side))
      bytes += sizeof(Package) + package.lengths.size() * sizeof(int);
  }
  return static_cast<Index>(bytes);
}

}  // namespace relayout::runtime
