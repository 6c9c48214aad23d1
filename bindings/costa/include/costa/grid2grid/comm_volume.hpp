#pragma once

#include <costa/grid2grid/grid2D.hpp>
#include <cstddef>

// NOLINTBEGIN(readability-identifier-naming)
namespace costa {
inline namespace on_relayout {

/// What some transforms send. It keeps their grids, and counts only when it is asked.
class RELAYOUT_EXPORT comm_volume {
 public:
  comm_volume& operator+=(const comm_volume& other) {
    const std::vector<Member> added = other.members_;
    members_.insert(members_.end(), added.begin(), added.end());
    return *this;
  }
  comm_volume operator+(const comm_volume& other) const { return comm_volume(*this) += other; }

  /// The elements that leave their rank.
  std::size_t total_volume() const;

 private:
  friend struct detail::Access;
  struct Member {
    assigned_grid2D fixed;
    assigned_grid2D reordered;
    char trans;
  };

  std::vector<Member> members_;
};

/// One of the two grids is the one to be reordered. It is `to`, unless that is the grid of a layout
/// and `from` is not: a layout's data is already in its place.
RELAYOUT_EXPORT comm_volume communication_volume(const assigned_grid2D& from,
                                                 const assigned_grid2D& to, char trans = 'N');

}  // namespace on_relayout
}  // namespace costa
// NOLINTEND(readability-identifier-naming)
