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
  /// A rank's local array, or that of a numbered box.
  struct Part {
    Shape shape() const;

    /// By axis, the index in the whole array of each local one, or -1 in a rim that does not wrap.
    std::vector<Shape> indices;
    int owner = -1;  ///< The rank of which it is a copy, or itself. -1 if it has no place.
    int number = -1;
    Shape first = {};  ///< Of a box: the index of its array's first element, before it wraps.
  };

  /// What each element of a rank's arrays is, in C order.
  struct Elements {
    std::vector<Index>
        places;  ///< In the window, in C order. Negative if the layout lacks it there.
    std::vector<Index> in_rim;  ///< On how many axes it lies outside its box.
  };
  /// `steps` number the window's elements, and are those of C order unless given. Of the rims it
  /// has what the transform takes.
  Elements elements(int rank, Shape steps = {}, const Transform& transform = {}) const;
  std::span<const Part> arrays(int rank) const {
    return is_numbered() ? std::span(numbered[rank]) : std::span(&parts[rank], 1);
  }
  bool is_numbered() const { return !numbered.empty(); }
  bool has_halo() const { return !low.empty(); }
  bool may_wrap() const { return !periodic.empty(); }

  Layout layout;
  std::string kind;
  Shape whole;
  Shape start;  ///< Of the window.
  Shape shape;
  std::vector<Part> parts;
  bool is_grid = false;
  std::vector<std::vector<Part>> numbered;  ///< By rank. If there are any, `parts` are empty.
  int list_axis = -1;
  Shape low;  ///< Empty without a rim.
  Shape high;
  std::vector<bool> periodic;  ///< Empty unless a rim or a box may pass an end.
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
/// The same boxes, grown into one another by a node, and past the ends of periodic axes.
Model with_shared_nodes(Random& random, Model inner);
/// Collective. Lists in which each index is on one rank, and the same with ghosts after them.
std::array<Model, 2> random_ghosts(Random& random, const Context& context, const Shape& shape,
                                   int axis);

}  // namespace relayout::test
