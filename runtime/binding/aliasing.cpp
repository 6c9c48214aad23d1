#include "runtime/binding/aliasing.hpp"

#include <algorithm>
#include <forward_list>
#include <limits>
#include <numeric>

namespace relayout::runtime {

namespace {

/// Tells whether multiples of some strides, each up to a most, can add up to a number in a range.
class Sums {
 public:
  void add(const Patch& patch) {
    for (int d = 0; d < patch.axes; ++d) {
      const Term term = {std::abs(patch.stride[d]), patch.local[d].size() - 1};
      if (term.stride == 0 || term.most == 0) continue;
      const auto place = std::ranges::lower_bound(terms_, term.stride, {}, &Term::stride);
      if (place != terms_.end() && place->stride == term.stride) {
        place->most += term.most;
      } else {
        terms_.insert(place, term);
      }
    }
  }

  bool reach(Index low, Index high) {
    Index sum = 0;
    Index unit = 0;
    for (Term& term : terms_) {
      term.below = std::exchange(sum, sum + term.stride * term.most);
      term.unit = unit = std::gcd(unit, term.stride);
    }
    return search(terms_.size(), low, high);
  }

 private:
  struct Term {
    Index stride;
    Index most;
    Index below = 0;  ///< The most that the shorter strides add up to.
    Index unit = 0;   ///< Of this stride and those.
  };

  /// The longest stride first. In an ordinary array that leaves two or three multiples to try.
  bool search(size_t count, Index low, Index high) {
    if (high < 0) return false;
    if (count == 0) return low <= 0;
    const Term& term = terms_[count - 1];
    if (high / term.unit * term.unit < low) return false;
    for (Index n = planning::divide_up(std::max<Index>(low - term.below, 0), term.stride);
         n <= std::min(term.most, high / term.stride); ++n) {
      if (--steps_left_ < 0 || search(count - 1, low - n * term.stride, high - n * term.stride))
        return true;
    }
    return false;
  }

  SmallVector<Term, 2 * kMaxAxes> terms_;
  Index steps_left_ = Index{1} << 24;
};

}  // namespace

bool meet_within_bounds(const Patch& a, Index a_bytes, const Patch& b, Index b_bytes) {
  // Steps up from the lowest element of one, and down from the highest of the other, must meet.
  Sums sums;
  sums.add(a);
  sums.add(b);
  const Index apart = b.bounds(0).end - a.bounds(0).begin;
  return sums.reach(apart - a_bytes + 1, apart + b_bytes - 1);
}

void AliasFinder::add(const Storage* storage, bool written) {
  Range bounds = {std::numeric_limits<Index>::max(), 0};
  for (const Patch& patch : storage != nullptr ? storage->patches() : std::span<const Patch>()) {
    if (patch.empty()) continue;
    const Range bytes = patch.bounds(storage->element_bytes());
    bounds = {std::min(bounds.begin, bytes.begin), std::max(bounds.end, bytes.end)};
  }
  matrices_.push_back({storage, written, bounds});
}

bool AliasFinder::may_clash(int a, int b) const {
  const Matrix& x = matrices_[a];
  const Matrix& y = matrices_[b];
  return a != b && (x.written || y.written) && x.bounds.begin < y.bounds.end &&
         y.bounds.begin < x.bounds.end;
}

std::span<const AliasFinder::Pair> AliasFinder::find() {
  pairs_.clear();
  regions_.clear();
  const auto bytes_of = [&](int matrix) { return matrices_[matrix].storage->element_bytes(); };
  const int count = static_cast<int>(matrices_.size());
  // Joined cells leave holes in their array, so they are compared one by one.
  std::forward_list<Share> shares;
  std::forward_list<Storage> cells;
  for (int a = 0; a < count; ++a) {
    bool suspect = false;
    for (int b = 0; b < count && !suspect; ++b) suspect = may_clash(a, b);
    if (!suspect) continue;
    const Storage* storage = matrices_[a].storage;
    if (const std::optional<RawView> array = storage->joined_array()) {
      cells.emplace_front(shares.emplace_front(array->layout, array->rank, bytes_of(a)))
          .bind(*array);
      storage = &cells.front();
    }
    for (const Patch& patch : storage->patches()) {
      if (!patch.empty()) regions_.push_back({patch.bounds(bytes_of(a)), &patch, a});
    }
  }
  std::sort(regions_.begin(), regions_.end(),
            [](const Region& a, const Region& b) { return a.bounds.begin < b.bounds.begin; });
  for (auto a = regions_.begin(); a != regions_.end(); ++a) {
    for (auto b = a + 1; b != regions_.end() && b->bounds.begin < a->bounds.end; ++b) {
      const Pair pair = {std::min(a->matrix, b->matrix), std::max(a->matrix, b->matrix)};
      const auto known = [&](const Pair& other) {
        return other.first == pair.first && other.second == pair.second;
      };
      if (may_clash(pair.first, pair.second) && std::none_of(pairs_.begin(), pairs_.end(), known) &&
          meet_within_bounds(*a->patch, bytes_of(a->matrix), *b->patch, bytes_of(b->matrix))) {
        pairs_.push_back(pair);
      }
    }
  }
  return pairs_;
}

}  // namespace relayout::runtime
