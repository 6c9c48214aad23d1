// Executions that are started, and waited for later.

#include "tests/runtime/numbered.hpp"

namespace relayout::test {
namespace {

using testing::HasSubstr;

/// On one host by messages, in shared memory, or as if on a host each.
class RequestTest : public testing::TestWithParam<int> {
 protected:
  static ContextOptions options() {
    ContextOptions options = sharing(GetParam() > 0);
    if (GetParam() == 2) options.host = "host" + std::to_string(world_rank());
    options.workspace_bytes = 256 << 10;
    return options;
  }

  Context context{MPI_COMM_WORLD, options()};
  const Matrix<double> b = numbered(by_rows({300, 200}, 7));
  Matrix<double> a{by_cols({300, 200}, 11), world_rank()};
  Plan<double> plan = context.plan<double>({b.layout(), a.layout()});
};

auto times(double factor) {
  return [=](Index row, Index col) { return factor * number(row, col); };
}

TEST_P(RequestTest, NeitherStartNorTestWaitsForAnotherRank) {
  // Each rank starts only when the one before has started and tested.
  const int rank = world_rank();
  if (rank > 0) MPI_Recv(nullptr, 0, MPI_INT, rank - 1, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  Request first = plan.start(b, a);
  Request second = plan.start(2, b, 1, a);
  if (rank + 1 < world_size()) {
    EXPECT_FALSE(first.test() || second.test());
    EXPECT_THAT(a.data(), testing::Each(0.0));
    MPI_Send(nullptr, 0, MPI_INT, rank + 1, 0, MPI_COMM_WORLD);
  }
  // Nor at any later stage: between two tests, all ranks meet.
  while (sum_over_ranks(second.test() ? 0 : 1) > 0) {
  }
  EXPECT_TRUE(first.test());
  EXPECT_EQ(count_wrong(a, times(3)), 0);
}

TEST_P(RequestTest, ManyAreWaitedForInAnyOrderWithinTheWorkspace) {
  Context other(MPI_COMM_WORLD, options());
  Random random(world_rank());
  std::vector<Matrix<double>> targets;
  std::vector<Request> requests;
  for (int n = 0; n < 12; ++n) {
    const Layout layout = by_cols({300, 200}, 5 + n % 3);
    // A plan is asked for while others run, and goes at once.
    requests.push_back((n % 4 == 3 ? other : context)
                           .plan<double>({b.layout(), layout}, Relabel::none)
                           .start(n + 1, b, 0, targets.emplace_back(layout, world_rank())));
    if (random.chance(30)) requests[random.between(0, n)].wait();
  }
  for (const int n : random.permutation(12)) requests[n].wait();
  for (int n = 0; n < 12; ++n) EXPECT_EQ(count_wrong(targets[n], times(n + 1)), 0);
  EXPECT_LE(context.workspace_bytes(), 256 << 10);
  EXPECT_EQ(context.statistics().executions, 9);
}

TEST_P(RequestTest, SomeRanksMayExecuteWhatOthersStart) {
  Matrix<double> back(b.layout(), world_rank());
  const auto reverse = context.plan<double>({a.layout(), b.layout()});
  Request request = plan.start(b, a);
  // It reads what the first one writes.
  world_rank() % 2 == 0 ? reverse.execute(a, back) : reverse.start(a, back).wait();
  EXPECT_TRUE(request.test());
  EXPECT_EQ(count_wrong(back), 0);
}

TEST_P(RequestTest, AFaultReachesEveryRankAndSparesTheOtherRequests) {
  Matrix<double> spared(a.layout(), world_rank());
  const bool faulty = world_rank() == world_size() - 1;
  Request bad =
      plan.start(b, View<double>(a.layout(), world_rank(), faulty ? nullptr : a.data().data()));
  Request good = plan.start(b, spared);
  good.wait();
  const std::string message = error_of([&] { bad.test(); });
  EXPECT_THAT(message, HasSubstr(world_size() > 1 ? std::to_string(world_size() - 1) + ": target"
                                                  : "target"));
  EXPECT_EQ(error_of([&] { bad.wait(); }), message);
  EXPECT_THAT(a.data(), testing::Each(0.0));
  EXPECT_EQ(count_wrong(spared), 0);
}

TEST_P(RequestTest, RanksInDifferentCallsAreTold) {
  const std::string message = error_of([&] {
    world_rank() == 0 ? plan.start(b, a).wait()
                      : (void)context.plan<double>({b.layout(), a.layout()});
  });
  EXPECT_THAT(message, HasSubstr(world_size() > 1 ? "different calls" : "no error"));
}

TEST_P(RequestTest, OneThatIsDroppedIsWaitedFor) {
  Request request = plan.start(b, a);
  request = plan.start(1, b, 1, a);
  request = {};
  EXPECT_EQ(count_wrong(a, times(2)), 0);
  testing::internal::CaptureStderr();
  (void)plan.start(b, View<double>(b.layout().submatrix({}, {1, 1}), world_rank(), nullptr));
  EXPECT_THAT(testing::internal::GetCapturedStderr(), HasSubstr("dropped has failed: target"));
}

TEST_P(RequestTest, MoreThanThereAreTagsUncheckedAndInBatches) {
  const Matrix<double> small = numbered(by_rows({9, 8}, 1));
  Matrix<double> sum(by_cols({9, 8}, 1), world_rank());
  Matrix<double> turned(by_cols({8, 9}, 2), world_rank());
  const std::vector<Transform> batch = {{small.layout(), sum.layout()},
                                        {small.layout(), turned.layout(), Op::transpose}};
  const auto both = context.plan<double>(batch);
  std::vector<Request> requests;
  for (int n = 0; n < 1100; ++n) {
    const std::vector<Operands<double>> operands = {{1, small, 1, sum}, {small, turned}};
    requests.push_back(n % 8 == 0 ? both.start(operands) : both.start_unchecked(operands));
  }
  EXPECT_TRUE(context.plan<double>(batch).provenance().cached);
  requests.back().wait();
  EXPECT_EQ(count_wrong(sum, times(1100)), 0);
  EXPECT_EQ(count_wrong(turned, [](Index row, Index col) { return number(col, row); }), 0);
}

TEST_P(RequestTest, EveryWaitInTheLibraryAdvancesThem) {
  Context other(MPI_COMM_WORLD, options());
  Matrix<double> c(a.layout(), world_rank());
  const auto elsewhere = other.plan<double>({b.layout(), c.layout()});
  const std::vector<std::function<void()>> calls = {
      [&] { Context(MPI_COMM_WORLD, options()).rank(); },
      [&] {
        other.plan<double>({c.layout(), b.layout()}, Relabel::optimal);
      },
      [&] { elsewhere.communicator(); },
      [&] {
        MPI_Comm made = plan.new_communicator();
        MPI_Comm_free(&made);
      },
      [&] { elsewhere.execute(b, c); },
      [&] { elsewhere.execute_unchecked(b, c); },
      [&] { other.transform(Op::identity, b, c); }};
  for (const auto& call : calls) {
    // Rank 0 starts last, and comes to the call only when the others have done their part.
    Request request;
    if (world_rank() > 0) request = plan.start(1, b, 1, a);
    MPI_Barrier(MPI_COMM_WORLD);
    if (world_rank() == 0) plan.start(1, b, 1, a).wait();
    call();
  }
  EXPECT_EQ(count_wrong(a, times(static_cast<double>(calls.size()))), 0);
}

TEST_P(RequestTest, CopiesOfAPlanShareItsCommunicator) {
  const Plan<double> copy = plan;
  MPI_Comm first = plan.communicator();
  if (world_rank() == 0) {
    EXPECT_EQ(copy.communicator(), first);
  }
}

INSTANTIATE_TEST_SUITE_P(Transports, RequestTest, testing::Values(0, 1, 2));

}  // namespace
}  // namespace relayout::test
