// Sizes at which 32-bit counts fail, and at which the executor writes past the cache. On 2 ranks.

#include <sys/mman.h>

#include "tests/runtime/local_matrix.hpp"

namespace relayout::test {
namespace {

TEST(Large, OnePackageOfMoreThan2GiB) {
  // 2^31 + 2^20 elements of one byte, from rank 0 to rank 1.
  const Extent size = {Index{1} << 20, (1 << 11) + 1};
  const Layout from = Layout::grid({0, size.rows}, {0, size.cols}, {{0}});
  const Layout to = Layout::grid({0, size.rows}, {0, size.cols}, {{1}});
  std::vector<std::uint64_t> words(size.rows * size.cols / 8);
  auto* bytes = reinterpret_cast<std::uint8_t*>(words.data());
  for (const bool shared : {false, true}) {
    const auto word = [&](size_t n) { return n * 0x9E3779B97F4A7C15U + (shared ? 1 : 2); };
    for (size_t n = 0; world_rank() == 0 && n < words.size(); ++n) words[n] = word(n);
    ContextOptions options;
    options.shared_memory = shared;
    Context context(MPI_COMM_WORLD, options);
    context.transform(Op::identity, View(from, world_rank(), bytes), View(to, world_rank(), bytes));
    size_t wrong = 0;
    for (size_t n = 0; n < words.size(); ++n) wrong += words[n] != word(n) ? 1 : 0;
    EXPECT_EQ(wrong, 0U);
    EXPECT_EQ(context.statistics().bytes_sent, world_rank() == 0 ? size.rows * size.cols : 0);
    EXPECT_LE(context.workspace_bytes(), 64 << 20);
  }
}

TEST(Large, AnArrayOfMoreThan2To31Elements) {
  // All of it goes from rank 0 to rank 1, so the local indices pass 2^31 too.
  const Shape shape = {2053, 1024, 1024};
  const Layout whole = Layout::boxes(shape, {{{0, 0, 0}, shape}});
  const Layout turned = Layout::tiled({{0, 1024}, {0, 2053}, {0, 1024}}, {1});
  std::vector<std::uint64_t> words(shape[0] << 17);
  auto* bytes = reinterpret_cast<std::uint8_t*>(words.data());
  const auto word = [](Index n) { return n * 0x9E3779B97F4A7C15U; };
  for (Index n = 0; world_rank() == 0 && n < std::ssize(words); ++n) words[n] = word(n);
  Context context(MPI_COMM_WORLD);
  context.permute({1, 0, 2}, View(whole, world_rank(), bytes, 0, Order::row_major),
                  View(turned, world_rank(), bytes, 0, Order::row_major));
  Index wrong = 0;
  for (Index line = 0; world_rank() == 1 && line < 1024 * shape[0]; ++line) {
    const Index from = line % shape[0] * 1024 + line / shape[0];
    for (Index n = 0; n < 128; ++n) wrong += words[line * 128 + n] != word(from * 128 + n) ? 1 : 0;
  }
  EXPECT_EQ(wrong, 0);
  EXPECT_LE(context.workspace_bytes(), 64 << 20);
}

TEST(Large, OffsetsPast2To31) {
  // Only the pages that are touched exist.
  constexpr Index kPitch = Index{1} << 27;
  constexpr size_t kBytes = 2 * kPitch * 40 * sizeof(float);
  void* memory = mmap(nullptr, kBytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  ASSERT_NE(memory, MAP_FAILED);
  auto* source = static_cast<float*>(memory);
  float* target = source + kPitch * 40;
  const auto global = [](Index local) {
    return local / 4 * 8 + Index{world_rank()} * 4 + local % 4;
  };
  const auto number = [](Index row, Index col) { return static_cast<float>(row * 100 + col); };
  for (Index n = 0; n < 800; ++n) source[n / 20 * kPitch + n % 20] = number(global(n % 20), n / 20);
  const Layout layout = Layout::block_cyclic({40, 40}, {4, 4}, {2, 1});
  Context(MPI_COMM_WORLD)
      .transform(Op::transpose, View(layout, world_rank(), source, kPitch),
                 View(layout, world_rank(), target, kPitch));
  for (Index n = 0; n < 800; ++n) {
    EXPECT_EQ(target[n / 20 * kPitch + n % 20], number(n / 20, global(n % 20)));
  }
  munmap(memory, kBytes);
}

TEST(Large, StreamedTargets) {
  Random random(11);
  for (int round = 0; round < 16; ++round) {
    ContextOptions options;
    options.threads = 1 + round % 2;
    Context context(MPI_COMM_WORLD, options);
    // Some have columns that all start alike in a cache line.
    const Index rows = round % 4 == 3 ? 2400 : random.between(2000, 2400);
    const Extent size = {rows, random.between(2000, 2400)};
    const auto layout = [&](Extent shape) {
      const Index block = random.chance(20) ? 1 : random.between(20, 200);
      return Layout::block_cyclic(shape, {block, block},
                                  random.chance(50) ? ProcessGrid{2, 1} : ProcessGrid{1, 2});
    };
    const bool turned = round / 2 % 2 == 1;
    const double alpha = 1 + round / 4 % 2;
    const double beta = round >= 8 ? 1 : 0;
    Matrix<double> b(layout(turned ? Extent{size.cols, size.rows} : size), world_rank());
    Matrix<double> a(layout(size), world_rank());
    b.for_each([&](Index row, Index col, double& x) {
      x = static_cast<double>(turned ? col * 4096 + row : row * 4096 + col);
    });
    std::ranges::fill(a.data(), 5);
    context.transform(turned ? Op::transpose : Op::identity, alpha, b, beta, a);
    Index wrong = 0;
    a.for_each([&](Index row, Index col, double x) {
      wrong += x == alpha * static_cast<double>(row * 4096 + col) + beta * 5 ? 0 : 1;
    });
    EXPECT_EQ(wrong, 0) << round;
  }
}

}  // namespace
}  // namespace relayout::test
