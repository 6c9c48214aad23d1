// The C++ API as programs use it, on any number of ranks.

#include <sys/resource.h>

#include <numeric>
#include <thread>

#include "tests/runtime/numbered.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/mpi_calls.hpp"

namespace relayout::test {
namespace {

TEST(Context, LayoutsThatDifferByAPermutationSendNothing) {
  Context context(MPI_COMM_WORLD);
  std::vector<int> rotated(world_size());
  std::iota(rotated.begin(), rotated.end(), 0);
  std::rotate(rotated.begin(), rotated.begin() + 1, rotated.end());
  const Layout from = by_rows({90, 40}, 3);
  const Layout to = from.relabeled(rotated);
  const auto plan = context.plan<double>({from, to}, Relabel::optimal);
  Matrix<double> a(plan.target(), context.rank());
  plan.execute(numbered(from), a);
  EXPECT_EQ(count_wrong(a), 0);
  EXPECT_EQ(context.statistics().bytes_sent, 0);
  EXPECT_EQ(plan.summary().remote_bytes_before, world_size() > 1 ? 90 * 40 * 8 : 0);

  // In the relabeled communicator, the layout that was asked for is right as it is.
  int label = -1;
  MPI_Comm_rank(plan.communicator(), &label);
  EXPECT_EQ(label, rotated[world_rank()]);
  Matrix<double> labeled(to, label);
  plan.execute(numbered(from), labeled);
  EXPECT_EQ(count_wrong(labeled), 0);
}

TEST(Context, OneCallRemembersItsPlanAndThenAllocatesNothing) {
  for (const bool shared : {false, true}) {
    Context context(MPI_COMM_WORLD, sharing(shared));
    const Matrix<double> b = numbered(by_rows({300, 200}, 32));
    Matrix<double> a(by_cols({200, 300}, 7), context.rank(), Order::row_major);
    context.transform(Op::transpose, b, a);
    const Index before = allocations();
    context.transform(Op::transpose, 2, b, 1, a);
    EXPECT_EQ(allocations(), before);
    EXPECT_GT(before, 0);
    EXPECT_EQ(count_wrong(a, [](Index row, Index col) { return 3 * number(col, row); }), 0);
    EXPECT_EQ(context.statistics().plans_made, 1);
  }
}

TEST(Context, RanksMayForgetPlansAtDifferentTimes) {
  ContextOptions options;
  if (world_rank() == world_size() - 1) options.plan_cache_bytes = 1;
  Context context(MPI_COMM_WORLD, options);
  const Matrix<double> b = numbered(by_rows({50, 50}, 4));
  for (int round = 0; round < 6; ++round) {
    Matrix<double> a(by_cols({50, 50}, 2 + round % 2), context.rank());
    context.plan<double>({b.layout(), a.layout()}).execute(b, a);
    EXPECT_EQ(count_wrong(a), 0);
  }
  EXPECT_EQ(context.statistics().plans_made, 6);

  // In one call, a rank plans for itself.
  for (int round = 0; round < 6; ++round) {
    Matrix<double> a(by_cols({50, 50}, 2 + round % 2), context.rank());
    context.transform(Op::identity, b, a);
    EXPECT_EQ(count_wrong(a), 0);
  }
  EXPECT_EQ(context.statistics().plans_made, 6 + (world_rank() == world_size() - 1 ? 6 : 2));
}

TEST(Context, ABatchIsOneMessageToEachPeer) {
  Context context(MPI_COMM_WORLD, sharing(false));
  const Layout from = by_rows({40, 40}, 1);
  const Layout to = by_cols({40, 40}, 1);
  const auto plan = context.plan<double>({{from, to}, {from, from, Op::transpose}, {from, to}});
  const Matrix<double> b = numbered(from);
  Matrix<double> first(to, context.rank());
  Matrix<double> second(from, context.rank());
  Matrix<double> third = numbered(to);
  plan.execute({{b, first}, {b, second}, {3.0, b, -2.0, third}});
  EXPECT_EQ(count_wrong(first) + count_wrong(third) +
                count_wrong(second, [](Index i, Index j) { return number(j, i); }),
            0);
  EXPECT_EQ(context.statistics().messages_sent, world_size() - 1);
}

TEST(Context, LeavesTheCallersWildcardReceiveAlone) {
  int received = -1;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Irecv(&received, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &request);
  Context context(MPI_COMM_WORLD, sharing(false));
  Matrix<double> a(by_cols({64, 64}, 5), context.rank());
  context.transform(Op::identity, numbered(by_rows({64, 64}, 3)), a);
  EXPECT_EQ(count_wrong(a), 0);
  const int sent = 42;
  MPI_Send(&sent, 1, MPI_INT, world_rank(), 7, MPI_COMM_WORLD);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  EXPECT_EQ(received, 42);
}

TEST(Context, ARankThatWaitsOnSharedMemoryKeepsMpiProgressing) {
  if (world_size() == 1) return;
  Context context(MPI_COMM_WORLD, sharing(true));
  const Matrix<double> b = numbered(by_rows({64, 64}, 3));
  Matrix<double> a(by_cols({64, 64}, 5), context.rank());
  // One waits for the agreement, and the other for a chunk.
  for (const bool checked : {true, false}) {
    const auto plan = context.plan<double>({b.layout(), a.layout()}, {.checked = checked});
    plan.execute(b, a);

    // Rank 1 comes only once rank 0, which is waiting for it, has taken a message.
    int value = world_rank();
    MPI_Request request = MPI_REQUEST_NULL;
    if (world_rank() == 0) MPI_Irecv(&value, 1, MPI_INT, 1, 0, MPI_COMM_WORLD, &request);
    if (world_rank() == 1) {
      std::this_thread::sleep_for(std::chrono::milliseconds(100));
      MPI_Ssend(&value, 1, MPI_INT, 0, 0, MPI_COMM_WORLD);
    }
    plan.execute(b, a);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    EXPECT_EQ(value, std::max(world_rank(), 1));
    EXPECT_EQ(count_wrong(a), 0);
  }
}

TEST(Context, WorksOnSubCommunicators) {
  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, world_rank() % 2, -world_rank(), &half);
  Context context(half, sharing(true));
  MPI_Comm_free(&half);
  const Index size = 30 + world_rank() % 2;
  Matrix<double> b(Layout::block_cyclic({size, size}, {2, 2}, {context.size(), 1}), context.rank());
  Matrix<double> a(Layout::block_cyclic({size, size}, {3, 3}, {1, context.size()}), context.rank());
  b.for_each([](Index row, Index col, double& x) { x = number(row, col); });
  context.transform(Op::identity, b, a);
  a.for_each([](Index row, Index col, double x) { EXPECT_EQ(x, number(row, col)); });
}

TEST(Context, WorkspaceStaysUnderItsCapAtAnySize) {
  ContextOptions options = sharing(false);
  options.workspace_bytes = world_rank() == 0 ? 256 << 10 : 64 << 20;
  Context context(MPI_COMM_WORLD, options);
  EXPECT_EQ(context.workspace_limit(), 256 << 10);
  std::vector<Index> used;
  for (const Index rows : {800, 8000}) {
    Matrix<double> a(by_cols({rows, 560}, 16), context.rank());
    context.transform(Op::identity, numbered(by_rows({rows, 560}, 8)), a);
    EXPECT_EQ(count_wrong(a), 0);
    used.push_back(context.workspace_bytes());
  }
  EXPECT_EQ(used[0], used[1]);
  EXPECT_LE(used[1], 256 << 10);
  context.release_workspace();
  EXPECT_EQ(context.workspace_bytes(), 0);
}

TEST(Context, ManyContextsShareOneWorkspace) {
  constexpr Index kLimit = 2 << 20;
  ContextOptions options = sharing(false);
  options.workspace_bytes = kLimit;
  std::vector<Context> contexts;
  while (contexts.size() < 12) contexts.emplace_back(MPI_COMM_WORLD, options);
  const Matrix<double> b = numbered(by_rows({600, 600}, 8));
  Matrix<double> a(by_cols({600, 600}, 16), world_rank());
  const Index before = allocated_bytes();
  for (Context& context : contexts) context.transform(Op::identity, b, a);
  EXPECT_EQ(count_wrong(a), 0);
  EXPECT_GT(12 * contexts.back().workspace_bytes(), kLimit);
  EXPECT_LT(allocated_bytes() - before, kLimit);
}

TEST(Context, ShortStretchesAndNarrowLinesAreRightPastTheCache) {
  const int ranks = world_size();
  const std::vector<Transform> shapes = {
      {by_rows({1201, 70 * ranks}, 2), by_rows({1201, 70 * ranks}, 3)},
      {by_rows({1500, 70 * ranks}, 1), by_rows({1500, 70 * ranks}, 64)},
      {by_cols({3, 40'000 * ranks}, 64), by_rows({3, 40'000 * ranks}, 1)},
      {by_rows({2, 40'000 * ranks}, 1), by_cols({2, 40'000 * ranks}, 1000)},
      {by_rows({90'000 * ranks, 1}, 5), by_rows({90'000 * ranks, 1}, 90'000)},
      {by_cols({70'000 * ranks, 1}, 3), by_cols({1, 70'000 * ranks}, 7), Op::transpose},
      {by_rows({333 * ranks, 301}, 48), by_rows({301, 333 * ranks}, 20), Op::transpose}};
  for (const Index stream_bytes : {Index{1}, Index{1} << 30}) {
    ContextOptions options = sharing(stream_bytes > 1);
    options.stream_bytes = stream_bytes;
    Context context(MPI_COMM_WORLD, options);
    for (const Transform& shape : shapes) {
      const Matrix<double> b = numbered(shape.source);
      Matrix<double> a(shape.target, context.rank());
      context.transform(shape.op, b, a);
      context.transform(shape.op, 2, b, 1, a);
      const bool turned = shape.op != Op::identity;
      EXPECT_EQ(count_wrong(a, [&](Index i,
                                   Index j) { return 3 * (turned ? number(j, i) : number(i, j)); }),
                0)
          << &shape - shapes.data();
    }
  }
}

TEST(Context, ARankWithoutSharedMemoryFallsBackAlone) {
  rlimit original = {};
  getrlimit(RLIMIT_FSIZE, &original);
  const rlimit small = {4096, original.rlim_max};
  const Matrix<double> b = numbered(by_rows({100, 100}, 3));
  Matrix<double> a(by_cols({100, 100}, 3), world_rank());
  Context context(MPI_COMM_WORLD, sharing(true));
  if (world_rank() == 0) setrlimit(RLIMIT_FSIZE, &small);
  context.transform(Op::identity, b, a);
  setrlimit(RLIMIT_FSIZE, &original);
  EXPECT_EQ(count_wrong(a), 0);
  EXPECT_EQ(context.statistics().bytes_sent_shared > 0, world_rank() > 0 && world_size() > 2);
}

TEST(Context, RanksThatShareCoresDoNotOversubscribeThem) {
  const Context context(MPI_COMM_WORLD);
  EXPECT_LE(sum_over_ranks(context.threads()),
            std::max<Index>(std::thread::hardware_concurrency(), world_size()));
}

TEST(Context, PlansWithACostFunctionOrATopology) {
  Context context(MPI_COMM_WORLD);
  const Layout on_first = Layout::grid({0, 10}, {0, 10}, {{0}});
  const int last = world_size() - 1;
  PlanOptions custom = Relabel::optimal;
  custom.cost = [&](int /*sender*/, int receiver, const Package&) {
    return receiver == last ? 1.0 : 5.0;
  };
  EXPECT_EQ(context.plan<double>({on_first, on_first}, custom).target().owner(0, 0), last);

  // The context learns the hosts by itself. Only the last can transpose cheaply.
  ContextOptions named;
  named.host = "n" + std::to_string(world_rank());
  const auto topology = std::make_shared<Topology>();
  topology->switches = {"hub"};
  for (int host = 0; host <= last; ++host) {
    topology->hosts.insert(topology->hosts.begin(),
                           {"n" + std::to_string(host), {}, host == last ? 0 : 1.0});
    topology->links.push_back({topology->hosts.front().name, "hub", {1e-6, 1e9}});
  }
  PlanOptions timed = Relabel::optimal;
  timed.topology = topology;
  const auto plan =
      Context(MPI_COMM_WORLD, named).plan<double>({on_first, on_first, Op::transpose}, timed);
  Matrix<double> a(plan.target(), world_rank());
  plan.execute(numbered(on_first), a);
  EXPECT_EQ(plan.target().owner(0, 0), last);
  EXPECT_EQ(count_wrong(a, [](Index row, Index col) { return number(col, row); }), 0);
}

TEST(Context, DisjointPartsOfOneArrayDoNotOverlap) {
  Context context(MPI_COMM_WORLD);
  Matrix<double> whole = numbered(by_cols({40, 20}, 3));
  context.transform(Op::transpose, whole.submatrix({0, 0}, {20, 20}),
                    whole.submatrix({20, 0}, {20, 20}));
  EXPECT_EQ(count_wrong(whole,
                        [](Index row, Index col) {
                          return row < 20 ? number(row, col) : number(col, row - 20);
                        }),
            0);
}

TEST(Context, TransposesInPlaceWhenAllowedToCopy) {
  ContextOptions options;
  options.copy_overlapping_source = true;
  options.chunk_bytes = 256;
  Context context(MPI_COMM_WORLD, options);
  Matrix<double> a = numbered(by_rows({70, 70}, 4));
  context.transform(Op::transpose, a, a);
  EXPECT_EQ(count_wrong(a, [](Index row, Index col) { return number(col, row); }), 0);
}

TEST(Context, ACopiedSourceMayHaveTilesOfUnequalWidths) {
  Context context(MPI_COMM_SELF);
  const Layout tiles = Layout::tiled({{0, 10, 40}, {0, 64}, {0, 3}}, {0, 0});
  const Layout whole = Layout::split({40, 64, 3}, {1, 1, 1});
  // The target begins one element after the source.
  std::vector<double> memory(40 * 64 * 3 + 1);
  std::iota(memory.begin(), memory.end(), 1);
  context.reshard(View<const double>(tiles, 0, memory.data()), View<double>(whole, 0, &memory[1]));
  for (Index n = 1; n < std::ssize(memory); ++n) ASSERT_EQ(memory[n], n);
}

TEST(Context, TwoMembersMayFillTheTwoTrianglesOfOneTarget) {
  Context context(MPI_COMM_WORLD);
  const Matrix<double> b = numbered(by_rows({33, 33}, 4));
  Matrix<double> a(by_cols({33, 33}, 5), context.rank());
  context
      .plan<double>({{b.layout(), a.layout(), Op::identity, Triangle::upper()},
                     {b.layout(), a.layout(), Op::transpose, Triangle::lower(-1)}})
      .execute({{b, a}, {b, a}});
  EXPECT_EQ(
      count_wrong(
          a, [](Index row, Index col) { return number(std::min(row, col), std::max(row, col)); }),
      0);
}

TEST(Context, AnEmptyTriangleOverlapsNothing) {
  Context context(MPI_COMM_WORLD);
  const Matrix<double> b = numbered(by_rows({33, 33}, 4));
  // The cells of so fine a grid are joined, but only for the member that has no mask.
  Shape splits(34);
  std::iota(splits.begin(), splits.end(), 0);
  std::vector<int> owners(size_t{33} * 33);
  for (size_t n = 0; n < owners.size(); ++n) owners[n] = static_cast<int>(n % 33) % context.size();
  Matrix<double> a(Layout::tiled({splits, splits}, owners), context.rank());
  context
      .plan<double>({{b.layout(), a.layout(), Op::identity, Triangle::lower(32)},
                     {b.layout(), a.layout(), Op::transpose, Triangle::upper(33)}})
      .execute({{b, a}, {b, a}});
  EXPECT_EQ(count_wrong(a, number), 0);
}

}  // namespace
}  // namespace relayout::test
