#include "tests/random/model.hpp"

#include <cmath>

namespace relayout::test {
namespace {

using Lists = std::vector<Shape>;

Shape indices_from(Index start, Index stop) {
  Shape indices(std::max<Index>(stop - start, 0));
  std::iota(indices.begin(), indices.end(), start);
  return indices;
}

class ModelMaker {
 public:
  /// It chooses the window, which leaves `whole_axis` whole.
  ModelMaker(Random& random, const Context& context, const Shape& shape, int whole_axis)
      : random_(random), context_(context), ranks_(context.size()), axes_(std::ssize(shape)) {
    const int margin = random.chance(70) ? 0 : axes_ > 5 ? 1 : 2;
    model_.shape = shape;
    for (int d = 0; d < axes_; ++d) {
      model_.start.push_back(d == whole_axis ? 0 : random.between(0, margin));
      model_.whole.push_back(model_.start[d] + shape[d] +
                             (d == whole_axis ? 0 : random.between(0, margin)));
    }
    model_.parts.assign(ranks_, {std::vector<Shape>(axes_)});
  }

  Model finish(const std::string& kind) {
    model_.kind = kind + model_.kind;
    model_.layout = model_.layout.window(model_.start, model_.shape);
    return model_;
  }

  /// With a `dealt_axis`, all ranks share that one alone. No block is longer than `longest`.
  Model cyclic(int longest, int dealt_axis = -1) {
    std::vector<int> grid = dealt_axis < 0 ? random_grid() : std::vector(axes_, 1);
    if (dealt_axis >= 0) grid[dealt_axis] = ranks_;
    CyclicOptions options = {random_.one_of({Order::row_major, Order::column_major}),
                             holders_of(grid)};
    Shape block;
    for (int d = 0; d < axes_; ++d) {
      block.push_back(random_.between(1, std::min<Index>(longest, whole(d) + 1)));
      options.first_owner.push_back(random_.between(0, grid[d] - 1));
      options.first_block.push_back(random_.chance(80) ? 0 : random_.between(1, 2 * block[d]));
    }
    deal(grid, options.ranks, options.order, [&](int d, Index n) {
      const Index first = options.first_block[d] > 0 ? options.first_block[d] : block[d];
      return ((n < first ? 0 : 1 + (n - first) / block[d]) + options.first_owner[d]) % grid[d];
    });
    model_.layout = Layout::block_cyclic(model_.whole, block, grid, options);
    return replicated("cyclic");
  }

  Model split() {
    const std::vector<int> grid = random_grid();
    const std::vector<int> holders = holders_of(grid);
    deal(grid, holders, Order::row_major, [&](int d, Index n) {
      const Index small = whole(d) / grid[d];
      const Index in_longer = whole(d) % grid[d] * (small + 1);
      return n < in_longer ? n / (small + 1) : whole(d) % grid[d] + (n - in_longer) / small;
    });
    model_.layout = Layout::split(model_.whole, grid, holders);
    for (Model::Part& part : model_.parts) {
      for (const Shape& own : part.indices) part.first.push_back(own.empty() ? 0 : own[0]);
    }
    return replicated("split");
  }

  /// A fine one has hundreds of small blocks, of which some are empty.
  Model tiled(bool is_fine) {
    std::vector<Shape> splits;
    Shape counts;
    const double wanted =
        std::max(300.0, static_cast<double>(volume(model_.whole)) / random_.one_of({30, 600}));
    for (int d = 0; d < axes_; ++d) {
      const double each = std::pow(wanted / static_cast<double>(volume(counts)), 1.0 / (axes_ - d));
      const int cuts = !is_fine        ? random_.between(0, axes_ < 5 ? 3 : 1)
                       : d + 1 < axes_ ? random_.between(0, static_cast<Index>(2 * each))
                                       : static_cast<int>(each);
      Shape& edges = splits.emplace_back(Shape{0, whole(d)});
      for (int n = 0; n < cuts; ++n) edges.push_back(random_.between(0, whole(d)));
      std::ranges::sort(edges);
      counts.push_back(cuts + 1);
    }
    const int ranks = random_.chance(75) ? ranks_ : random_.between(1, ranks_);
    const Shape steps = steps_of(counts);
    model_.owners.resize(volume(counts));
    for (int& owner : model_.owners) owner = random_.between(0, ranks - 1);
    for (int d = 0; d < axes_; ++d) {
      std::vector<std::vector<bool>> has_block(ranks_, std::vector<bool>(counts[d]));
      for (Index n = 0; n < std::ssize(model_.owners); ++n)
        has_block[model_.owners[n]][n / steps[d] % counts[d]] = true;
      Shape& block_of = model_.block_of.emplace_back();
      for (Index n = 0; n < whole(d); ++n) {
        const Index block = std::ranges::upper_bound(splits[d], n) - splits[d].begin() - 1;
        block_of.push_back(block * steps[d]);
        for (int rank = 0; rank < ranks_; ++rank) {
          if (has_block[rank][block]) model_.parts[rank].indices[d].push_back(n);
        }
      }
    }
    for (const int owner : model_.owners) model_.parts[owner].owner = owner;
    model_.layout = Layout::tiled(splits, model_.owners);
    return replicated(is_fine ? "fine" : "tiled");
  }

