#include "runtime/executor/script.hpp"

#include "runtime/executor/brick.hpp"

namespace relayout::runtime {
namespace {

/// A script grows with the array, unlike a schedule.
constexpr size_t kMostMoves = 2048;
/// Beyond this, several threads gain more than a script does.
constexpr Index kMostBytesWithThreads = Index{1} << 20;

bool has_halo(const LocalTransform* transform) {
  return transform->target.layout().distribution().halo.any();
}

bool suits(const LocalTransform* transform) {
  return (transform->in_place || (has_halo(transform) && !transform->large)) && !transform->sums &&
         !transform->is_irregular() && transform->missing == Missing::error &&
         transform->arithmetic[0].kernel == kernels().copy && transform->convert == nullptr &&
         !transform->mask.active() && !transform->orientation.transposing() &&
         transform->source.patches().size() <= 1 && transform->target.patches().size() <= 1;
}

}  // namespace

class Script::Compiler {
 public:
  Compiler(Script& script, const Stage& stage, const Schedule& schedule)
      : script_(script), stage_(stage), schedule_(schedule) {}

  bool compile(int threads) {
    Index bytes = 0;
    for (const auto* packages : {&schedule_.outgoing, &schedule_.incoming}) {
      for (const Package& package : *packages) {
        if (package.after >= 0) return false;
        if (package.channel.chunks > package.channel.depth) wave_chunks_ = kSendDepth;
        bytes += package.channel.bytes;
      }
    }
    // Another rank's merged tiles might wait for chunks of different waves. A halo has none.
    if (wave_chunks_ == kSendDepth && !std::ranges::all_of(stage_.transforms, has_halo))
      return false;
    if (threads > 1 && bytes > 2 * kMostBytesWithThreads) return false;

    filled_.assign(schedule_.outgoing.size(), {});
    for (const Package& package : schedule_.outgoing) add_groups(package.groups, kSource);
    filled_.assign(schedule_.incoming.size(), {});
    for (const Lane& lane : schedule_.lanes) add_groups(lane.groups, kTarget);
    return moves_ <= kMostMoves;
  }

 private:
  /// How far a package has come.
  struct Filled {
    Index chunks = 0;
    Index room = 0;
    size_t place = 0;  ///< Of its last chunk, in that's wave.
  };

  /// `side` is where this rank's array is.
  void add_groups(Range groups, Coordinate side) {
    for (TileCursor cursor(schedule_.groups_of(groups)); !cursor.done() && moves_ <= kMostMoves;) {
      const Tile& tile = cursor.tile();
      const std::span<const Part> parts = schedule_.parts_of(*tile.group);
      const auto is_there = [&](const Part& part) {
        return tile.group->transform->in_place && part.stays;
      };
      for (const Part& part : parts) {
        if (!is_there(part) && tile.piece_bytes(part) > 0) add_piece(tile, part, side);
      }
      std::ranges::all_of(parts, is_there) ? cursor.skip_group() : cursor.advance();
    }
  }

  void add_piece(const Tile& tile, const Part& part, Coordinate side) {
    const LocalTransform& transform = *tile.group->transform;
    const auto member = static_cast<int>(std::ranges::find(stage_.transforms, &transform) -
                                         stage_.transforms.begin());
    const Brick piece(tile, tile.piece(part));
    std::array<Volume, 2> volumes = {};
    std::array<Moves::Address, 2> starts = {};
    for (const Coordinate end : {kSource, kTarget}) {
      if (end != side && part.package != kLocal) continue;
      volumes[end] = piece.in_cell(end, 0);
      starts[end] = {2 * member + end, 0};
    }
    Moves* moves = &script_.local_;
    if (part.package != kLocal) {
      const Stack* const stack = tile.group->stack;
      Permutation order = transform.orientation.axes;
      std::swap(order[0], order[transform.orientation.source_along]);
      // Only distances are taken from its address.
      volumes[1 - side] = piece.packed(
          volumes[side].data,
          stack != nullptr && stack->in_bricks ? transform.orientation.source_order : order,
          transform.sent_bytes);
      moves = &take_room(part.package, tile.piece_bytes(part), side, starts[1 - side]).moves;
    }
    piece.for_each_nest(volumes[kSource], volumes[kTarget], [&](const Nest& nest) {
      if (++moves_ > kMostMoves) return;
      moves->add(
          nest,
          {starts[kSource].place, starts[kSource].offset + (nest.from() - volumes[kSource].data)},
          {starts[kTarget].place, starts[kTarget].offset + (nest.to() - volumes[kTarget].data)});
    });
  }

  Wave& take_room(int package, Index bytes, Coordinate side, Moves::Address& start) {
    std::vector<Wave>& waves = side == kSource ? script_.sends_ : script_.receives_;
    Filled& filled = filled_[package];
    const bool is_new = bytes > filled.room;
    if (is_new)
      filled = {filled.chunks + 1,
                (side == kSource ? schedule_.outgoing : schedule_.incoming)[package].limit};
    const auto number = static_cast<size_t>((filled.chunks - 1) / wave_chunks_);
    waves.resize(std::max(waves.size(), number + 1));
    std::vector<Wave::Chunk>& chunks = waves[number].chunks;
    if (is_new) {
      filled.place = chunks.size();
      chunks.push_back({package, filled.chunks - 1, 0});
      script_.places_.resize(std::max(script_.places_.size(), script_.arrays_ + chunks.size()));
    }
    start = {static_cast<int>(script_.arrays_ + filled.place), chunks[filled.place].bytes};
    chunks[filled.place].bytes += bytes;
    filled.room -= bytes;
    return waves[number];
  }

  Script& script_;
  const Stage& stage_;
  const Schedule& schedule_;
  Index wave_chunks_ = kMostReceiveDepth;
  std::vector<Filled> filled_;
  size_t moves_ = 0;
};

bool Script::take_arrays(const Stage& stage) {
  bool same = !strides_.empty();
  if (!same) {
    arrays_ = 2 * stage.transforms.size();
    places_.resize(arrays_);
    strides_.resize(arrays_ * (kMaxAxes + 1));
  }
  Index* known = strides_.data();
  const auto note = [&](Index value) { same = std::exchange(*known++, value) == value && same; };
  Moves::Place* place = places_.data();
  for (const LocalTransform* const transform : stage.transforms) {
    note(transform->in_place ? 1 : 0);
    for (const Storage* const storage : {&transform->source, &transform->target}) {
      for (const Patch& patch : storage->patches()) {
        place->data = patch.data;
        for (int d = 0; d < patch.axes; ++d) note(patch.stride[d]);
      }
      ++place;
    }
  }
  return same;
}

bool Script::prepare(const Stage& stage, const Schedule& schedule, int threads) try {
  if (schedule.groups.empty() || !std::ranges::all_of(stage.transforms, suits)) return false;
  if (take_arrays(stage)) return compiled_;
  compiled_ = false;
  sends_.clear();
  receives_.clear();
  local_ = {};
  return compiled_ = Compiler(*this, stage, schedule).compile(threads);
} catch (const std::bad_alloc&) {
  forget();
  return false;
}

Index Script::memory_bytes() const {
  Index bytes = local_.memory_bytes();
  for (const auto* waves : {&sends_, &receives_}) {
    for (const Wave& wave : *waves) bytes += wave.moves.memory_bytes();
  }
  return bytes;
}

}  // namespace relayout::runtime
