#pragma once

#include <relayout/relayout.hpp>

#include "tests/support/random.hpp"

// Random layouts, with what each rank holds worked out by plain arithmetic and never by the
// library.

namespace relayout::test {

inline Index volume(const Shape& shape) {
  return std::accumulate(shape.begin(), shape.end(), Index{1}, std::multiplies());
}

/// For each index of a box, in C order: the sum of `term(axis, its index on that axis)`.
template <class Term>
std::vector<Index> sums_over(const Shape& shape, Term term) {
  std::vector<Index> sums = {0};
  for (size_t d = 0; d < shape.size(); ++d) {
    Shape terms(shape[d]);
    for (Index n = 0; n < shape[d]; ++n) terms[n] = term(d, n);
    std::vector<Index> longer;
    longer.reserve(sums.size() * terms.size());
    for (const Index sum : sums) {
      for (const Index one : terms) longer.push_back(sum + one);
    }
    sums = std::move(longer);
  }
  return sums;
}

/// The steps of C order.
Shape steps_of(const Shape& shape);

struct Model {
  /// A rank's local array.
  struct Part {
    Shape shape() const;

    /// By axis, the index in the whole array of each local one, or -1 in a rim that does not wrap.
    std::vector<Shape> indices;
    int owner = -1;  ///< The rank of which it is a copy, or itself. -1 if it has no place.
  };

  /// What each element of a rank's local array is, in C order.
  struct Elements {
    std::vector<Index>
        places;  ///< In the window, in C order. Negative if the layout lacks it there.
    std::vector<Index> in_rim;  ///< Not 0 in a rim.
  };
  /// `steps` number the window's elements, and are those of C order unless given.
  Elements elements(int rank, Shape steps = {}) const;
  bool has_halo() const { return !width.empty(); }

  Layout layout;
  std::string kind;
  Shape whole;
  Shape start;  ///< Of the window.
  Shape shape;
  std::vector<Part> parts;
  bool is_grid = false;
  bool has_boxes = false;  ///< One for each rank, so it can take a halo.
  int list_axis = -1;
  Shape width;  ///< Empty without a halo.
  // Of a tiled layout, whose local arrays have places for other ranks' blocks.
  std::vector<Shape> block_of;  ///< By axis and index: what it adds to a place in `owners`.
  std::vector<int> owners;
};

enum class Family { any, regular, grid, boxes, lists, cyclic, short_blocks, long_blocks };

/// Collective. The window has this shape. `axis` is that of any lists.
Model random_model(Random& random, const Context& context, const Shape& shape, Family kind,
                   int axis);
/// It must have boxes.
Model with_random_halo(Random& random, Model inner);
/// Collective. Lists in which each index is on one rank, and the same with ghosts after them.
std::array<Model, 2> random_ghosts(Random& random, const Context& context, const Shape& shape,
                                   int axis);

}  // namespace relayout::test
