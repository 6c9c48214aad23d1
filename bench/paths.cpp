// What each fast path gains, on 2 ranks: a case that takes it, with the path and without, in turns.
// Prints a line of JSON for each. Arguments choose paths by name. paths.py runs it.

#include <fmt/format.h>

#include <random>
#include <relayout/relayout.hpp>

#include "tests/support/paths.hpp"

namespace {

using namespace relayout;
using runtime::Path;

constexpr auto kDoubles = ElementType::of<double>();
constexpr auto kFloats = ElementType::of<float>();

struct Case {
  std::string path;
  std::string name;
  Transform transform;
  ElementType type = kDoubles;
  double beta = 0;
  bool by_messages = false;
};

/// On a grid of 2 x 1, as in the other benchmarks.
Transform reblocked(Index size, Index from, Index to, Op op = Op::identity) {
  return {Layout::block_cyclic({size, size}, {from, from}, {2, 1}),
          Layout::block_cyclic({size, size}, {to, to}, {2, 1}), op};
}

Transform halo(const Shape& shape, const std::vector<int>& grid) {
  const Layout layout = Layout::split(shape, grid).with_halo({1}, {true});
  return {layout, layout};
}

Layout fine_grid(Index size, unsigned seed) {
  std::mt19937 random(seed);
  Shape splits = {0};
  while (splits.back() < size)
    splits.push_back(std::min<Index>(splits.back() + 2 + random() % 8, size));
  std::vector<int> owners((splits.size() - 1) * (splits.size() - 1));
  for (int& owner : owners) owner = static_cast<int>(random() % 2);
  return Layout::tiled({splits, splits}, owners);
}

std::vector<Case> cases() {
  const Shape five = {64, 60, 56, 52, 3};
  const Transform reversed = {Layout::split(five, {1, 2, 1, 1, 1}),
                              Layout::split({3, 52, 56, 60, 64}, {1, 2, 1, 1, 1}), Op::transpose};
  const Transform columns = {Layout::block_cyclic({200, 200}, {200, 100}, {1, 2}),
                             Layout::block_cyclic({200, 200}, {200, 50}, {1, 2})};
  Transform triangle = reblocked(64, 8, 8, Op::transpose);
  triangle.triangle = Triangle::upper();
  return {
      {"joined cells",
       "1000^2, blocks of 2 to 9",
       {fine_grid(1000, 1), reblocked(1000, 32, 128).target}},
      {"merged tiles", "4000^2 floats, blocks of 1 to 64", reblocked(4000, 1, 64), kFloats},
      {"paired faces", "a halo of 256^3", halo({256, 256, 256}, {2, 1, 1})},
      {"bricks", "5 axes reversed", reversed},
      {"script", "a halo of 512^2", halo({512, 512}, {2, 1})},
      {"table", "a triangle of 64^2, transposed", triangle},
      {"from the source", "whole columns of 200^2, by messages", columns, kDoubles, 0, true},
      {"into the target", "whole columns of 200^2, by messages", columns, kDoubles, 0, true},
      {"past the cache", "1000^2, between cores that share no cache", reblocked(1000, 32, 128)},
      {"pack by shuffles", "4000^2 floats, blocks of 64 to 1", reblocked(4000, 64, 1), kFloats},
      {"pack through the strip", "300^2", reblocked(300, 32, 128)},
      {"gather a brick", "5 axes reversed", reversed},
      {"transpose straight", "200^2", reblocked(200, 32, 128, Op::transpose)},
      {"transpose by strips", "4000^2", reblocked(4000, 32, 128, Op::transpose)},
      {"weave", "8000^2", reblocked(8000, 32, 128)},
      {"merge by shuffles", "4000^2 floats, blocks of 1 to 64", reblocked(4000, 1, 64), kFloats},
  };
}

/// Returns the median time of the slower rank, with the path and without.
std::array<double, 2> measure(const Case& one, Path& path) {
  constexpr int kRounds = 11;
  constexpr double kLeastSeconds = 0.01;
  const ContextOptions options = {.threads = 1, .shared_memory = !one.by_messages};
  std::array contexts = {Context(MPI_COMM_WORLD, options), Context(MPI_COMM_WORLD, options)};
  const int rank = contexts[0].rank();
  const auto memory_for = [&](const Layout& layout) {
    Index bytes = one.type.bytes;
    for (const Index length : layout.local_shape(rank)) bytes *= length;
    return Array<std::byte>(Layout::split({bytes}, {1}), 0);
  };
  std::array memory = {memory_for(one.transform.source), memory_for(one.transform.target)};
  // Pages that were never written would all be the same one.
  std::ranges::fill(memory[0].data(), std::byte{1});
  const bool is_in_place = one.transform.source.distribution().halo.has_rim();
  RawOperands operands = {{one.transform.source, rank, memory[0].data().data()},
                          {one.transform.target, rank, memory[is_in_place ? 0 : 1].data().data()},
                          one.beta != 0};
  const double alpha = 1;
  std::memcpy(operands.alpha.data(), &alpha, sizeof(double));
  std::memcpy(operands.beta.data(), &one.beta, sizeof(double));

  std::array<std::vector<double>, 2> times;
  int calls = 5;
  for (int round = -1; round < kRounds; ++round) {
    for (const int off : {0, 1}) {
      path.setting = off != 0 ? Path::Switch::off : Path::Switch::automatic;
      const RawPlan plan = contexts[off].plan(one.type, {&one.transform, 1}, {.checked = false});
      const double start = MPI_Wtime();
      for (int n = 0; n < calls; ++n)
        plan.execute(1, [&](size_t) -> const RawOperands& { return operands; });
      double seconds = (MPI_Wtime() - start) / calls;
      MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
      if (round >= 0) times[off].push_back(seconds);
      if (off != 0 && round <= 0) calls = static_cast<int>(kLeastSeconds / seconds) + 1;
    }
  }
  path.setting = Path::Switch::automatic;
  for (std::vector<double>& some : times) std::ranges::sort(some);
  return {times[0][kRounds / 2], times[1][kRounds / 2]};
}

}  // namespace

int main(int argc, char** argv) try {
  MPI_Init(&argc, &argv);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  const std::vector<Path*> rows = test::all_rows();
  for (const Case& one : cases()) {
    if (argc > 1 && std::count(argv + 1, argv + argc, one.path) == 0) continue;
    Path& path = **std::ranges::find(rows, one.path, &Path::name);
    const Index before = path.uses;
    const auto [with, without] = measure(one, path);
    if (rank != 0) continue;
    fmt::print(R"({{"path": "{}", "case": "{}", "taken": {}, "with": {:.3g}, "without": {:.3g}}})"
               "\n",
               one.path, one.name, path.uses > before, with, without);
  }
  MPI_Finalize();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return MPI_Abort(MPI_COMM_WORLD, 1);
}
