// What a call costs in communication, and what holds when ranks do not wait for one another.

#include <malloc.h>

#include "tests/runtime/numbered.hpp"
#include "tests/support/mpi_calls.hpp"

namespace relayout::test {
namespace {

using testing::HasSubstr;

/// All of a matrix on one rank.
Layout on_rank(int rank, Extent size) {
  return Layout::grid({0, size.rows}, {0, size.cols}, {{rank}});
}

/// Keeps MPI taking in whatever is sent, as a rank does that is busy with other messages.
void dawdle(double seconds) {
  int found = 0;
  for (const double end = MPI_Wtime() + seconds; MPI_Wtime() < end;)
    MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &found, MPI_STATUS_IGNORE);
}

TEST(Collectives, OneCallWithANewWindowHasOne) {
  Context context(MPI_COMM_WORLD, sharing(false));
  const Matrix<double> b = numbered(by_rows({40, 40}, 3));
  Matrix<double> a(by_cols({40, 40}, 5), context.rank());
  const Index before = mpi_calls().collectives;
  for (Index col = 0; col < 40; ++col)
    context.transform(Op::identity, b.submatrix({0, col}, {40, 1}), a.submatrix({0, col}, {40, 1}));
  EXPECT_EQ(mpi_calls().collectives - before, world_size() > 1 ? 40 : 0);
  EXPECT_EQ(count_wrong(a), 0);
}

TEST(Collectives, AnUncheckedExecutionHasNoneAfterTheFirst) {
  Context context(MPI_COMM_WORLD, sharing(false));
  const Matrix<double> b = numbered(by_rows({40, 40}, 3));
  Matrix<double> a(by_cols({40, 40}, 5), context.rank(), Order::row_major);
  const auto plan = context.plan<double>({b.layout(), a.layout()});
  plan.execute_unchecked(b, a);
  const Index before = mpi_calls().collectives;
  for (int n = 0; n < 9; ++n) plan.execute_unchecked(1, b, 1, a);
  EXPECT_EQ(mpi_calls().collectives, before);
  EXPECT_EQ(count_wrong(a, [](Index row, Index col) { return 10 * number(row, col); }), 0);
}

class UncheckedTest : public testing::TestWithParam<bool> {};

TEST_P(UncheckedTest, AFastRankRunsAheadWithoutMixingCalls) {
  Context context(MPI_COMM_WORLD, sharing(GetParam()));
  const int last = world_size() - 1;
  std::vector<Plan<double>> plans;
  for (const Index rows : {1, 30, 700, 9, 9000}) {
    plans.push_back(context.plan<double>({on_rank(0, {rows, 20}), by_cols({rows, 20}, 1)}));
    Matrix<double> a(plans.back().target(), context.rank());
    plans.back().execute(numbered(plans.back().source()), a);
  }
  Random random(5);
  Index wrong = 0;
  for (int call = 1; call <= 120; ++call) {
    const Plan<double>& plan = plans[random.between(0, random.chance(85) ? 3 : 4)];
    if (random.chance(10) && world_rank() == last) dawdle(0.003);
    Matrix<double> b(plan.source(), context.rank());
    Matrix<double> a(plan.target(), context.rank());
    b.for_each([&](Index row, Index col, double& x) { x = number(row, col) + call * 1e10; });
    plan.execute_unchecked(b, a);
    a.for_each(
        [&](Index row, Index col, double x) { wrong += x != number(row, col) + call * 1e10; });
  }
  EXPECT_EQ(wrong, 0);
}

TEST_P(UncheckedTest, AFaultReachesThoseThatNeededItsRankAndNothingHangs) {
  if (world_size() < 3) return;
  for (const Index rows : {4, 40'000}) {
    // Rank 0 sends to rank 1, and rank 2 to rank 0.
    Context context(MPI_COMM_WORLD, sharing(GetParam()));
    const Matrix<double> b = numbered(Layout::grid({0, rows}, {0, 5, 10}, {{0, 2}}));
    Matrix<double> a(Layout::grid({0, rows}, {0, 5, 10}, {{1, 0}}), context.rank());
    const auto plan = context.plan<double>({b.layout(), a.layout()});
    plan.execute(b, a);
    std::ranges::fill(a.data(), 7);
    const View<const double> bad(b.layout(), context.rank(), nullptr);
    const std::string message =
        error_of([&] { plan.execute_unchecked(world_rank() == 0 ? bad : b.view(), a); });
    EXPECT_THAT(message, HasSubstr(world_rank() == 0   ? "source: the pointer is null"
                                   : world_rank() == 1 ? "rank 0 has bad operands"
                                                       : "no error"));
    EXPECT_EQ(std::ranges::count(a.data(), 7), std::ssize(a.data()));
    plan.execute_unchecked(b, a);
    EXPECT_EQ(count_wrong(a), 0);
  }
}

TEST(Unchecked, SharedMemoryIsSetUpWithoutTheRanksThatStandBy) {
  if (world_size() < 3) return;
  Context context(MPI_COMM_WORLD);
  const Matrix<double> b = numbered(on_rank(0, {8, 8}));
  Matrix<double> a(on_rank(1, {8, 8}), context.rank());
  Matrix<double> everywhere(by_cols({8, 8}, 1), context.rank());
  const auto plan = context.plan<double>({b.layout(), a.layout()});
  const auto spread = context.plan<double>({a.layout(), everywhere.layout()});
  plan.execute(b, a);
  spread.execute(a, everywhere);
  // Rank 2 makes each call only when rank 0 is through with it.
  for (int call = 0; call < 400; ++call) {
    if (world_rank() == 2) MPI_Recv(nullptr, 0, MPI_INT, 0, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    plan.execute_unchecked(1, b, 1, a);
    if (world_rank() == 0) MPI_Send(nullptr, 0, MPI_INT, 2, 0, MPI_COMM_WORLD);
  }
  EXPECT_EQ(context.statistics().bytes_sent_shared > 0, world_rank() == 0);
  // The others are met later, with or without an agreement.
  spread.execute_unchecked(a, everywhere);
  spread.execute(1, a, 1, everywhere);
  EXPECT_EQ(count_wrong(everywhere, [](Index row, Index col) { return 802 * number(row, col); }),
            0);
}

INSTANTIATE_TEST_SUITE_P(Each, UncheckedTest, testing::Bool(), [](const auto& shared) {
  return std::string(shared.param ? "shared" : "messages");
});

TEST(Unexpected, WhatMpiHoldsForASlowReceiverStaysWithinTheWorkspace) {
  if (world_size() == 1) return;
  constexpr Index kLimit = 4 << 20;
  const auto heap = [] { return static_cast<Index>(mallinfo2().uordblks + mallinfo2().hblkhd); };
  // Each would be 16 MB or more: many small calls, and one large call in small chunks.
  for (const auto& [rows, calls] : {std::pair(100, 20'000), std::pair(2'000'000, 1)}) {
    ContextOptions options = sharing(false);
    options.workspace_bytes = kLimit;
    options.chunk_bytes = 2048;
    Context context(MPI_COMM_WORLD, options);
    const Matrix<double> b = numbered(on_rank(0, {rows, 1}));
    Matrix<double> a(on_rank(world_size() - 1, {rows, 1}), context.rank());
    const auto plan = context.plan<double>({b.layout(), a.layout()});
    // What is allocated once is there by then.
    for (int n = 0; n < std::min(calls, 600) || n < 2; ++n) plan.execute(b, a);
    if (world_rank() == world_size() - 1) {
      const Index before = heap();
      dawdle(0.3);
      EXPECT_LT(heap() - before, kLimit / 4);
    }
    for (int n = 0; n < calls; ++n) plan.execute_unchecked(b, a);
    EXPECT_EQ(count_wrong(a), 0);
  }
}

TEST(Chunks, OneOfTheWrongLengthIsAnErrorAndIsNotWritten) {
  if (world_size() == 1) return;
  Context context(MPI_COMM_WORLD, sharing(false));
  const Matrix<double> b = numbered(Layout::split({8, 8}, {1, 1}, {0}));
  Matrix<double> a(Layout::split({8, 8}, {1, 1}, {1}), world_rank());
  const auto plan = context.plan<double>({b.layout(), a.layout()});
  // A plain copy is received straight into the target, so only a scaled one can be held back.
  for (const double alpha : {2, 1}) {
    EXPECT_THAT(a.data(), testing::Each(0));
    mpi_calls().lost_bytes = 8;
    const std::string error = error_of([&] { plan.execute(b, a, alpha); });
    mpi_calls().lost_bytes = 0;
    EXPECT_THAT(error, testing::HasSubstr(world_rank() == 1 ? "504 bytes" : "no error"));
  }
}

TEST(Fragments, ChunksBetweenHostsGoInMessagesThatNeedNoHandshake) {
  // The tests' own cluster has TCP between hosts, where Open MPI's eager limit is 64 KiB.
  std::array<char, MPI_MAX_PROCESSOR_NAME> host = {};
  int length = 0;
  MPI_Get_processor_name(host.data(), &length);
  if (sum_over_ranks(std::string_view(host.data()) == "n1" ? 1 : 0) == 0) return;
  Context context(MPI_COMM_WORLD, sharing(true));
  const Matrix<double> b = numbered(on_rank(0, {1000, 1000}));
  Matrix<double> a(on_rank(world_size() - 1, {1000, 1000}), context.rank());
  context.transform(Op::identity, b, a);
  mpi_calls().largest_send = 0;
  context.transform(Op::identity, b, a);
  EXPECT_EQ(count_wrong(a), 0);
  EXPECT_LT(mpi_calls().largest_send, 64 << 10);
  if (world_rank() == 0) {
    EXPECT_GT(mpi_calls().largest_send, 32 << 10);
  }
}

TEST(Fragments, OneEndMayPollWhileTheOtherWaitsAndEitherMayBeLate) {
  Context context(MPI_COMM_WORLD, sharing(false));
  Random random(3);
  for (int round = 0; round < 12; ++round) {
    const Extent size = {random.between(100, 900), random.between(100, 900)};
    const Matrix<double> b = numbered(by_rows(size, 7));
    Matrix<double> a(by_cols(size, 9), context.rank());
    const auto plan = context.plan<double>({b.layout(), a.layout()}, {.checked = false});
    plan.execute(b, a);
    std::ranges::fill(a.data(), 7);
    if (round % 6 == world_rank()) dawdle(0.1);
    if ((round + world_rank()) % 3 == 0) {
      plan.execute(b, a);
    } else {
      Request request = plan.start(b, a);
      for (int n = 0; n < 4 * round && !request.test(); ++n) dawdle(1e-4);
      request.wait();
    }
    EXPECT_EQ(count_wrong(a), 0);
  }
}

}  // namespace
}  // namespace relayout::test
