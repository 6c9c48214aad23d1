// Released beside `Layout`. docs/released.md has the replacements.

#ifndef RELAYOUT_HIDE_RELEASED
/// The ranks that a block-cyclic layout deals its blocks to. It may leave ranks out.
struct ProcessGrid {
  int rows = 1;
  int cols = 1;
  /// How the grid is filled: along its rows, or down its columns.
  Order order = Order::row_major;
  /// The distinct ranks that fill the grid in that order. Empty means 0, 1, 2, ...
  std::vector<int> ranks = {};
};
#endif
