// Times the C++ API beside memcpy. The cases that are named take turns, round by round, and every
// result is checked. Prints a line of JSON for each. executor.py runs it.
//
//   bench_executor ROUNDS CASE ...      A case is SHAPE:OP:SIZE, as in float:T:8000.

#include <cstdio>
#include <random>
#include <sstream>

#include "bench/timing.hpp"

namespace relayout::bench {
namespace {

struct Case {
  std::string name;
  Index bytes;
  std::function<void()> refill;
  std::function<void()> copy_bytes;
  std::function<void()> execute;
  std::function<Index()> count_wrong;
  std::function<Index()> workspace;
  std::vector<double> times = {};
  std::vector<double> copy_times = {};
  Index wrong = 0;
};

/// Blocks from a half to one and a half of `mean`, with random owners.
Layout irregular(Index size, Index mean, int ranks, unsigned seed) {
  std::mt19937 random(seed);
  std::array<std::vector<Index>, 2> splits = {{{0}, {0}}};
  for (auto& list : splits) {
    while (list.back() < size)
      list.push_back(std::min<Index>(size, list.back() + mean / 2 + random() % mean));
  }
  std::vector<int> owners((splits[0].size() - 1) * (splits[1].size() - 1));
  std::ranges::generate(owners, [&] { return static_cast<int>(random() % ranks); });
  return Layout::tiled({splits[0], splits[1]}, owners);
}

/// `members` transforms, as one batch or one after the other.
template <class T>
Case make_case(const Transform& transform, Order order = Order::column_major, int members = 1,
               bool batched = true) {
  const auto context = std::make_shared<Context>(MPI_COMM_WORLD);
  const Plan<T> plan = context->plan<T>(std::vector(batched ? members : 1, transform));
  const auto all = std::make_shared<std::vector<Matrices<T>>>();
  std::vector<View<T>> sources;
  std::vector<View<T>> targets;
  all->reserve(members);
  for (int n = 0; n < members; ++n) {
    Matrices<T>& member = all->emplace_back(transform, context->rank(), order);
    sources.push_back(member.source);
    targets.push_back(member.target);
  }
  const auto each = [all](auto step) { return [=] { std::ranges::for_each(*all, step); }; };
  const auto execute = [=] {
    if (batched) return plan.execute(sources, targets);
    for (int n = 0; n < members; ++n) plan.execute(sources[n], targets[n]);
  };
  const auto count_wrong = [all] {
    Index wrong = 0;
    for (const Matrices<T>& member : *all) wrong += member.count_wrong();
    return wrong;
  };
  const Shape size = transform.target.shape();
  return {{},
          members * size[0] * size[1] * Index{sizeof(T)},
          each(&Matrices<T>::refill),
          each(&Matrices<T>::copy_bytes),
          execute,
          count_wrong,
          [context] { return context->statistics().workspace_bytes; }};
}

Case parse_case(std::string name, int ranks) {
  std::ranges::replace(name, ':', ' ');
  std::string shape;
  char letter = 0;
  Index size = 0;
  std::istringstream(name) >> shape >> letter >> size;
  const Op op = letter == 'T' ? Op::transpose : Op::identity;
  const auto cyclic = [&](Index from, Index to) {
    return Transform{Layout::block_cyclic({size, size}, {from, from}, {ranks, 1}),
                     Layout::block_cyclic({size, size}, {to, to}, {ranks, 1}), op};
  };
  if (shape == "double") return make_case<double>(cyclic(32, 128));
  if (shape == "float") return make_case<float>(cyclic(32, 128));
  if (shape == "16-bit") return make_case<std::uint16_t>(cyclic(32, 128));
  if (shape == "8-bit") return make_case<std::uint8_t>(cyclic(32, 128));
  if (shape == "complex") return make_case<std::complex<double>>(cyclic(32, 128));
  if (shape == "row-major") return make_case<double>(cyclic(32, 128), Order::row_major);
  if (shape == "blocks-7-50") return make_case<double>(cyclic(7, 50));
  if (shape == "irregular")
    return make_case<double>({irregular(size, 250, ranks, 1), irregular(size, 400, ranks, 2), op});
  if (shape == "irregular-fine")
    return make_case<double>({irregular(size, 32, ranks, 1), irregular(size, 128, ranks, 2), op});
  if (shape == "batch" || shape == "singles")
    return make_case<double>(cyclic(32, 128), Order::column_major, 3, shape == "batch");
  throw std::invalid_argument("unknown shape " + shape);
}

}  // namespace
}  // namespace relayout::bench

int main(int argc, char** argv) try {
  using namespace relayout;
  using namespace relayout::bench;
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  const Context world(MPI_COMM_WORLD);
  std::vector<Case> cases;
  for (int n = 2; n < argc; ++n)
    cases.emplace_back(parse_case(argv[n], world.size())).name = argv[n];
  for (int round = 0; round <= std::atoi(argv[1]); ++round) {
    for (Case& one : cases) {
      const int calls = one.bytes < 4'000'000 ? 200 : 1;
      one.refill();
      const double copy_time = seconds(one.copy_bytes, calls);
      one.refill();
      const double time = seconds(one.execute, calls);
      one.wrong += sum_over_ranks(one.count_wrong());
      if (round == 0) continue;
      one.copy_times.push_back(copy_time);
      one.times.push_back(time);
    }
  }
  for (const Case& one : cases) {
    if (world.rank() != 0) break;
    std::printf(
        R"({"case": "%s", "bytes": %ld, "seconds": %g, "memcpy_seconds": %g, "workspace": %ld, "wrong": %ld})"
        "\n",
        one.name.c_str(), one.bytes, median(one.times), median(one.copy_times), one.workspace(),
        one.wrong);
  }
  MPI_Finalize();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
