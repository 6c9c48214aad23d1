// Loops of small calls, in which a plan keeps what it has worked out about the arrays.

#include "tests/runtime/numbered.hpp"

namespace relayout::test {
namespace {

using testing::HasSubstr;

class RepeatTest : public testing::TestWithParam<bool> {
 protected:
  /// A dozen executions in new memory, whose strides change now and then on each rank alone.
  template <class T>
  void repeat(const ReferenceTransform& reference, int seed) {
    const Plan<T> plan = context.plan<T>(reference.transform(), {.checked = seed % 2 == 0});
    const auto value = [](Index row, Index col, int call) {
      if constexpr (std::is_arithmetic_v<T>) {
        return static_cast<T>(row * 100 + col + call);
      } else {
        return T(static_cast<double>(row + call), static_cast<double>(col));
      }
    };
    Random own(seed * 10 + world_rank());
    Random common(seed);
    int form = 0;
    for (int call = 0; call < 12; ++call) {
      if (call == 0 || own.chance(8)) form = own.between(0, 1000);
      Random shapes(form);
      const Placement from(shapes, reference.source, world_rank(), Order(form % 2), false);
      const Placement to(shapes, reference.target, world_rank(), Order(form / 2 % 2), false);
      std::vector<T> source(from.size);
      std::vector<T> target(to.size, T(3));
      for (const auto& element : from.elements)
        source[element.at] = value(element.row, element.col, call);
      const T alpha(common.chance(60) ? 1 : 2 * common.between(0, 1));
      const T beta(common.chance(60) ? 0 : common.between(1, 2));
      std::vector<T> expected = target;
      for (const auto& [row, col, at] : to.elements) {
        const auto [rows, cols] = reference.target.size;
        if (row < 0 || row >= rows || col < 0 || col >= cols || !reference.writes(row, col))
          continue;
        T x = reference.op == Op::identity ? value(row, col, call) : value(col, row, call);
        if constexpr (!std::is_arithmetic_v<T>) {
          if (reference.op == Op::conjugate_transpose) x = std::conj(x);
        }
        expected[at] = alpha * x + beta * T(3);
      }
      plan.execute(from.view(plan.source(), source), to.view(plan.target(), target), alpha, beta);
      EXPECT_EQ(target, expected) << "seed " << seed << ", call " << call;
    }
  }

  Context context{MPI_COMM_WORLD, sharing(GetParam())};
};

TEST_P(RepeatTest, RandomTransforms) {
  for (int seed = 0; seed < 90; ++seed) {
    Random random(seed);
    const ReferenceTransform reference = random_batch(random, world_size(), 40)[0];
    if (seed % 3 == 0) repeat<float>(reference, seed);
    if (seed % 3 == 1) repeat<std::int64_t>(reference, seed);
    if (seed % 3 == 2) repeat<std::complex<double>>(reference, seed);
  }
}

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
