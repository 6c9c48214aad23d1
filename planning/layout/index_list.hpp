#pragma once

#include <memory>
#include <mutex>

#include "planning/layout/overlay.hpp"

// Layouts in which each rank holds its own list of indices of one axis. Their distribution is one
// of boxes, a box for each rank, which on that axis goes from its lowest index to its highest.

namespace relayout::planning {

/// A place in a list and a rank fit into one word.
constexpr Index kMostListed = kMaxExtent;

/// What one rank knows of the lists.
class IndexList {
 public:
  struct Entry {
    Index index;
    Index place;
    auto operator<=>(const Entry&) const = default;  // NOLINT(modernize-use-nullptr)
  };
  using Sorted = std::vector<Entry>;

  /// This rank's list in rising order. It is sorted again once nobody keeps it.
  std::shared_ptr<const Sorted> sorted() const;
  Index length(int of) const { return of >= 0 && of < std::ssize(lengths) ? lengths[of] : 0; }

  int axis = 0;
  int rank = 0;
  std::vector<Index> indices;  ///< This rank's.
  std::vector<Index> lengths;  ///< Of each rank's.

 private:
  mutable std::mutex mutex_;
  mutable std::weak_ptr<const Sorted> sorted_;
};

/// `all_lists` is a fingerprint of what all ranks have listed.
Layout make_list_layout(const Shape& shape, std::span<const Region> boxes,
                        std::shared_ptr<const IndexList> list, const Fingerprint& all_lists);

/// Lays a rank's list over an axis that is none.
class ListOverlay {
 public:
  /// `side` is the list's.
  ListOverlay(const IndexList& list, Coordinate side) : sorted_(list.sorted()), side_(side) {}

  /// The entries that a holding has, in its order. There may be none. All axes that it is given are
  /// those of one layout.
  Listing within(const HeldAxis& other);

 private:
  void deal_out(const Window& cyclic);

  std::shared_ptr<const IndexList::Sorted> sorted_;
  Coordinate side_;
  std::vector<Listing> by_class_;  ///< Of a cyclic axis.
};

}  // namespace relayout::planning
