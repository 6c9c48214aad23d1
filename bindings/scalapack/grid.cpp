#include "bindings/scalapack/grid.hpp"

#include <algorithm>
#include <utility>

#include "base/fail.hpp"
#include "runtime/ranks/first_fault.hpp"

namespace relayout::scalapack {
namespace {

std::atomic<Index> freed_grids = 0;

/// A layout on the grid in which rank r has the place `place_of(r)`, or none.
template <class PlaceOf>
Layout gather_grid(std::array<int, 2> shape, size_t ranks, int side, PlaceOf place_of) {
  std::vector<int> table(static_cast<size_t>(shape[0]) * shape[1], -1);
  for (size_t rank = 0; rank < ranks; ++rank) {
    const auto [row, col] = place_of(rank);
    if (row >= 0 && std::exchange(table[row * shape[1] + col], static_cast<int>(rank)) >= 0)
      refuse("the processes pass different grids for the {}", side_name(side));
  }
  if (std::ranges::count(table, -1) > 0) refuse_incomplete_grid(side);
  return Layout::block_cyclic({shape[0], shape[1]}, {1, 1}, {shape[0], shape[1]},
                              {.ranks = std::move(table)});
}

std::array<int, 2> shape_of(const std::array<CyclicAxis, 2>& axes) {
  return {axes[0].processes, axes[1].processes};
}

}  // namespace

Grid& Grid::of(Index context, const GridPlace& place) {
  static const int key = [] {
    const auto destroy = [](MPI_Comm /*communicator*/, int /*key*/, void* grid, void* /*extra*/) {
      ++freed_grids;
      delete static_cast<Grid*>(grid);
      return MPI_SUCCESS;
    };
    int made = MPI_KEYVAL_INVALID;
    MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, destroy, &made, nullptr);
    return made;
  }();
  // Asking MPI takes a good part of a small call. It reuses a handle only after `destroy`.
  thread_local struct {
    int handle = 0;
    Index freed_grids = -1;
    Grid* grid = nullptr;
  } last;
  const int handle = programs_blacs.communicator(context);
  if (last.handle == handle && last.freed_grids == freed_grids) return *last.grid;
  MPI_Comm communicator = MPI_Comm_f2c(handle);
  Grid* grid = nullptr;
  int found = 0;
  MPI_Comm_get_attr(communicator, key, &grid, &found);
  if (found == 0) {
    grid = new Grid(communicator, place);
    MPI_Comm_set_attr(communicator, key, grid);
  }
  last = {handle, freed_grids, grid};
  return *grid;
}

Grid::Grid(MPI_Comm communicator, const GridPlace& place)
    : communicator_(communicator), place_(place) {
  MPI_Comm_rank(communicator_, &rank_);
}

std::vector<Grid::Introduction> Grid::introduce(const Introduction& mine) {
  int ranks = 0;
  MPI_Comm_size(communicator_, &ranks);
  std::vector<Introduction> all(ranks);
  guest_.emplace(communicator_, std::as_bytes(std::span(&mine, 1)),
                 std::as_writable_bytes(std::span(all)));
  ranks_ = gather_grid({place_.rows, place_.cols}, all.size(), 0,
                       [&](size_t rank) { return all[rank].place; });
  return all;
}

void Grid::throw_first_fault(const std::string& fault) const {
  std::optional<Error> mine;
  if (!fault.empty()) mine.emplace(ErrorCode::invalid_argument, fault);
  throw Error(runtime::first_fault(mine, communicator_).value().error);
}

const Layout& Grid::ranks_for(std::array<int, 2> shape) {
  if (shape == std::array{place_.rows, place_.cols}) return ranks_;
  const auto known = replicated_.find(shape);
  if (known != replicated_.end()) return known->second;
  std::vector<int> firsts;
  std::vector<int> originals(static_cast<size_t>(place_.rows) * place_.cols);
  for (int row = 0; row < place_.rows; ++row) {
    for (int col = 0; col < place_.cols; ++col) {
      const int rank = ranks_.owner({row, col});
      originals[rank] = ranks_.owner({row % shape[0], col % shape[1]});
      if (originals[rank] == rank) firsts.push_back(rank);
    }
  }
  return replicated_[shape] =
             Layout::block_cyclic({0, 0}, {1, 1}, {shape[0], shape[1]}, {.ranks = firsts})
                 .replicated(originals);
}

Tally Grid::add(CyclicTransform transform, const LocalOperands& operands) {
  if (!guest_) introduce({place_.place()});
  for (detail::CyclicMatrix* matrix : {&transform.source, &transform.target})
    matrix->grid = &ranks_for(shape_of(matrix->axes));
  return guest_->execute(transform, operands);
}

void Grid::add_subgrids(const Ballot& all, std::span<const std::array<Place, 2>> places,
                        std::array<const Subgrid*, 2>& found) {
  for (const int side : {0, 1}) {
    if (found[side] != nullptr) continue;
    const std::array shape = shape_of(all.axes(side));
    Layout ranks =
        gather_grid(shape, places.size(), side, [&](size_t rank) { return places[rank][side]; });
    if (found[1 - side] != nullptr && subgrids_[next_subgrid_].get() == found[1 - side])
      next_subgrid_ = (next_subgrid_ + 1) % subgrids_.size();
    subgrids_[next_subgrid_] =
        std::make_unique<Subgrid>(Subgrid{places[rank_][side], shape, std::move(ranks)});
    found[side] = subgrids_[next_subgrid_].get();
    next_subgrid_ = (next_subgrid_ + 1) % subgrids_.size();
  }
}

Tally Grid::redistribute(CyclicTransform transform, const std::string& fault, const Operand& source,
                         const Operand& target) {
  const std::array own = {source.place.place(), target.place.place()};
  Ballot ballot(transform, !fault.empty(), source, target);
  std::vector<std::array<Place, 2>> places;
  if (guest_) {
    for (size_t n = 0; n < subgrids_.size() && subgrids_[n]; ++n) {
      for (const int side : {0, 1}) {
        if (subgrids_[n]->own != own[side]) ballot.rule_out(side, n);
      }
    }
    ballot.merge_all(*guest_);
  } else {
    for (const Introduction& other : introduce({place_.place(), own, ballot})) {
      ballot.merge(other.ballot);
      places.push_back(other.places);
    }
  }
  if (ballot.has_fault()) throw_first_fault(fault);
  ballot.check();

  std::array<const Subgrid*, 2> found = {};
  for (const int side : {0, 1}) {
    for (size_t n = 0; n < subgrids_.size() && subgrids_[n] && found[side] == nullptr; ++n) {
      if (!ballot.is_ruled_out(side, n) && subgrids_[n]->shape == shape_of(ballot.axes(side)))
        found[side] = subgrids_[n].get();
    }
  }
  if (found[0] == nullptr || found[1] == nullptr) {
    if (places.empty()) {
      places.resize(static_cast<size_t>(place_.rows) * place_.cols);
      MPI_Allgather(own.data(), sizeof(own), MPI_BYTE, places.data(), sizeof(own), MPI_BYTE,
                    communicator_);
    }
    add_subgrids(ballot, places, found);
  }
  transform.source = {ballot.axes(0), &found[0]->ranks};
  transform.target = {ballot.axes(1), &found[1]->ranks};
  const auto own_part = [&](const Operand& operand) {
    return operand.place.inside() ? operand.address_of(operand.submatrix(), transform.type.bytes)
                                  : nullptr;
  };
  return guest_->execute(transform, {own_part(source), source.leading_dimension, own_part(target),
                                     target.leading_dimension});
}

}  // namespace relayout::scalapack
