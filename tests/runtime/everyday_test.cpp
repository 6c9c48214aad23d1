// The jobs of one call, elements of any size, and the options of a plan.

#include <numeric>

#include "tests/runtime/local_matrix.hpp"

namespace relayout::test {
namespace {

using testing::HasSubstr;

class Everyday : public testing::Test {
 protected:
  Everyday() { std::iota(whole.begin(), whole.end(), 0); }

  static void expect_numbers(const View<const int>& view, const Shape& weights, int factor = 1) {
    view.for_each_index([&](const Shape& at, int x) {
      EXPECT_EQ(x, factor * std::inner_product(at.begin(), at.end(), weights.begin(), Index{0}));
    });
  }

  const int ranks = world_size();
  const int rank = world_rank();
  Context context{MPI_COMM_WORLD};
  const Layout slabs = Layout::split({5, 6, 7}, {ranks, 1, 1});
  const Layout cyclic = Layout::block_cyclic({5, 6, 7}, {5, 6, 2}, {1, 1, ranks});
  std::vector<int> whole = std::vector<int>(size_t{5} * 6 * 7);
};

TEST_F(Everyday, AHaloASumAConversionAndAFile) {
  const Layout halo = slabs.with_halo({1, 7, 0}, {true});
  Array<int> u(halo, rank, Order::row_major);
  context.reshard(context.scatter(whole, slabs, {0, Order::row_major}), u);
  expect_numbers(u, {42, 7, 1});
  const Array<int> filled = context.reshard(u, halo);
  EXPECT_TRUE(std::ranges::equal(filled.data(), u.data()));

  const Layout copies = Layout::split({5, 6, 7}, {1, 1, 1}).replicated(std::vector(ranks, 0));
  const Array<std::int16_t> terms = context.reshard<std::int16_t>(u, copies);
  Array<int> sums(cyclic, rank);
  context.plan<std::int16_t, int>({.source = copies, .target = cyclic, .combine = Combine::sum})
      .execute(terms, sums, 2);
  expect_numbers(sums, {42, 7, 1}, 2 * ranks);

  const std::string path = "everyday_on_" + std::to_string(ranks) + ".npy";
  context.save(path, terms);
  EXPECT_EQ(context.read_header(path).type, ElementType::of<std::int16_t>());
  expect_numbers(context.load<int>(path, halo), {42, 7, 1});
  MPI_Barrier(MPI_COMM_WORLD);
  std::remove(path.c_str());
}

TEST_F(Everyday, ScatterReshardAndGather) {
  const Root root = {ranks - 1, Order::row_major};
  const Array<int> mine =
      context.scatter(rank == root.rank ? whole : std::vector<int>(), slabs, root);
  expect_numbers(mine, {42, 7, 1});
  const Array<int> turned =
      context.reshard(mine, Layout::split({7, 5, 6}, {1, 1, ranks}), {.axes = {2, 0, 1}});
  expect_numbers(turned, {1, 42, 7});
  // By columns, this is the first array again.
  const Array<int> reversed =
      context.reshard(mine, Layout::split({7, 6, 5}, {ranks, 1, 1}), {.axes = {2, 1, 0}});
  EXPECT_THAT(context.gather(reversed).data(),
              testing::ElementsAreArray(rank == 0 ? whole : std::vector<int>()));
}

TEST_F(Everyday, ReshardInPlace) {
  std::vector<int> memory(whole.size());
  const View<int> from(slabs, rank, memory.data());
  const View<int> to(cyclic, rank, memory.data());
  context.reshard(context.scatter(whole, slabs, {.order = Order::row_major}), from);
  context.reshard(from, to);
  expect_numbers(to, {42, 7, 1});
}

TEST_F(Everyday, BadRootsAndWholes) {
  EXPECT_THAT(error_of([&] { context.scatter(whole, slabs, {ranks}); }), HasSubstr("the root is"));
  whole.pop_back();
  EXPECT_THAT(error_of([&] { context.scatter(whole, slabs); }),
              HasSubstr("the whole array has 209 elements; its shape is 5x6x7"));
  const Layout huge = Layout::split({Index{1} << 28, Index{1} << 27}, {1, 1});
  const View<const int> broadcast(huge, rank, whole.data(), Strides{0, 0});
  EXPECT_THAT(error_of([&] { context.gather(broadcast); }), HasSubstr("out of memory"));
}

TEST_F(Everyday, ALayoutFromEachRanksOwnBox) {
  const Box own = rank == 1 ? Box() : Box{{rank, 0}, {rank + 2, 3}};
  const Layout layout = context.layout({ranks + 1, 3}, {.box = own});
  for (int other = 0; other < ranks; ++other) {
    EXPECT_EQ(layout.box(other),
              other == 1 ? (Box{{0, 0}, {0, 0}}) : (Box{{other, 0}, {other + 2, 3}}));
  }
  const bool is_last = rank == ranks - 1;
  EXPECT_THAT(error_of([&] {
                context.layout({4, 3}, {is_last ? Box{{0}, {1}} : Box()});
              }),
              HasSubstr("the array has 2 axes"));
  EXPECT_THAT(error_of([&] {
                context.layout({4}, {is_last ? Box{{0}, {5}} : Box()});
              }),
              HasSubstr("it must lie in the 4 array"));
  if (ranks == 1) return;
  EXPECT_THAT(error_of([&] {
                context.layout(is_last ? Shape{4} : Shape{4, 0}, {});
              }),
              HasSubstr("different shapes"));
}

TEST_F(Everyday, BatchesAreLists) {
  const Plan<int> plan = context.plan<int>({{slabs, cyclic}, {slabs, slabs}}, {.checked = false});
  const Array<int> mine = context.scatter(whole, slabs, {.order = Order::row_major});
  std::vector<Array<int>> targets;
  for (const Layout& layout : {cyclic, slabs}) targets.emplace_back(layout, rank);
  plan.execute({mine, mine}, targets, {2, 3});
  plan.start({mine, mine}, {targets[0], targets[1]}, {}, {1, 10}).wait();
  expect_numbers(targets[0], {42, 7, 1}, 3);
  expect_numbers(targets[1], {42, 7, 1}, 31);
  EXPECT_THAT(error_of([&] {
                plan.execute({mine, mine}, targets, {2});
              }),
              HasSubstr("each member of a batch needs"));
  EXPECT_EQ(context.statistics().executions, 3);
}

TEST_F(Everyday, RanksMustAgreeOnCheckingAndOneMayRefuse) {
  const auto ask = [&] {
    if (rank == ranks - 1) context.refuse({ErrorCode::limit_exceeded, "not today"});
    context.plan<int>({slabs, cyclic});
  };
  EXPECT_THAT(error_of(ask), HasSubstr("not today"));
  if (ranks == 1) return;
  EXPECT_THAT(error_of([&] {
                context.plan<int>({slabs, cyclic}, {.checked = rank == 0});
              }),
              HasSubstr("all must pass the same"));
}

TEST_F(Everyday, ConjugateIsPartOfThePlan) {
  using Complex = std::complex<double>;
  Array<Complex> b(slabs, rank);
  Array<Complex> a(cyclic, rank);
  std::ranges::fill(b.data(), Complex(1, 2));
  for (const bool conjugate : {false, true}) {
    const Transform transform = {.source = slabs, .target = cyclic, .conjugate = conjugate};
    const Plan<Complex> plan = context.plan<Complex>(transform);
    EXPECT_FALSE(plan.summary().cached);
    plan.execute(b, a);
    EXPECT_THAT(a.data(), testing::Each(Complex(1, conjugate ? -2 : 2)));
  }
  const Transform transform = {.source = slabs, .target = cyclic, .conjugate = true};
  EXPECT_THAT(error_of([&] { context.plan<bool>(transform); }), HasSubstr("needs a number type"));
}

template <size_t kBytes>
void move_elements_of(Random& random) {
  using Element = std::array<std::uint8_t, kBytes>;
  const auto value = [](Index row, Index col) {
    Element element;
    for (size_t n = 0; n < kBytes; ++n) element[n] = (row * 7919 + col * 104'729) % 65'521 >> n % 8;
    return element;
  };
  for (int round = 0; round < 8; ++round) {
    Context context(MPI_COMM_WORLD, {.stream_bytes = round % 2 == 0 ? 1 : Index{1} << 30});
    const Shape shape = {random.between(1, 400), random.between(1, 400)};
    const auto dealt = [&](Index most) {
      return Layout::block_cyclic(shape, {random.between(1, most), random.between(1, most)},
                                  {world_size(), 1});
    };
    Array<Element> b(dealt(round < 4 ? 4 : 150), world_rank());
    Array<Element> a(dealt(150), world_rank(),
                     round % 4 < 2 ? Order::row_major : Order::column_major);
    b.for_each_index([&](const Shape& at, Element& x) { x = value(at[0], at[1]); });
    context.reshard(b, a);
    Index wrong = 0;
    a.for_each_index(
        [&](const Shape& at, Element x) { wrong += x == value(at[0], at[1]) ? 0 : 1; });
    EXPECT_EQ(wrong, 0) << kBytes << " bytes, round " << round;
  }
}

TEST_F(Everyday, IndexListsSelectAndLeaveGaps) {
  const Layout lists = context.layout({5, 6, 7}, {.indices = Shape{4, rank % 3, 4}, .axis = 1});
  const Array<int> picked = context.scatter(whole, lists);
  ASSERT_EQ(picked.data().size(), 5U * 3 * 7);
  expect_numbers(picked, {1, 5, 30});
  context.reshard(picked, slabs, {.missing = Missing::zero})
      .for_each_index([&](const Shape& at, int x) {
        EXPECT_EQ(x, at[1] == 4 || at[1] < std::min(ranks, 3) ? at[0] + 5 * at[1] + 30 * at[2] : 0);
      });
  const Transform transform = {lists, lists};
  EXPECT_THAT(error_of([&] {
                find_relabeling({&transform, 1}, ranks, 4);
              }),
              HasSubstr("only a context can plan for index lists"));
}

TEST_F(Everyday, ElementsOfAnySizeMoveButAreNotScaled) {
  Random random(7);
  move_elements_of<1>(random);
  move_elements_of<2>(random);
  move_elements_of<3>(random);
  move_elements_of<16>(random);
  Array<short> b(slabs, rank);
  Array<short> a(cyclic, rank);
  EXPECT_THAT(error_of([&] {
                context.plan<short>({slabs, cyclic}).execute({b}, {a}, {2});
              }),
              HasSubstr("alpha and beta need a number type"));
}

}  // namespace
}  // namespace relayout::test
