#include "runtime/files/rounds.hpp"

#include "planning/layout/canonical.hpp"
#include "planning/layout/index_list.hpp"
#include "runtime/binding/solid_ranges.hpp"

namespace relayout::runtime {
namespace {

/// Tiles that are dealt out in turn have the local arrays of a block-cyclic layout, whose few cells
/// cost a round far less.
Layout as_cyclic_if_it_is(const Layout& layout) {
  const planning::Owners& tiles = *layout.distribution().owners;
  // An empty block widens its owner's local array, and the canonical form knows nothing of it.
  const auto has_empty_block = [](const planning::Axis& axis) {
    return std::ranges::adjacent_find(axis.splits()) != axis.splits().end();
  };
  if (!tiles.is_grid() || tiles.most_cells_of_a_rank() <= 1 || tiles.copies().any() ||
      planning::has_window(layout) ||
      std::ranges::any_of(layout.distribution().axes, has_empty_block) ||
      planning::is_empty(layout))
    return layout;
  const Layout canonical = planning::canonical(layout);
  const planning::Distribution& found = canonical.distribution();
  if (!std::ranges::all_of(found.axes, &planning::Axis::is_cyclic) ||
      found.owners->most_cells_of_a_rank() > 1)
    return layout;
  return make_layout(planning::Axes(found.axes.begin(), found.axes.begin() + layout.axis_count()),
                     found.owners->table());
}

class SlabRounds {
 public:
  SlabRounds(const FileSteps& steps, const Passage& passage, Buffer& buffer)
      : steps_(steps), passage_(passage), buffer_(buffer) {
    place_.leaves_spare_bytes = true;
  }

  /// Not collective.
  void prepare(const std::function<std::unique_ptr<Port>(const SlabLane&)>& open) {
    if (list_) sorted_ = list_->sorted();
    if (!passage_.has_block_lists) local_.layout = as_cyclic_if_it_is(layout_);
    cells_.emplace(local_, passage_.type.bytes,
                   passage_.reads ? planning::Zone::both : planning::Zone::box);
    slabs_.emplace(passage_.stored, passage_.start, planning::whole_of(layout_), limits(),
                   passage_.reads ? &*cells_ : nullptr);
    for (int lane = 0; lane < slabs_->lanes() && slabs_->rounds() > 0; ++lane) {
      ranks_.push_back(passage_.file_ranks[lane * passage_.file_ranks.size() / slabs_->lanes()]);
      if (ranks_.back() == place_.rank) port_ = open({*slabs_, lane, buffer_});
    }
    // No round writes all of the target, so its executions leave the pages alone.
    if (passage_.reads) add_solid_ranges(cells_->storage(), pages_);
  }

  void run() {
    for (Index round = 0; round < slabs_->rounds(); ++round) run_round(round);
    steps_.agree(error_);
    if (passage_.reads) return;
    steps_.together([&] {
      if (port_) port_->finish(session_.communicator(), ranks_);
    });
  }

 private:
  Slabs::Limits limits() const {
    // A slab is to stay in a near cache between the system and the exchange.
    constexpr Index kMostSlabBytes = Index{2} << 20;
    // Reading this much takes about as long as asking for another read.
    constexpr Index kMostGap = Index{16} << 10;
    // Each takes some hundred bytes on every rank.
    constexpr double kMostCellsInRound = 1 << 14;
    const int lanes = static_cast<int>(passage_.file_ranks.size());
    // A writer needs as much again for the ends of its stretches.
    Index bytes = std::min(spare_bytes_of(place_.workspace_bytes) / 2, kMostSlabBytes);
    if (cells_->has_many_cells()) {
      const double cell_bytes =
          static_cast<double>(planning::element_count(layout_) * passage_.stored.type.bytes) /
          static_cast<double>(layout_.distribution().owners->cell_count());
      bytes = static_cast<Index>(std::min(
          static_cast<double>(bytes), std::max(cell_bytes * kMostCellsInRound / lanes, 4096.0)));
    }
    return {lanes, bytes, passage_.reads ? kMostGap : 0};
  }

  template <class Work>
  void unless_failed(Work work) {
    if (!error_) error_ = steps_.alone(work);
  }