  /// Boxes that fill the array, with copies, and grown into one another by up to so much.
  Model bisected(int most_overlap) {
    const int count = box_count();
    std::vector<Box> boxes = {{Shape(axes_), model_.whole}};
    for (int cuts = random_.between(0, std::max(count - 1, 0)); cuts > 0; --cuts) {
      Box& lower = boxes[random_.between(0, std::ssize(boxes) - 1)];
      Box upper = lower;
      const int d = random_.between(0, axes_ - 1);
      lower.stop[d] = upper.start[d] = random_.between(lower.start[d], lower.stop[d]);
      boxes.push_back(upper);
    }
    while (std::ssize(boxes) < count) {
      const Box copy = boxes[random_.between(0, std::ssize(boxes) - 1)];
      boxes.push_back(random_.chance(60) ? copy : Box{model_.whole, model_.whole});
    }
    for (int d = 0; d < axes_; ++d) {
      const int overlap = random_.between(0, most_overlap);
      for (Box& box : boxes) {
        box.start[d] = std::max<Index>(box.start[d] - overlap, 0);
        box.stop[d] = std::min(box.stop[d] + overlap, whole(d));
      }
    }
    std::vector<Box> dealt;
    for (const int n : random_.permutation(count)) dealt.push_back(boxes[n]);
    return of_boxes(dealt, most_overlap > 0 ? "overlapping" : "bisected");
  }

  Model anywhere() {
    std::vector<Box> boxes(box_count());
    for (Box& box : boxes) box = random_box();
    return of_boxes(boxes, "anywhere");
  }

  /// `is_partition` puts each index on one rank.
  Lists random_lists(Index length, bool is_partition) {
    enum { kShuffled, kDealt, kRuns, kGhosts, kRepeats, kFew, kRunsWithGaps };
    const int kind = random_.between(0, is_partition ? kRuns : kRunsWithGaps);
    Shape order = indices_from(0, length);
    if (kind == kShuffled || kind == kFew)
      std::ranges::copy(random_.permutation(length), order.begin());
    if (kind == kRuns || kind == kRunsWithGaps) {
      order.clear();
      for (const Index run : random_.permutation(length / 20 + 1)) {
        if (kind == kRunsWithGaps && random_.chance(12)) continue;
        for (const Index n : indices_from(20 * run, std::min(20 * run + 20, length)))
          order.push_back(n);
      }
    }
    Shape ends;
    for (int rank = 1; rank < ranks_; ++rank) ends.push_back(random_.between(0, std::ssize(order)));
    std::ranges::sort(ends);
    Lists lists(ranks_);
    for (Index n = 0; n < std::ssize(order) && kind != kRepeats; ++n) {
      const Index rank = kind == kDealt ? random_.between(0, ranks_ - 1)
                                        : std::ranges::upper_bound(ends, n) - ends.begin();
      if (kind != kFew || random_.chance(30)) lists[rank].push_back(order[n]);
    }
    if (kind == kGhosts || kind == kRepeats)
      add_any(lists, length, kind == kGhosts ? length / 9 + 1 : 2 * length);
    return lists;
  }

  void add_any(Lists& lists, Index length, Index most) {
    for (Shape& list : lists) {
      for (int n = length > 0 ? random_.between(0, most) : 0; n > 0; --n)
        list.push_back(random_.between(0, length - 1));
    }
  }

