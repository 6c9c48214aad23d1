// What C++ has of its own for numbered boxes and for members of several types.

#include "tests/runtime/numbered.hpp"

namespace relayout::test {
namespace {

/// Ten boxes of 3 x 4 along a periodic strip, dealt out in turn.
Layout strip_of_boxes() {
  std::vector<Box> boxes;
  std::vector<int> owners;
  for (Index n = 0; n < 10; ++n) {
    boxes.push_back({{3 * n, 0}, {3 * n + 3, 4}});
    owners.push_back(static_cast<int>(n) % world_size());
  }
  return Layout::boxes({30, 4}, boxes, owners)
      .with_halo({.low = {0, 1}, .high = {2, 1}}, {true, false});
}

TEST(NumberedBoxes, AnArrayHasMemoryForEach) {
  Context context(MPI_COMM_WORLD);
  const Layout strip = strip_of_boxes();
  const Array<double> u =
      context.reshard(numbered(Layout::split({30, 4}, {world_size(), 1})), strip);
  std::vector<std::vector<double>> own;
  std::vector<BoxView<double>> views;
  for (const auto& [box_number, box, shape] : strip.local_boxes(world_rank())) {
    EXPECT_EQ(shape, (Shape{5, 6}));
    for (Index i = 0; i < 5; ++i) {
      EXPECT_EQ(u.box(box_number)[i], 0);
      EXPECT_EQ(u.box(box_number)[i + 10], number((box.start[0] + i) % 30, 1));
    }
    views.push_back({box_number, own.emplace_back(60).data(), {}, {12, 2}});
  }
  EXPECT_EQ(u.box(10), nullptr);
  context.reshard(u, View<double>(strip, world_rank(), views));
  for (size_t n = 0; n < views.size(); ++n)
    EXPECT_EQ(own[n][12 + 4], number(3 * views[n].number + 1, 1));
  if (world_rank() == 0) views.pop_back();
  EXPECT_THAT([&] { context.reshard(u, View<double>(strip, world_rank(), views)); },
              testing::ThrowsMessage<Error>(testing::HasSubstr("is not in the list")));
}

// The sum takes two steps, whose axes are ordered otherwise than those of the whole.
TEST(Sums, RanksMayOrderTheirAxesDifferently) {
  Context context(MPI_COMM_WORLD);
  constexpr Index kLong = 8192;
  constexpr Index kLine = kLong + 1;
  const Index ranks = world_size();
  std::vector<Box> boxes;
  for (Index n = 0; n < ranks; ++n) boxes.push_back({{0, 0, 0, n}, {kLine, 3, 3, n + 1}});
  const Layout nodes = Layout::boxes({kLong, 3, 3, ranks}, boxes);
  const Layout source = nodes.with_halo({0, 0, 1, 1}, {true, false, true, true});
  const Shape strides = world_rank() == 0 ? Shape{1, 3 * kLine, 9 * kLine, kLine}
                                          : Shape{1, kLine, 3 * kLine, 15 * kLine};
  std::vector<double> terms(45 * kLine);
  for (Index n = 0; n < std::ssize(terms); ++n)
    terms[n] = static_cast<double>(n / strides[1] % 3 + 1);
  const Array<double> sums = context.reshard(
      View<const double>(source, world_rank(), terms.data(), Strides{strides}),
      nodes.with_halo({0, 0, 0, 0}, {true, false, false, false}), {.combine = Combine::sum});
  for (Index j = 0; j < 3; ++j) {
    EXPECT_EQ(sums.data()[kLine * j + 1], 6 * (j + 1));
    EXPECT_EQ(sums.data()[kLine * (j + 3) + 1], 3 * (j + 1));
  }
}

TEST(NumberedBoxes, AGatherMayLeaveGaps) {
  Context context(MPI_COMM_WORLD);
  Array<int> parts(Layout::boxes({6}, {{{0}, {2}}, {{3}, {6}}}, {world_size() - 1, 0}),
                   world_rank());
  std::ranges::fill(parts.data(), 7);
  EXPECT_THROW(context.gather(parts), Error);
  const Array<int> whole = context.gather(parts, {}, Missing::zero);
  if (world_rank() > 0) return;
  EXPECT_EQ(std::vector(whole.data().begin(), whole.data().end()), (std::vector{7, 7, 0, 7, 7, 7}));
}

TEST(SeveralTypes, TravelInOneMessageForEachPeer) {
  Context context(MPI_COMM_WORLD);
  const Layout rows = Layout::split({14, 14}, {world_size(), 1});
  const Layout cols = Layout::split({14, 14}, {1, world_size()});
  const Array<double> reals = numbered(rows);
  Array<std::int8_t> flags(rows, world_rank());
  std::ranges::fill(flags.data(), -3);
  Array<double> moved(cols, world_rank());
  Array<float> converted(cols, world_rank());
  context.reshard({{flags, converted}, {reals, moved}});
  EXPECT_EQ(context.statistics().messages_sent, world_size() - 1);

  const RawPlan plan =
      context.plan({Conversion::of<std::int8_t, float>(), Conversion::of<double, double>()},
                   std::vector<Transform>(2, {rows, cols}));
  plan.start({{flags, converted, 2, 1}, {reals, moved}}).wait();
  EXPECT_THAT(
      [&] {
        plan.execute({{reals, moved}, {flags, converted}});
      },
      testing::ThrowsMessage<Error>(testing::HasSubstr("the plan is from int8 to float32")));
  EXPECT_EQ(count_wrong(moved), 0);
  EXPECT_EQ(std::ranges::count(converted.data(), -9), std::ssize(converted.data()));
}

}  // namespace
}  // namespace relayout::test