  /// Returns false if the round has nothing to move.
  bool place_slabs(Index round) {
    std::vector<planning::Region> boxes(place_.ranks, planning::Region::nothing());
    for (int lane = 0; lane < slabs_->lanes(); ++lane)
      boxes[ranks_[lane]] = slabs_->slab(lane, round);
    if (std::ranges::all_of(boxes, &planning::Region::empty)) return false;
    own_ = boxes[place_.rank];
    RawView slab = {.layout = planning::make_boxes(layout_.shape(), boxes),
                    .rank = place_.rank,
                    .data = buffer_.data(),
                    .stride_count = layout_.axis_count(),
                    .strides = slabs_->strides()};
    const int fastest = passage_.stored.order == Order::row_major ? layout_.axis_count() - 1 : 0;
    RawView local = cells_->has_many_cells() && slabs_->rounds() > 1
                        ? cells_->part(boxes, passage_.has_block_lists ? -1 : fastest)
                        : local_;
    if (passage_.reads) std::swap(local, slab);
    operands_ = {std::move(local), std::move(slab)};
    transform_ = {.source = operands_.source.layout,
                  .target = operands_.target.layout,
                  .missing = passage_.reads ? Missing::keep : passage_.missing};
    return true;
  }

  void transfer_own() {
    if (own_.empty()) return;
    if (passage_.reads) port_->transfer(own_);
    swap_bytes({buffer_.data(), static_cast<size_t>(slabs_->span_of(own_))},
               passage_.stored.type.bytes, passage_.stored.swaps);
    if (!passage_.reads) port_->transfer(own_);
  }

  /// A rank that has failed tells the others in their next agreement, whichever that is.
  void run_round(Index round) {
    bool has_work = true;
    unless_failed([&] { has_work = place_slabs(round); });
    if (!has_work) return;
    pages_.map_some(session_.settings().own.info.whose_threads, session_.settings().threads);
    Matches matches;
    if (list_) {
      steps_.agree(error_);
      unless_failed([&] {
        matches = match_lists(session_.communicator(), {&transform_, 1}, types_, place_.hosts);
      });
    }
    std::optional<LocalPlan> plan;
    unless_failed([&] {
      plan.emplace(std::span(&transform_, 1), types_, std::nullopt, round, place_,
                   std::move(matches));
      const Index bytes = slabs_->buffer_bytes() * slabs_->lanes();
      if (list_) plan->set_bytes(bytes, bytes);
      if (passage_.reads) transfer_own();
    });
    const OperandsOf given = [&](size_t /*member*/) -> const RawOperands& { return operands_; };
    session_.execute(
        {.local = plan ? &*plan : nullptr, .count = 1, .operands = &given, .error = error_});
    if (!passage_.reads) unless_failed([&] { transfer_own(); });
  }

  const FileSteps& steps_;
  Session& session_ = steps_.session();
  const Passage& passage_;
  RawView local_ = passage_.local;
  const Layout& layout_ = local_.layout;
  const planning::IndexList* list_ = layout_.distribution().list.get();
  Conversion types_ = passage_.reads ? Conversion(passage_.stored.type, passage_.type)
                                     : Conversion(passage_.type, passage_.stored.type);
  Buffer& buffer_;
  LocalPlan::Place place_ = session_.place();
  NewPages pages_{session_.settings().own.page_advice};
  std::shared_ptr<const planning::IndexList::Sorted> sorted_;  ///< Kept for all rounds.
  std::optional<CellFinder> cells_;
  std::optional<Slabs> slabs_;
  std::vector<int> ranks_;  ///< The rank of each lane.
  std::unique_ptr<Port> port_;
  std::optional<Error> error_;

  // Of the current round.
  planning::Region own_;
  RawOperands operands_;
  Transform transform_;
};

}  // namespace

void move_in_rounds(const FileSteps& steps, const Passage& passage, Buffer& buffer,
                    const std::function<std::unique_ptr<Port>(const SlabLane&)>& open) {
  std::optional<SlabRounds> rounds;
  steps.together([&] { rounds.emplace(steps, passage, buffer).prepare(open); });
  rounds->run();
}

}  // namespace relayout::runtime
