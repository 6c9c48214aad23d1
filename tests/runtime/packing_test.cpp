// What a worker leaves in a ring. In a job, the processor's timing decides how it writes there.

#include <gtest/gtest.h>

#include <numeric>
#include <relayout/view.hpp>

#include "runtime/executor/worker.hpp"

namespace relayout::runtime {
namespace {

/// Rank 0 has all of the source, whose elements are their own places. It packs every second block
/// of the transpose's columns.
void check_turned_pieces(Index block, bool streams) {
  constexpr Index kHeight = 611;
  constexpr Index kWidth = 300;
  const Layout source = Layout::split({kHeight, kWidth}, {1, 1});
  const Layout target = Layout::block_cyclic({kWidth, kHeight}, {kWidth, block}, {1, 2});
  LocalTransform transform({source, target, Op::transpose}, 0, Conversion::of<double, double>());
  find_products(transform, 0, {});
  std::vector<double> elements(kHeight * kWidth);
  std::iota(elements.begin(), elements.end(), 0);
  transform.source.bind(View(source, 0, elements.data()).raw());
  transform.orientation.source_along = kCols;
  transform.large = true;
  const Schedule schedule({{&transform}}, BufferSizes({}, 1, 8, false), {0, 2});

  std::vector<double> scratch(schedule.sizes.scratch_bytes() / 8);
  RingWriter writer;
  Worker worker(schedule.sizes, reinterpret_cast<std::byte*>(scratch.data()), &writer);
  for (TileCursor cursor(schedule.groups_of(schedule.outgoing[0].groups)); !cursor.done();
       cursor.advance()) {
    const Tile& tile = cursor.tile();
    ASSERT_TRUE(tile.group->turned);
    std::vector<double> expected = {-1};
    for (Index line = tile.lines.begin; line < tile.lines.end; ++line) {
      const Index row = (line / block * 2 + 1) * block + line % block;
      for (Index col = tile.span.begin; col < tile.span.end; ++col)
        expected.push_back(elements[row + col * kHeight]);
    }
    expected.push_back(-1);
    // A trial of its own does not outvote these.
    for (int n = 0; n < 5; ++n) writer.record(streams ? 9 : 1, 1);
    std::vector<double> ring(expected.size(), -1);
    const Task task = {tile, schedule.parts_of(*tile.group), reinterpret_cast<std::byte*>(&ring[1]),
                       0};
    worker.run({&task, 1});
    kernels().fence();
    EXPECT_EQ(writer.streams(), streams);
    EXPECT_TRUE(ring == expected);
  }
}

TEST(Packing, TurnsAPieceThroughTheCacheOrPastIt) {
  for (const Index block : {1, 7, 50, 310}) {
    for (const bool streams : {false, true}) {
      SCOPED_TRACE(testing::Message() << "blocks of " << block << (streams ? ", streamed" : ""));
      check_turned_pieces(block, streams);
    }
  }
}

}  // namespace
}  // namespace relayout::runtime
