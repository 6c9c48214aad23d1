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
    Index unit = 0;   ///< The greatest common divisor of this stride and the shorter ones.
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

/// The bytes of a patch that lie in a row, and the greatest common divisor of the other strides.
std::pair<Index, Index> row_and_period(const Patch& patch, Index element_bytes) {
  Index row = element_bytes;
  Index period = 0;
  for (const int d : patch.order()) {
    if (d >= patch.axes || patch.local[d].size() == 1) continue;
    const Index step = std::abs(patch.stride[d]);
    if (step <= row) {
      row += (patch.local[d].size() - 1) * step;
    } else {
      period = std::gcd(period, step);
    }
  }
  return {row, period};
}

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

template <class Visit>
void AliasFinder::for_each_chain(std::span<Region> regions, Visit visit) const {
  std::ranges::sort(regions, {}, [](const Region& region) { return region.bounds.begin; });
  for (auto first = regions.begin(), last = first; first != regions.end(); first = last) {
    bool is_written = false;
    for (Index end = first->bounds.end; last != regions.end() && last->bounds.begin < end; ++last) {
      end = std::max(end, last->bounds.end);
      is_written = is_written || matrices_[last->matrix].written;
    }
    if (is_written && last - first > 1) visit(std::span(first, last));
  }
}

void AliasFinder::fold(std::span<Region> chain) const {
  constexpr size_t kFew = 8;
  if (chain.size() <= kFew) return;
  Index period = 0;
  Index end = 0;
  double rows = 0;
  double spans = 0;
  for (const Region& region : chain) {
    const auto [row, own_period] = row_and_period(*region.patch, bytes_of(region.matrix));
    period = std::gcd(period, own_period);
    end = std::max(end, region.bounds.end);
    rows += static_cast<double>(row);
    spans += static_cast<double>(region.bounds.size());
  }
  // On average, so many regions lie over one another.
  const Index start = chain[0].bounds.begin;
  if (period == 0 || rows / static_cast<double>(period) >= spans / static_cast<double>(end - start))
    return;
  for (Region& region : chain) {
    const Index first = (region.bounds.begin - start) % period;
    const Index last = first + row_and_period(*region.patch, bytes_of(region.matrix)).first;
    region.bounds = last <= period ? Range{first, last} : Range{0, period};
  }
}

void AliasFinder::compare(std::span<const Region> chain) {
  for (auto a = chain.begin(); a != chain.end(); ++a) {
    for (auto b = a + 1; b != chain.end() && b->bounds.begin < a->bounds.end; ++b) {
      const Pair pair = {std::min(a->matrix, b->matrix), std::max(a->matrix, b->matrix)};
      if (a->matrix != b->matrix &&
          (matrices_[a->matrix].written || matrices_[b->matrix].written) &&
          (pairs_.empty() || pairs_.back() != pair) &&
          meet_within_bounds(*a->patch, bytes_of(a->matrix), *b->patch, bytes_of(b->matrix)))
        pairs_.push_back(pair);
    }
  }
}

std::span<const AliasFinder::Pair> AliasFinder::find() {
  pairs_.clear();
  wholes_.clear();
  regions_.clear();
  for (int n = 0; n < std::ssize(matrices_); ++n) {
    if (!matrices_[n].bounds.empty()) wholes_.push_back({matrices_[n].bounds, nullptr, n});
  }
  // Joined cells leave holes in their array, so they are compared one by one.
  std::forward_list<Share> shares;
  std::forward_list<Storage> cells;
  for_each_chain(wholes_.span(), [&](std::span<const Region> suspects) {
    for (const Region& whole : suspects) {
      const Index bytes = bytes_of(whole.matrix);
      const Storage* storage = matrices_[whole.matrix].storage;
      if (const std::optional<RawView> array = storage->joined_array()) {
        cells.emplace_front(shares.emplace_front(array->layout, array->rank, bytes)).bind(*array);
        storage = &cells.front();
      }
      for (const Patch& patch : storage->patches()) {
        if (!patch.empty()) regions_.push_back({patch.bounds(bytes), &patch, whole.matrix});
      }
    }
  });
  for_each_chain(regions_, [&](std::span<Region> chain) {
    fold(chain);
    for_each_chain(chain, [&](std::span<const Region> part) { compare(part); });
  });
  std::ranges::sort(pairs_);
  pairs_.erase(std::unique(pairs_.begin(), pairs_.end()), pairs_.end());
  return pairs_;
}

}  // namespace relayout::runtime
