// Loops of small calls, in which a plan keeps what it has worked out about the arrays.

#include "tests/runtime/numbered.hpp"

namespace relayout::test {
namespace {

using testing::HasSubstr;

class RepeatTest : public testing::TestWithParam<bool> {
 protected:
  Context context{MPI_COMM_WORLD, sharing(GetParam())};
};

TEST_P(RepeatTest, AFaultAfterManyGoodCalls) {
  const Matrix<double> b = numbered(by_rows({16, 16}, 2));
  Matrix<double> a(by_cols({16, 16}, 2), world_rank());
  const auto plan = context.plan<double>({b.layout(), a.layout()}, {.checked = false});
  for (int n = 0; n < 8; ++n) plan.execute(b, a);
  const View<const double> bad(b.layout(), world_rank(), nullptr);
  EXPECT_THAT(error_of([&] { plan.execute(world_rank() == 0 ? bad : b.view(), a); }),
              HasSubstr(world_rank() == 0 ? "the pointer is null" : "rank 0 has bad operands"));
  std::ranges::fill(a.data(), 7);
  plan.execute(b, a);
  EXPECT_EQ(count_wrong(a), 0);
}

TEST_P(RepeatTest, ArraysThatMoveOntoEachOtherAreRefused) {
  const Layout rows = Layout::split({Index{4} * world_size(), 4}, {world_size(), 1});
  const auto plan = context.plan<int>({rows, rows});
  std::vector<int> memory(100);
  const auto copy = [&](int from, int to) {
    return error_of([&] {
      plan.execute(View<int>(rows, world_rank(), &memory[from]),
                   View<int>(rows, world_rank(), &memory[to]));
    });
  };
  for (int gap = 30; gap >= 16; --gap) EXPECT_EQ(copy(40, 40 + gap), "no error");
  EXPECT_THAT(copy(40, 55), HasSubstr("overlap"));
  EXPECT_EQ(copy(41, 25), "no error");
  EXPECT_THAT(copy(40, 25), HasSubstr("overlap"));
}

INSTANTIATE_TEST_SUITE_P(Each, RepeatTest, testing::Bool(),
                         [](const auto& shares) { return shares.param ? "shared" : "by_message"; });

}  // namespace
}  // namespace relayout::test