  /// What each rank holds of the other axes: all, any box, or a half.
  std::vector<Box> boxes_across() {
    std::vector<Box> boxes(ranks_, {Shape(axes_), model_.whole});
    const int kind = random_.one_of({0, 0, 0, 1, 2});
    const int d = random_.between(0, axes_ - 1);
    for (int rank = 0; rank < ranks_; ++rank) {
      if (kind == 1) boxes[rank] = random_box();
      if (kind == 2) (rank % 2 == 0 ? boxes[rank].start : boxes[rank].stop)[d] = whole(d) / 2;
    }
    return boxes;
  }

  Model listed(const Lists& lists, const std::vector<Box>& boxes, int axis) {
    for (int rank = 0; rank < ranks_; ++rank) {
      for (int d = 0; d < axes_; ++d) {
        model_.parts[rank].indices[d] =
            d == axis ? lists[rank] : indices_from(boxes[rank].start[d], boxes[rank].stop[d]);
      }
    }
    model_.list_axis = axis;
    model_.layout =
        context_.layout(model_.whole, {boxes[context_.rank()], lists[context_.rank()], axis});
    model_.kind.clear();
    return finish("lists on " + std::to_string(axis));
  }

 private:
  Index whole(int d) const { return model_.whole[d]; }

  /// It chooses whether they are numbered.
  int box_count() {
    if (random_.chance(55)) return ranks_;
    model_.numbered.resize(ranks_);
    return random_.between(0, random_.chance(92) || axes_ > 3 ? 2 * ranks_ + 2 : 90);
  }

  std::vector<int> random_grid() {
    std::vector<int> grid(axes_, 1);
    for (int places = 1, tries = 0; tries < 3; ++tries) {
      const int factor = random_.chance(30) ? ranks_ / places : random_.between(1, ranks_ / places);
      grid[random_.between(0, axes_ - 1)] *= factor;
      places *= factor;
    }
    return grid;
  }

  std::vector<int> holders_of(const std::vector<int>& grid) {
    std::vector<int> holders = random_.permutation(ranks_);
    holders.resize(volume({grid.begin(), grid.end()}));
    return holders;
  }

  /// `place_of(axis, index)` is a place in the grid.
  template <class PlaceOf>
  void deal(const std::vector<int>& grid, const std::vector<int>& holders, Order order,
            PlaceOf place_of) {
    for (int n = 0; n < std::ssize(holders); ++n) {
      Model::Part& part = model_.parts[holders[n]];
      part.owner = holders[n];
      for (int level = 0, rest = n; level < axes_; ++level) {
        const int d = order == Order::column_major ? level : axes_ - 1 - level;
        for (Index index = 0; index < whole(d); ++index) {
          if (place_of(d, index) == rest % grid[d]) part.indices[d].push_back(index);
        }
        rest /= grid[d];
      }
    }
  }

  /// Now and then, the ranks that have no place in a grid become copies.
  Model replicated(const std::string& kind) {
    model_.is_grid = true;
    std::vector<int> holders;
    for (int rank = 0; rank < ranks_; ++rank) {
      if (model_.parts[rank].owner >= 0) holders.push_back(rank);
    }
    if (std::ssize(holders) == ranks_ || random_.chance(50)) return finish(kind);
    std::vector<int> originals;
    for (Model::Part& part : model_.parts) {
      if (part.owner < 0) part = model_.parts[holders[random_.between(0, std::ssize(holders) - 1)]];
      originals.push_back(part.owner);
    }
    model_.layout = model_.layout.replicated(originals);
    return finish("replicated " + kind);
  }

  Box random_box() {
    Box box;
    for (int d = 0; d < axes_; ++d) {
      const bool is_all = random_.chance(100 - 200 / (axes_ + 1));
      const std::array<Index, 2> ends = {random_.between(0, whole(d)),
                                         random_.between(0, whole(d))};
      box.start.push_back(is_all ? 0 : std::ranges::min(ends));
      box.stop.push_back(is_all ? whole(d) : std::ranges::max(ends));
    }
    return box;
  }

