#pragma once

#include <functional>
#include <optional>
#include <relayout/context.hpp>

#include "runtime/blacs/descriptor.hpp"

namespace relayout::detail {

/// A matrix on a BLACS grid. The grid is made of processes, and which ranks those are depends on
/// the context that plans with it.
class RELAYOUT_EXPORT BlacsLayout {
 public:
  /// A descriptor's grid, for those who give it.
  struct Grid {
    int rows = 0;
    int cols = 0;
    Order order = Order::row_major;
    std::vector<int> ranks = {};
  };
  static Layout on(const Grid& grid, const int* descriptor);

  static constexpr const char* kAbsent =
      "the program has no BLACS to ask for the descriptor's grid; give the grid of a block-cyclic "
      "layout, or if BLACS is a static library, link with -Wl,-u,blacs_get_,-u,blacs_gridinfo_";

  /// Null if the program has no BLACS. `given` is for a context that is no process's grid. Throws
  /// `Error` if it has another shape than the grid.
  static std::shared_ptr<const BlacsLayout> read(const int* descriptor,
                                                 const std::optional<Grid>& given);

  /// The same, with a window or copies.
  std::shared_ptr<const BlacsLayout> then(const std::function<Layout(const Layout&)>& step) const;

  /// In the ranks of a context. On a process outside the grid, planning refuses it with an error
  /// for which `asks_for_grid` holds.
  Layout in(const Context& context) const;
  /// The layout in the ranks of any living context, for a query that names none.
  Layout anywhere() const;

  static bool asks_for_grid(const Error& error);
  /// Collective, right after such an error or another meeting. Gives each layout what the lowest
  /// rank in its grid knows. Those of other kinds are null.
  static void share(std::span<std::shared_ptr<const BlacsLayout>> layouts, const Context& context);

  /// Each context of the C API says so while it lives.
  static void note_context(const Context* context, bool is_alive);

 private:
  struct Description {
    blacs::Descriptor matrix = {};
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
  std::optional<Grid> given_;
  std::vector<std::function<Layout(const Layout&)>> steps_;
};

}  // namespace relayout::detail
