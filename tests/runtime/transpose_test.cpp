// Transposes with lines long enough to go straight into the target, past the cache, or to be turned
// by their sender.

#include "tests/runtime/local_matrix.hpp"

namespace relayout::test {
namespace {

template <class T>
void transpose_at_random(Random& random, Context& context) {
  constexpr Index kPerLine = 64 / sizeof(T);
  const Extent size = {random.between(20 * kPerLine, 90 * kPerLine),
                       random.between(1, random.chance(70) ? 90 : 300)};
  const auto layout = [&](Extent shape) {
    const auto block = [&](Index length) {
      return random.between(1, random.chance(30) ? 9 : length);
    };
    const std::vector grid =
        random.chance(50) ? std::vector{world_size(), 1} : std::vector{1, world_size()};
    return Layout::block_cyclic({shape.rows, shape.cols}, {block(shape.rows), block(shape.cols)},
                                grid);
  };
  const auto value = [](Index row, Index col) {
    return T(static_cast<std::int16_t>((row * 7 + col * 131) % 30'011));
  };
  Array<T> source(layout({size.cols, size.rows}), world_rank());
  source.for_each_index([&](const Shape& at, T& x) { x = value(at[1], at[0]); });

  const Layout target = layout(size);
  const Shape local = target.local_shape(world_rank());
  const Index pitch = (local[0] / kPerLine + 1) * kPerLine + (random.chance(20) ? 1 : 0);
  std::vector<T> memory(pitch * local[1] + kPerLine, T(1));
  const View<T> view(target, world_rank(), memory.data() + random.between(0, kPerLine - 1), pitch);
  context.reshard(source, view, {.axes = {1, 0}});
  Index wrong = 0;
  view.for_each_index(
      [&](const Shape& at, T& x) { wrong += std::exchange(x, T(1)) != value(at[0], at[1]); });
  EXPECT_EQ(wrong, 0);
  EXPECT_EQ(std::ranges::count(memory, T(1)), std::ssize(memory));
}

TEST(Transposes, OfEverySizeOfElementAtAnyPlaceInACacheLine) {
  Random random(4);
  for (int way = 0; way < 4; ++way) {
    ContextOptions options;
    options.stream_bytes = way % 2 == 0 ? 1 : 1 << 30;
    if (way >= 2) options.chunk_bytes = 32 << 10;
    Context context(MPI_COMM_WORLD, options);
    for (int round = 0; round < 12; ++round) {
      SCOPED_TRACE(round);
      transpose_at_random<std::uint8_t>(random, context);
      transpose_at_random<std::int16_t>(random, context);
      transpose_at_random<float>(random, context);
      transpose_at_random<double>(random, context);
      transpose_at_random<std::complex<double>>(random, context);
    }
  }
}

TEST(Transposes, OfStacksOfPlanes) {
  Random random(5);
  ContextOptions options;
  options.chunk_bytes = 64 << 10;
  Context context(MPI_COMM_WORLD, options);
  const auto layout = [&](const Shape& shape) {
    std::vector grid(3, 1);
    grid[random.between(0, 2)] = world_size();
    const auto block = [&] { return Index{random.between(1, random.chance(20) ? 3 : 80)}; };
    return Layout::block_cyclic(shape, {block(), block(), block()}, grid);
  };
  const auto value = [](Index i, Index j, Index k) {
    return std::complex<double>(static_cast<double>(i * 1000 + k), static_cast<double>(j));
  };
  for (int round = 0; round < 12; ++round) {
    const Shape shape = {random.between(130, 300), random.between(1, 3), random.between(130, 300)};
    Array<std::complex<double>> source(layout(shape), world_rank());
    source.for_each_index([&](const Shape& at, auto& x) { x = value(at[0], at[1], at[2]); });
    auto result =
        context.reshard(source, layout({shape[2], shape[1], shape[0]}), {.axes = {2, 1, 0}});
    Index wrong = 0;
    result.for_each_index(
        [&](const Shape& at, auto& x) { wrong += x != value(at[2], at[1], at[0]); });
    EXPECT_EQ(wrong, 0) << round;
  }
}

}  // namespace
}  // namespace relayout::test
