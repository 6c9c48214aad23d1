#pragma once

#include <array>
#include <optional>
#include <relayout/index.hpp>

namespace relayout::blacs {

/// A row and a column of a grid, or -1 twice.
using Place = std::array<int, 2>;

/// A BLACS grid as this process sees it.
struct GridPlace {
  int rows = -1;
  int cols = -1;
  int row = -1;
  int col = -1;

  bool inside() const { return row >= 0 && col >= 0 && row < rows && col < cols; }
  Place place() const { return inside() ? Place{row, col} : Place{-1, -1}; }
};

/// The program's BLACS, with integers of either width.
class Blacs {
 public:
  /// None if the program has not loaded one.
  static std::optional<Blacs> find();

  /// True if its integers have 64 bits, and so those of the program's ScaLAPACK.
  bool is_wide() const { return wide_; }
  /// Entry `n` of such integers.
  Index integer(const void* list, int n = 0) const {
    return wide_ ? static_cast<const std::int64_t*>(list)[n] : static_cast<const int*>(list)[n];
  }

  GridPlace place(Index context) const {
    if (context < 0) return {};
    return wide_ ? place_as<std::int64_t>(context) : place_as<int>(context);
  }

  /// The Fortran handle of BLACS's own communicator for a grid, in which the processes are numbered
  /// row by row. It lives until the grid is freed.
  int communicator(Index context) const {
    return wide_ ? communicator_as<std::int64_t>(context) : communicator_as<int>(context);
  }

 private:
  template <class Int>
  GridPlace place_as(Index context) const {
    const auto number = static_cast<Int>(context);
    std::array<Int, 4> answers = {};
    grid_info_(&number, answers.data(), &answers[1], &answers[2], &answers[3]);
    return {static_cast<int>(answers[0]), static_cast<int>(answers[1]),
            static_cast<int>(answers[2]), static_cast<int>(answers[3])};
  }

  // The routine for C would leak an entry of BLACS's table.
  template <class Int>
  int communicator_as(Index context) const {
    constexpr Int kCommunicatorOfGrid = 10;
    const auto number = static_cast<Int>(context);
    Int handle = 0;
    get_(&number, &kCommunicatorOfGrid, &handle);
    return static_cast<int>(handle);
  }

  void (*grid_info_)(const void*, void*, void*, void*, void*) = nullptr;
  void (*get_)(const void*, const void*, void*) = nullptr;
  bool wide_ = false;
};

}  // namespace relayout::blacs
