#pragma once

#include <initializer_list>
#include <numeric>
#include <random>
#include <relayout/index.hpp>
#include <vector>

namespace relayout::test {

/// Gives the same numbers with every standard library.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}
  int between(Index low, Index high) {
    return static_cast<int>(low + static_cast<Index>(engine_() % (high - low + 1)));
  }
  bool chance(int percent) { return between(0, 99) < percent; }
  template <class T>
  T one_of(std::initializer_list<T> choices) {
    return choices.begin()[between(0, std::ssize(choices) - 1)];
  }
  std::vector<int> permutation(int size) {
    std::vector<int> order(size);
    std::iota(order.begin(), order.end(), 0);
    for (int n = size - 1; n > 0; --n) std::swap(order[n], order[between(0, n)]);
    return order;
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace relayout::test
