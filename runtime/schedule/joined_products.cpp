// The products of a fine grid. Those of a row of cells are joined into one for each peer, whose
// sets count in the rank's local array.

#include <map>

#include "runtime/schedule/set_maker.hpp"
#include "runtime/schedule/tile.hpp"

namespace relayout::runtime {
namespace {

using planning::Cell;

/// The target's fastest axis on which a fine grid has many blocks, or else that with the most.
int axis_to_join(const Products& products, const Orientation& orientation) {
  constexpr int kManyBlocks = 16;
  const auto blocks = [&](int d) {
    const auto of = [](const Share& side, int axis) {
      return side.is_joined() ? side.layout().distribution().axes[axis].classes() : 0;
    };
    return std::min(std::max(of(products.source, products.axes[d]), of(products.target, d)),
                    kManyBlocks);
  };
  Permutation order = orientation.axes;
  std::swap(order[0], order[orientation.target_along]);
  return *std::ranges::max_element(std::span(order).first(products.axis_count), {}, blocks);
}

/// Finds them for this rank's cells on one side. Both ends go up the joined axis.
class Joiner {
 public:
  Joiner(Products& products, int axis, Coordinate side, std::span<const int> hosts)
      : products_(products),
        axis_(axis),
        side_(side),
        rank_(products.target.rank()),
        hosts_(hosts) {}

  void find() {
    SetMaker(products_).for_each_in_grids(side_, axis_, std::bind_front(&Joiner::walk, this));
    for (auto& [key, row] : rows_) add_product(key.first, key.second, std::move(row));
  }

 private:
  struct Row {
    std::array<Cell, 2> cells;  ///< The two cells of any one of the row's pieces.
    planning::Listing listing = {};
    IndexSet set = {};  ///< Takes the place of `listing` where blocks are long.
  };

  const Share& share(Coordinate side) const { return products_.share(side); }
  // Of the joined axis.
  int own_axis(Coordinate side) const { return products_.own_axis(side, axis_); }
  planning::Window window(Coordinate side) const { return products_.window(side, axis_); }

  /// The other side has its owners' blocks there, and the sets at `places` on the other axes.
  void walk(int cell, Cell places, std::array<Cell, 2> cells) {
    const int own_class = share(side_).owned().cells[cell][own_axis(side_)];
    const std::array windows = {window(kSource), window(kTarget)};
    const planning::Window& own = windows[side_];
    for (Index at = 0; at < own.size;) {
      at = own.axis->next_in(own_class, own.offset + at) - own.offset;
      if (at >= own.size) return;
      Index length = own.size - at;
      std::array<Index, 2> local = {};
      for (const Coordinate side : {kSource, kTarget}) {
        const Index index = windows[side].offset + at;
        const planning::Interval block =
            windows[side].axis->interval(windows[side].axis->find(index));
        length = std::min(length, block.end - index);
        local[side] =
            share(side).origin(own_axis(side), block.cls) + block.local + index - block.begin;
        cells[side][own_axis(side)] = block.cls;
        if (!share(side).is_joined()) places[axis_] = block.cls;
      }
      for_each_peer(cells, [&](int peer) {
        append(rows_.try_emplace({peer, places}, Row{cells}).first->second, peer, local, length);
      });
      at += length;
    }
  }

  void append(Row& row, int peer, std::array<Index, 2> local, Index length) const {
    for (const Coordinate side : {kSource, kTarget}) {
      if (side != side_ && peer != rank_ && !(side == kTarget && is_bundled())) {
        local[side] = row.set.size;
      } else if (!has_long_blocks_) {
        for (Index n = 0; n < length; ++n) row.listing.local[side].push_back(local[side] + n);
      }
    }
    if (!has_long_blocks_) return;
    row.set.runs.push_back({{local[kSource], local[kTarget], row.set.size}, length});
    row.set.size += length;
    ++row.set.head;
  }

  bool has_long_blocks(Coordinate side) const {
    const planning::Axis& axis = *window(side).axis;
    return axis.extent() >= planning::kLeastMeanRun * axis.interval_count();
  }

  template <class Visit>
  void for_each_peer(const std::array<Cell, 2>& cells, Visit visit) const {
    const planning::Owners& sources = *products_.source.layout().distribution().owners;
    const planning::Owners& targets = *products_.target.layout().distribution().owners;
    const int holder = sources.of(cells[kSource]);
    if (side_ == kTarget) return visit(sources.copies().read_by(rank_, holder, hosts_));
    const int owner = targets.of(cells[kTarget]);
    for (const int receiver : targets.copies().holders(owner)) {
      if (receiver != rank_ && sources.copies().read_by(receiver, holder, hosts_) == rank_)
        visit(receiver);
    }
  }

  /// Then each sender has one product on a line of the target, and knows its local indices.
  bool is_bundled() const {
    return !products_.target.is_joined() && products_.source.layout().rank_count() <= kMostParts;
  }

  void add_product(int peer, Cell places, Row row) {
    const auto class_of = [&](Coordinate side) {
      return share(side).is_joined() ? 0 : places[axis_];
    };
    const auto cell_of = [&](Coordinate side) {
      return side != side_ && peer != rank_ ? -1
             : share(side).is_joined()      ? 0
                                            : share(side).owned().find(row.cells[side]);
    };
    IndexSet& set = products_.sets.emplace_back(
        has_long_blocks_ ? std::move(row.set) : IndexSet::of(std::move(row.listing)));
    set.source_class = class_of(kSource);
    set.target_class = class_of(kTarget);
    places[axis_] = static_cast<int>(products_.sets.size()) - 1;
    Product product = {peer, cell_of(kSource), cell_of(kTarget), products_.add_factors(places)};
    product.stays = peer == rank_;
    if (is_bundled()) {
      const planning::Axis& fine = *window(kSource).axis;
      product.bundle = products_.add_bundle({0, window(kTarget).local_range(set.target_class),
                                             planning::divide_up(fine.extent(), fine.classes())});
    }
    (side_ == kSource ? products_.sends : products_.receives).push_back(product);
  }

  Products& products_;
  int axis_;
  Coordinate side_;
  int rank_;
  std::span<const int> hosts_;
  bool has_long_blocks_ = has_long_blocks(kSource) && has_long_blocks(kTarget);
  /// By peer and places. On the joined axis, the place is the class of the side that is not fine.
  std::map<std::pair<int, Cell>, Row> rows_;
};

}  // namespace

void join_products(Products& products, const Orientation& orientation, std::span<const int> hosts) {
  const int axis = axis_to_join(products, orientation);
  if (std::exchange(products.irregular_axis, -1) != axis) {
    products.sets.clear();
    products.factors.clear();
    products.bundles.clear();
    products.sends.clear();
    products.receives.clear();
    for (const Coordinate side : {kTarget, kSource}) Joiner(products, axis, side, hosts).find();
    products.finish();
  }
  products.irregular_axis = axis;
}

}  // namespace relayout::runtime