  Model of_boxes(const std::vector<Box>& boxes, const std::string& kind) {
    std::vector<int> owners;
    for (int n = 0; n < std::ssize(boxes); ++n) {
      if (model_.is_numbered()) owners.push_back(random_.between(0, ranks_ - 1));
      Model::Part& part =
          model_.is_numbered() ? model_.numbered[owners[n]].emplace_back() : model_.parts[n];
      part = {{}, -1, n, boxes[n].start};
      for (int d = 0; d < axes_; ++d)
        part.indices.push_back(indices_from(boxes[n].start[d], boxes[n].stop[d]));
    }
    if (model_.is_numbered()) {
      model_.layout = Layout::boxes(model_.whole, boxes, owners);
      return finish("numbered " + kind);
    }
    model_.layout = random_.chance(20) ? context_.layout(model_.whole, {boxes[context_.rank()]})
                                       : Layout::boxes(model_.whole, boxes);
    return finish(kind);
  }

  Random& random_;
  const Context& context_;
  int ranks_;
  int axes_;
  Model model_;
};

/// Calls `visit(part, rank)`.
template <class Visit>
void for_each_array(Model& model, Visit visit) {
  for (int rank = 0; rank < std::ssize(model.parts); ++rank) {
    for (Model::Part& part :
         model.is_numbered() ? std::span(model.numbered[rank]) : std::span(&model.parts[rank], 1))
      visit(part, rank);
  }
}

/// Lengthens one axis of a box's array at both ends.
void grow(const Model& model, Model::Part& part, int d, Index below, Index above) {
  const Index length = model.whole[d];
  Shape& own = part.indices[d];
  own = indices_from(part.first[d] - below, part.first[d] + std::ssize(own) + above);
  part.first[d] -= below;
  for (Index& index : own)
    index = model.periodic[d] || (index >= 0 && index < length) ? (index % length + length) % length
                                                                : -1;
}

}  // namespace

Shape steps_of(const Shape& shape) {
  Shape steps(shape.size(), 1);
  for (size_t d = shape.size(); d-- > 1;) steps[d - 1] = steps[d] * shape[d];
  return steps;
}

Shape Model::Part::shape() const {
  Shape lengths;
  for (const Shape& axis : indices) lengths.push_back(std::ssize(axis));
  return lengths;
}

Model::Elements Model::elements(int rank, Shape steps, const Transform& transform) const {
  constexpr Index kOutside = -(Index{1} << 50);
  if (steps.empty()) steps = steps_of(shape);
  Elements all;
  for (const Part& array : arrays(rank)) {
    const Shape sides = array.shape();
    const auto distance = [&](size_t d, Index n) {
      return has_halo() ? std::max<Index>({low[d] - n, n + 1 + high[d] - sides[d], 0}) : 0;
    };
    const std::vector<Index> places = sums_over(sides, [&](size_t d, Index n) {
      const Index index = array.indices[d][n] - start[d];
      const bool is_taken = !transform.depth || distance(d, n) <= *transform.depth;
      return is_taken && index >= 0 && index < shape[d] ? index * steps[d] : kOutside;
    });
    const std::vector<Index> in_rim =
        sums_over(sides, [&](size_t d, Index n) { return distance(d, n) > 0 ? 1 : 0; });
    for (size_t n = 0; n < places.size(); ++n)
      all.places.push_back(transform.corners || in_rim[n] <= 1 ? places[n] : kOutside);
    all.in_rim.insert(all.in_rim.end(), in_rim.begin(), in_rim.end());
  }
  const Part& part = parts[rank];
  const Shape lengths = part.shape();
  if (owners.empty()) return all;
  const std::vector<Index> blocks =
      sums_over(lengths, [&](size_t d, Index n) { return block_of[d][part.indices[d][n]]; });
  for (size_t n = 0; n < blocks.size(); ++n) {
    if (owners[blocks[n]] != part.owner) all.places[n] = kOutside;
  }
  return all;
}

Model random_model(Random& random, const Context& context, const Shape& shape, Family kind,
                   int axis) {
  if (kind == Family::any && random.chance(25)) kind = Family::lists;
  ModelMaker maker(random, context, shape, kind == Family::lists ? axis : -1);
  if (kind == Family::lists) {
    const Lists lists = maker.random_lists(shape[axis], false);
    return maker.listed(lists, maker.boxes_across(), axis);
  }
  if (kind == Family::short_blocks) return maker.cyclic(random.between(1, 3), axis);
  if (kind == Family::long_blocks) return maker.cyclic(1000, axis);
  const int longest = random.one_of({1, 3, 8, 40, 1000});
  if (kind == Family::cyclic) return maker.cyclic(longest);
  Model model;
  switch (random.between(kind == Family::boxes ? 5 : 0, kind == Family::grid ? 6 : 9)) {
    case 0:
    case 1:
    case 2:
      return maker.cyclic(longest);
    case 3:
      return maker.tiled(false);
    case 4:
      return maker.tiled(true);
    case 5:
    case 6:
      model = maker.split();
      break;
    case 7:
      model = maker.bisected(0);
      break;
    case 8:
      model = maker.bisected(2);
      break;
    default:
      model = maker.anywhere();
  }
  if (kind != Family::grid && random.chance(20)) model = with_shared_nodes(random, model);
  return kind <= Family::regular && random.chance(40) ? with_random_halo(random, model) : model;
}

Model with_random_halo(Random& random, Model inner) {
  const int axes = static_cast<int>(inner.shape.size());
  Model model = std::move(inner);
  model.periodic.resize(axes);
  for (int d = 0; d < axes; ++d) {
    // A rim may pass a neighbour's box, or go round the array.
    const Index most = axes > 4            ? 1
                       : random.chance(75) ? 3
                                           : std::min<Index>(2 * model.whole[d], 24 / axes);
    const bool has_rim = random.chance(400 / axes);
    model.low.push_back(has_rim ? random.between(0, most) : 0);
    model.high.push_back(has_rim && random.chance(40) ? random.between(0, most) : model.low[d]);
    model.periodic[d] = model.periodic[d] || random.chance(60);
  }
  for_each_array(model, [&](Model::Part& part, int /*rank*/) {
    if (volume(part.shape()) == 0) return;
    for (int d = 0; d < axes; ++d) grow(model, part, d, model.low[d], model.high[d]);
  });
  model.layout = model.layout.with_halo({.low = model.low, .high = model.high}, model.periodic);
  model.kind += " with a halo";
  if (model.low == Shape(axes) && model.high == Shape(axes)) model.low.clear();
  return model;
}

Model with_shared_nodes(Random& random, Model inner) {
  const int axes = static_cast<int>(inner.shape.size());
  Model model = std::move(inner);
  const bool had_periods = model.may_wrap();
  model.periodic.resize(axes);
  std::array<Shape, 2> growth;
  for (int d = 0; d < axes; ++d) {
    if (!had_periods) model.periodic[d] = random.chance(60);
    // A box may pass an end by no more than a period.
    const bool grows = model.whole[d] > 1 && random.chance(300 / axes);
    growth[0].push_back(grows && random.chance(25) ? 1 : 0);
    growth[1].push_back(grows && random.chance(80) ? 1 : 0);
  }
  std::vector<Box> boxes;
  std::vector<int> owners;
  for_each_array(model, [&](Model::Part& part, int rank) {
    const size_t number = model.is_numbered() ? part.number : rank;
    boxes.resize(std::max(boxes.size(), number + 1));
    owners.resize(boxes.size());
    owners[number] = rank;
    const bool is_empty = volume(part.shape()) == 0;
    for (int d = 0; d < axes; ++d) {
      const Index stop = part.first[d] + std::ssize(part.indices[d]);
      if (!is_empty) {
        grow(model, part, d, model.periodic[d] || part.first[d] > 0 ? growth[0][d] : 0,
             model.periodic[d] || stop < model.whole[d] ? growth[1][d] : 0);
      }
      boxes[number].start.push_back(part.first[d]);
      boxes[number].stop.push_back(part.first[d] + std::ssize(part.indices[d]));
    }
  });
  const Layout nodes = model.is_numbered() ? Layout::boxes(model.whole, boxes, owners)
                                           : Layout::boxes(model.whole, boxes);
  model.layout = nodes.with_halo({0}, model.periodic).window(model.start, model.shape);
  model.is_grid = false;
  model.kind += " with shared nodes";
  return model;
}

std::array<Model, 2> random_ghosts(Random& random, const Context& context, const Shape& shape,
                                   int axis) {
  ModelMaker maker(random, context, shape, axis);
  const std::vector<Box> boxes = maker.boxes_across();
  Lists lists = maker.random_lists(shape[axis], true);
  const Model own = ModelMaker(maker).listed(lists, boxes, axis);
  maker.add_any(lists, shape[axis], shape[axis] / 4 + 1);
  return {own, maker.listed(lists, boxes, axis)};
}

}  // namespace relayout::test
