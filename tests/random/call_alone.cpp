#include "runtime/guest/guest.hpp"
#include "tests/random/cases.hpp"
#include "tests/random/numbers.hpp"

namespace relayout::test {

void check_call_alone(Case& one) {
  Random random(one.seed * 64 + one.context.rank());
  const auto op = static_cast<Op>(random.between(0, 2));
  const Extent size = {random.between(1, 60), random.between(1, 60)};
  detail::CyclicTransform::Axes axes;
  std::array<int, 2> place = {};
  std::array<Shape, 2> indices;
  for (const int d : {0, 1}) {
    // A transpose stays on its rank only in a grid of one row.
    const int processes = op != Op::identity && d == 0 ? 1 : random.between(1, 3);
    const auto [first, block, first_owner, count] = axes[d] = {
        random.between(1, 9), random.between(1, 9), random.between(0, processes - 1), processes};
    place[d] = random.between(0, processes - 1);
    for (Index n = 0; n < (d == 0 ? size.rows : size.cols); ++n) {
      if (((n < first ? 0 : 1 + (n - first) / block) + first_owner) % count == place[d])
        indices[d].push_back(n);
    }
  }
  const Triangle triangle = {static_cast<Triangle::Side>(random.between(0, 2)),
                             random.between(-3, 3)};
  const Value alpha = random.one_of<Value>({1, 0, {2, 1}});
  const Value beta = random.one_of<Value>({0, 1, 3});
  one.description = "a call of the drop-in";

  const Index rows = std::ssize(indices[0]);
  const Index cols = std::ssize(indices[1]);
  const Index to_pitch = rows + random.between(1, 2);
  const Index from_pitch = (op == Op::identity ? rows : cols) + random.between(1, 2);
  std::vector<Value> source(from_pitch * std::max(rows, cols) + 1, NAN);
  std::vector<Value> target(to_pitch * cols + 1, 7);
  std::vector<Value> expected = target;
  for (Index col = 0; col < cols; ++col) {
    for (Index row = 0; row < rows; ++row) {
      const Index above = indices[1][col] - indices[0][row] - triangle.diagonal;
      if (triangle.side == Triangle::Side::upper
              ? above < 0
              : triangle.side == Triangle::Side::lower && above > 0)
        continue;
      const Value value(static_cast<double>(row), static_cast<double>(col));
      source[op == Op::identity ? row + col * from_pitch : col + row * from_pitch] = value;
      expected[row + col * to_pitch] =
          alpha * (op == Op::conjugate_transpose ? std::conj(value) : value) + beta * 7.0;
    }
  }
  detail::Guest::execute_alone({ElementType::of<Value>(), op, triangle, size,
                                op == Op::identity ? axes : std::array{axes[1], axes[0]}, axes},
                               place,
                               {source.data(), from_pitch, target.data(), to_pitch, &alpha, &beta});
  one.require(target == expected, "the target is wrong");
}

}  // namespace relayout::test
