#pragma once

#include <relayout/transform.hpp>
#include <span>

#include "planning/layout/distribution.hpp"

// Bounds on who meets whom. Every rank finds the same without talking. All but the last take a few
// steps at any rank count, and need no overlay.

namespace relayout::planning {

/// At most this many classes of `other` meet any one class of `own`. The classes of a listed axis
/// must be single intervals, as in the layouts that callers make.
Index most_classes_met(const Window& own, const Window& other);

/// How the source's classes cut up one class of the target.
struct Fragmentation {
  Index most_sets = 0;
  Index stretch = 0;  ///< About the mean length of a stretch.
};
Fragmentation fragmentation(const Window& source, const Window& target, int target_class);

/// No rank sends to more others than this, or receives from more.
int most_peers(std::span<const Transform> batch, int ranks);

/// True only if each rank sends to each other, between block-cyclic layouts with a cell for each.
/// It may say no where finding out would take much longer than one rank's part of the overlay.
bool is_all_to_all(const Transform& transform, int ranks);

}  // namespace relayout::planning
