#include "runtime/kernels/nest.hpp"

#include <cstdlib>
#include <cstring>

namespace relayout::runtime {
namespace {

/// Less than a cache line is moved by the element.
constexpr Index kLeastSolid = 64;
/// A shorter loop costs more to start than to run.
constexpr Index kLeastInner = 8;
constexpr Index kEnoughLines = 32;

}  // namespace

void Nest::fuse() {
  const std::span loops(loops_.data(), count_);
  std::ranges::sort(loops, {}, [](const Loop& loop) { return std::abs(loop.to); });
  count_ = 0;
  for (const Loop loop : loops) {
    Loop& last = loops_[std::max(count_ - 1, 0)];
    if (count_ > 0 && loop.from == last.from * last.count && loop.to == last.to * last.count) {
      last.count *= loop.count;
    } else {
      loops_[count_++] = loop;
    }
  }
}

/// Goes through the loops from one on.
class Nest::Cursor {
 public:
  Cursor(const Nest& nest, int first)
      : from(nest.from_),
        to(nest.to_),
        loops_(nest.loops_.data() + first),
        count_(nest.count_ - first) {}

  /// False at the end.
  bool step() {
    int level = 0;
    for (; level < count_ && ++done_[level] == loops_[level].count; done_[level++] = 0) {
      from -= (loops_[level].count - 1) * loops_[level].from;
      to -= (loops_[level].count - 1) * loops_[level].to;
    }
    if (level >= count_) return false;
    from += loops_[level].from;
    to += loops_[level].to;
    return true;
  }

  const std::byte* from;
  std::byte* to;

 private:
  const Loop* loops_;
  int count_;
  std::array<Index, 2 * kMaxAxes> done_ = {};
};

template <class Visit>
void Nest::for_each_outer(int first, Visit visit) const {
  Cursor at(*this, first);
  do {
    visit(at.from, at.to);
  } while (at.step());
}

void Nest::run_scattered(Index bytes, MoveKernel kernel, const Scalars& scalars) const {
  Scalars near = scalars;
  near.prefetch = near.cold_target = false;
  Cursor ahead(*this, 0);
  bool more = true;
  // Then only the ends of a stretch of the target are read.
  const bool streams = scalars.stream && bytes >= kLeastStreamed;
  const Index unconverted = scalars.prefetch ? sizes_.read(bytes) : 0;
  const auto fetch = [&] {
    for (Index at = bytes; at < unconverted; at += kLeastSolid) __builtin_prefetch(ahead.from + at);
    for (Index at = 0; at < bytes + kLeastSolid - 1; at += kLeastSolid) {
      const Index within = std::min(at, bytes - 1);
      if (scalars.prefetch) prefetch(ahead.from, within);
      if (scalars.cold_target && (!streams || at == 0 || within == bytes - 1))
        __builtin_prefetch(ahead.to + within);
    }
    more = ahead.step();
  };
  for (Index lead = 0; more && lead < kPrefetchDistance; lead += bytes) fetch();
  const Segment stretch = {0, 0, bytes, 1, 0, 0};
  // A kernel takes as long to start as to copy a short stretch.
  const Kernels& table = kernels();
  for_each_outer(0, [&](const std::byte* from, std::byte* to) {
    if (more) fetch();
    if (kernel != table.copy) return kernel({&stretch, 1}, {from, to, 1, 0, 0}, near);
    streams ? table.stream(to, from, bytes) : copy_stretch(to, from, bytes);
  });
}

void Nest::run_list(Index bytes, MoveKernel kernel, const Scalars& scalars) const {
  // What so many indices reach stays in the cache from one step of the other loops to the next.
  constexpr Index kTogether = 128;
  ListedMove some = list_;
  some.bytes = bytes;
  for (; some.begin < list_.end; some.begin = some.end) {
    some.end = count_ == 0 ? list_.end : std::min(some.begin + kTogether, list_.end);
    for_each_outer(0, [&](const std::byte* from, std::byte* to) {
      some.from = from;
      some.to = to;
      run_listed(some, sizes_, kernel, scalars);
    });
  }
}

bool Nest::transpose(Index bytes, std::span<const std::byte*> lines) {
  const auto first = loops_.begin();
  const auto across = std::ranges::find(first, first + count_, bytes, &Loop::from);
  if ((bytes != 4 && bytes != 8 && bytes != 16) || across == first + count_ ||
      across->count < kLeastInner)
    return false;
  // The source's lines may come from several loops, as long as the target has them in a row.
  auto inner = first;
  Index height = 1;
  for (; inner != across && inner->to == height * bytes && height < kEnoughLines &&
         height * inner->count <= std::ssize(lines);
       ++inner) {
    height *= inner->count;
  }
  if (height < kLeastInner) return false;
  std::rotate(inner, across, across + 1);
  for_each_outer(static_cast<int>(inner - first) + 1, [&](const std::byte* from, std::byte* to) {
    lines[0] = from;
    Index listed = 1;
    for (const Loop& loop : std::span(first, inner)) {
      for (Index n = listed; n < listed * loop.count; ++n) lines[n] = lines[n - listed] + loop.from;
      listed *= loop.count;
    }
    const Columns all = {0, to, inner->count};
    kernels().transpose({lines.first(height), {&all, 1}, bytes, inner->to});
  });
  return true;
}

Index Nest::simplify() {
  fuse();
  Index bytes = sizes_.to;
  const auto first = loops_.begin();
  if (count_ > 0 && first->from == sizes_.from && first->to == bytes) {
    bytes *= first->count;
    std::copy(first + 1, first + count_--, first);
  }
  return bytes;
}

void Nest::run(MoveKernel kernel, const Scalars& scalars, std::span<const std::byte*> lines) {
  const Index bytes = simplify();
  if (has_list()) return run_list(bytes, kernel, scalars);
  const auto first = loops_.begin();
  const auto end = first + count_;
  std::fill_n(end, 2, Loop{1, 0, 0});
  if (bytes >= kLeastSolid) {
    // A kernel looks ahead only along its own loop.
    if ((scalars.prefetch || scalars.cold_target) && count_ > 1 && bytes < kPrefetchDistance &&
        bytes * first->count < 8 * kPrefetchDistance)
      return run_scattered(bytes, kernel, scalars);
    const Segment stretch = {0, 0, bytes, 1, 0, 0};
    return for_each_outer(1, [&](const std::byte* from, std::byte* to) {
      kernel({&stretch, 1}, {from, to, first->count, first->from, first->to}, scalars);
    });
  }

  if (transpose(bytes, lines)) return;

  // The target's fastest loop goes with the source's, so that each cache line is used up at once.
  Loop& along = loops_[0];
  Loop& across = loops_[1];
  if (count_ > 2) {
    const auto fastest = std::ranges::min_element(
        first + 1, end, {}, [](const Loop& loop) { return std::abs(loop.from); });
    std::rotate(first + 1, fastest, fastest + 1);
  }
  if (along.count < kLeastInner) {
    const auto longer =
        std::find_if(first, end, [](const Loop& loop) { return loop.count >= kLeastInner; });
    if (longer != end) std::rotate(first, longer, longer + 1);
  }
  const Segment elements = {0, 0, bytes, along.count, along.from, along.to};
  for_each_outer(2, [&](const std::byte* from, std::byte* to) {
    kernel({&elements, 1}, {from, to, across.count, across.from, across.to}, scalars);
  });
}

}  // namespace relayout::runtime
