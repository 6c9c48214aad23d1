// Bad input gives the same error on every rank, leaves the target alone, and does not hang.

#include "tests/runtime/local_matrix.hpp"

namespace relayout::test {
namespace {

class ErrorTest : public testing::Test {
 protected:
  ErrorTest() {
    std::ranges::fill(b.data(), 1);
    std::ranges::fill(a.data(), 7);
  }

  void expect_error(const std::string& part, const std::function<void()>& work) {
    const std::string message = error_of(work);
    EXPECT_THAT(message, testing::HasSubstr(part));
    std::array<char, 512> first = {};
    message.copy(first.data(), first.size() - 1);
    MPI_Bcast(first.data(), first.size(), MPI_CHAR, 0, MPI_COMM_WORLD);
    EXPECT_EQ(message, first.data());
    EXPECT_THAT(a.data(), testing::Each(7));
  }

  /// After any error, the context and its plans still work.
  void TearDown() override {
    plan.execute(b, a);
    EXPECT_THAT(a.data(), testing::Each(1));
  }

  const int ranks = world_size();
  const bool is_last = world_rank() == ranks - 1;
  Context context{MPI_COMM_WORLD};
  const Layout from = Layout::block_cyclic({42, 42}, {2, 2}, {ranks, 1});
  const Layout to = Layout::block_cyclic({42, 42}, {3, 3}, {1, ranks});
  Matrix<double> b{from, world_rank()};
  Matrix<double> a{to, world_rank()};
  const Plan<double> plan = context.plan<double>({from, to});
};

TEST_F(ErrorTest, BadLayouts) {
  const Layout falling = Layout::grid({0, 50, 42}, {0, 42}, {{0}, {0}});
  expect_error("source layout: row_splits[2] is 42, after 50", [&] {
    context.plan<double>({falling, to});
  });
  expect_error("target layout: row_splits[2]", [&] {
    context.plan<double>({from, is_last ? falling : to});
  });
  expect_error("row_splits[2]", [&] {
    context.transform(Op::identity, Matrix<double>(is_last ? falling : from, world_rank()), a);
  });
  expect_error("target layout: owner 7 of block (1, 0) is not a rank of this communicator (size " +
                   std::to_string(ranks) + ")",
               [&] {
                 context.plan<double>({from, Layout::grid({0, 1, 42}, {0, 42}, {{0}, {7}})});
               });
  expect_error(
      "batch member 1: shapes do not match: the source is 42x41, but a transpose into a 42x41 "
      "target needs 41x42",
      [&] {
        context.plan<double>(
            {{from, to},
             {from.submatrix({}, {42, 41}), to.submatrix({}, {42, 41}), Op::transpose}});
      });
}

TEST_F(ErrorTest, BadStorageOnOneRank) {
  const auto with_target = [&](const View<double>& view) {
    plan.execute(b, is_last ? view : a.view());
  };
  const std::string prefix = ranks > 1 ? "rank " + std::to_string(ranks - 1) + ": " : "";
  double* data = a.data().data();
  expect_error(prefix + "target: the leading dimension is 41", [&] {
    with_target({to, world_rank(), data, 41});
  });
  expect_error("the leading dimension is -1", [&] { with_target({to, world_rank(), data, -1}); });
  expect_error("overflows", [&] { with_target({to, world_rank(), data, Index{1} << 61}); });
  expect_error("the pointer is null", [&] { with_target({to, world_rank(), nullptr}); });
  expect_error("the view is for rank 9", [&] { with_target({to, 9, data}); });
  expect_error("layout is not the one that was planned", [&] {
    with_target({from, world_rank(), data});
  });
  expect_error("window is not the one", [&] { with_target(a.submatrix({1, 1}, {3, 3})); });

  const BlockView<double> block = {0, world_rank(), data};
  using List = std::vector<BlockView<double>>;
  expect_error("is not in the list", [&] { with_target({to, world_rank(), List{block}}); });
  expect_error("it is listed twice", [&] { with_target({to, world_rank(), List{block, block}}); });
  expect_error("the layout has 14x14 blocks", [&] {
    with_target({to, world_rank(), List{{14, 0, data}}});
  });
  expect_error("the plan has 1 members, but 2 were passed", [&] {
    plan.execute({{b, a}, {b, a}});
  });
}

TEST_F(ErrorTest, Overlap) {
  expect_error("the source and the target overlap",
               [&] { context.transform(Op::transpose, a, a); });
  expect_error("the source and the target overlap", [&] {
    context.transform(Op::identity, a.submatrix({0, 0}, {22, 9}), a.submatrix({20, 0}, {22, 9}));
  });
  expect_error("the source and the target overlap", [&] {
    std::vector<double> memory(4000);
    plan.execute(View<double>(from, world_rank(), &memory[is_last ? 0 : 2000], 43),
                 View<double>(to, world_rank(), &memory[100]));
  });
  expect_error("the targets of batch members 0 and 1 overlap", [&] {
    context.plan<double>({{from, to}, {from, to}}).execute({{b, a}, {b, a}});
  });
}

TEST_F(ErrorTest, BadOptions) {
  ContextOptions options;
  if (is_last) options.workspace_bytes = 10;
  expect_error("the workspace is 10 bytes", [&] { const Context other(MPI_COMM_WORLD, options); });
  expect_error("MPI_COMM_NULL", [&] { const Context other(MPI_COMM_NULL); });
  PlanOptions throwing = Relabel::optimal;
  throwing.cost = [](int, int, const Package&) -> double {
    throw std::runtime_error("my own failure");
  };
  expect_error("my own failure", [&] { context.plan<double>({from, to}, throwing); });
}

TEST_F(ErrorTest, RanksThatDisagree) {
  if (ranks == 1) return;
  const auto other = context.plan<double>({from, to, Op::transpose});
  expect_error("the ranks passed different layouts", [&] {
    context.plan<double>({is_last ? to : from, to});
  });
  expect_error("the ranks passed different", [&] {
    context.plan<double>({from, to}, is_last ? Relabel::optimal : Relabel::none);
  });
  expect_error("the ranks execute different plans",
               [&] { (is_last ? other : plan).execute(b, a); });
  expect_error("alpha is zero on only some", [&] { plan.execute(is_last ? 0 : 1, b, 2, a); });
  expect_error("the ranks are in different calls", [&] {
    if (is_last) return plan.execute(b, a);
    context.plan<double>({from, to});
  });
  const Layout shifted = Layout::block_cyclic({42, 42}, {3, 3}, {1, ranks}, {0, 1});
  const Matrix<double> source(shifted, world_rank());
  expect_error("the plan relabels it", [&] {
    context.plan<double>({shifted, to}, Relabel::optimal).execute(source, a);
  });
}

}  // namespace
}  // namespace relayout::test
