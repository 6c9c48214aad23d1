#pragma once

#include <costa/grid2grid/transform.hpp>
#include <mutex>
#include <relayout/relayout.hpp>

namespace costa {
inline namespace on_relayout {
namespace detail {

/// The blocks along one axis of a block-cyclic submatrix.
struct CyclicAxis {
  int blocks() const { return size == 0 ? 0 : (offset + size - 1) / block - offset / block + 1; }
  int split(int index) const {
    const relayout::Index edge = relayout::Index{offset / block + index} * block - offset;
    return static_cast<int>(std::clamp<relayout::Index>(edge, 0, size));
  }

  int offset;
  int size;
  int block;
};

/// What the copies of an `assigned_grid2D` share.
class Grid {
 public:
  Grid(relayout::Layout made, int rank_count, grid2D splits, std::vector<int> block_owners)
      : layout(std::move(made)),
        ranks(rank_count),
        owners(std::move(block_owners)),
        splits_(std::move(splits)) {}
  Grid(relayout::Layout made, int rank_count, std::array<CyclicAxis, 2> axes)
      : layout(std::move(made)), ranks(rank_count), cyclic(axes) {}

  const grid2D& splits() const;

  relayout::Layout layout;
  int ranks;
  /// One of these two is set. An empty block has an owner too.
  std::optional<std::array<CyclicAxis, 2>> cyclic;
  std::vector<int> owners;

 private:
  mutable std::once_flag listed_;
  mutable grid2D splits_;
};

struct Access {
  static const Grid& grid(const assigned_grid2D& grid) { return *grid.grid_; }
  static bool has_data(const assigned_grid2D& grid) { return grid.has_data_; }
  /// With its ranks reordered.
  static relayout::Layout layout(const assigned_grid2D& grid);

  static assigned_grid2D with(std::shared_ptr<const Grid> shared) {
    assigned_grid2D grid;
    grid.grid_ = std::move(shared);
    return grid;
  }

  static auto& members(comm_volume& volume) { return volume.members_; }
  static const auto& members(const comm_volume& volume) { return volume.members_; }
};

/// The view is for `rank`. Faults go into its layout.
relayout::RawView view_of(const Side& side, int rank);

/// Faults go into its layouts.
relayout::Transform transform_of(relayout::Layout from, relayout::Layout to, char trans);

}  // namespace detail
}  // namespace on_relayout
}  // namespace costa
