#include "runtime/schedule/aliasing.hpp"

#include <algorithm>
#include <limits>

namespace relayout::runtime {

AliasFinder::Region AliasFinder::region(const Patch& patch, int matrix) {
  const int across = 1 - patch.along;
  return {{reinterpret_cast<std::intptr_t>(patch.data),
           patch.local[patch.along].size() * patch.stride[patch.along], patch.stride[across],
           patch.local[across].size()},
          matrix};
}

bool share_bytes(Bytes a, Bytes b) {
  if (b.begin < a.begin) std::swap(a, b);
  if (b.begin >= a.end()) return false;
  // With equal pitches, `b`'s later lines fall as its first does.
  const Index lines = a.pitch == b.pitch ? 1 : b.lines;
  for (Index line = 0; line < lines; ++line) {
    const Index start = b.begin + line * b.pitch - a.begin;
    const Index passed = start / a.pitch;
    const Index within = start % a.pitch;
    if (passed >= a.lines) break;
    if (within < a.length || (within + b.length > a.pitch && passed + 1 < a.lines)) return true;
  }
  return false;
}

void AliasFinder::add(const Storage* storage, bool written) {
  Range bounds = {std::numeric_limits<Index>::max(), 0};
  for (const Patch& patch : storage != nullptr ? storage->patches() : std::span<const Patch>()) {
    if (patch.empty()) continue;
    const Region bytes = region(patch, 0);
    bounds = {std::min(bounds.begin, bytes.begin), std::max(bounds.end, bytes.end())};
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
  const int count = static_cast<int>(matrices_.size());
  for (int a = 0; a < count; ++a) {
    bool suspect = false;
    for (int b = 0; b < count && !suspect; ++b) suspect = may_clash(a, b);
    if (!suspect) continue;
    for (const Patch& patch : matrices_[a].storage->patches()) {
      if (!patch.empty()) regions_.push_back(region(patch, a));
    }
  }
  std::sort(regions_.begin(), regions_.end(),
            [](const Region& a, const Region& b) { return a.begin < b.begin; });
  for (auto a = regions_.begin(); a != regions_.end(); ++a) {
    for (auto b = a + 1; b != regions_.end() && b->begin < a->end(); ++b) {
      const Pair pair = {std::min(a->matrix, b->matrix), std::max(a->matrix, b->matrix)};
      const auto known = [&](const Pair& other) {
        return other.first == pair.first && other.second == pair.second;
      };
      if (may_clash(pair.first, pair.second) && std::none_of(pairs_.begin(), pairs_.end(), known) &&
          share_bytes(*a, *b)) {
        pairs_.push_back(pair);
      }
    }
  }
  return pairs_;
}

}  // namespace relayout::runtime
