#pragma once

#include <functional>
#include <optional>
#include <relayout/relayout.hpp>

namespace relayout::c {

/// A matrix on a BLACS grid. The grid is made of processes, and which ranks those are depends on
/// the context that plans with it.
class BlacsLayout {
 public:
  /// What a ScaLAPACK descriptor says of the whole matrix.
  struct Matrix {
    static Matrix of(const int* descriptor);
    Layout on(const ProcessGrid& grid) const;

    Extent size;
    Extent block;
    Offset first_owner;
    Extent first_block;
  };

  /// Null if the program has no BLACS. `given` is for a context that is no process's grid. Throws
  /// `Error` if it has another shape than the grid.
  static std::shared_ptr<const BlacsLayout> read(const int* descriptor,
                                                 const std::optional<ProcessGrid>& given);

  /// The same, with a window or copies.
  std::shared_ptr<const BlacsLayout> then(const std::function<Layout(const Layout&)>& step) const;

  /// In the ranks of a context. On a process outside the grid, planning refuses it with an error
  /// for which `asks_for_grid` holds.
  Layout in(const Context& context) const;
  /// In the ranks of the living contexts, for a query.
  Layout anywhere() const;

  static bool asks_for_grid(const Error& error);
  /// Collective, right after such an error. Gives each layout what the lowest rank in its grid
  /// knows. Those of other kinds are null.
  static void share(std::span<std::shared_ptr<const BlacsLayout>> layouts, const Context& context);

  /// Each context says so while it lives.
  static void note_context(const Context* context, bool is_alive);

 private:
  struct Description {
    Matrix matrix = {};
    int rows = 0;
    int cols = 0;
  };

  /// Empty if a process is not in the context.
  std::vector<int> ranks_in(const Context& context) const;
  Layout on_ranks(std::vector<int> ranks) const;
  Layout as_given() const;

  Description description_;
  std::vector<int> processes_;  ///< As ranks of the world, row by row. Empty if unknown.
  bool has_asked_ = false;      ///< Whether the other ranks know them.
  std::optional<ProcessGrid> given_;
  std::vector<std::function<Layout(const Layout&)>> steps_;
};

}  // namespace relayout::c
