#include "tests/random/member.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "tests/random/numbers.hpp"

namespace relayout::test {
namespace {

void choose_in_place(Random& random, const Context& context, const Shape& shape, Member& member) {
  const int axis = random.between(0, std::ssize(shape) - 1);
  const int kind = random.between(0, 7);
  if (kind == 0) {
    const std::array lists = random_ghosts(random, context, shape, axis);
    member = {lists[0], lists[1], {}, Placing::source_inside};
  } else if (kind == 1) {
    const Model both = random_model(random, context, shape, Family::regular, axis);
    member = {both, both, {.combine = Combine::sum}, Placing::same};
  } else {
    const Model inner = random_model(random, context, shape, Family::boxes, axis);
    const Model nodes = kind == 7 ? with_shared_nodes(random, inner) : inner;
    const Model outer = kind == 7 && random.chance(60) ? nodes : with_random_halo(random, nodes);
    member = kind == 2 ? Member{outer, inner, {.combine = Combine::sum}, Placing::target_inside}
             : kind == 3 || kind == 7 ? Member{inner, outer, {}, Placing::source_inside}
                                      : Member{outer, outer, {}, Placing::same};
  }
  member.transform.conjugate = member.conjugates = member.sums() && random.chance(20);
}

void choose_mirror(Random& random, const Context& context, const Shape& square, Member& member) {
  const Model both = random_model(random, context, square, Family::grid, 0);
  const Index gap = random.one_of({1, 1, 1, 3});
  member = {both, both, {}, Placing::mirrored, random.chance(30)};
  member.transform.op = member.conjugates ? Op::conjugate_transpose : Op::transpose;
  member.transform.triangle = random.chance(50) ? Triangle::upper(gap) : Triangle::lower(-gap);
}

/// Returns the source's axis for each of the target's.
std::vector<int> choose_apart(Random& random, const Context& context, const Shape& shape,
                              const Member* before, Member& member) {
  const int count = static_cast<int>(shape.size());
  Transform& transform = member.transform;
  transform.op = random.chance(50) ? Op::identity : static_cast<Op>(random.between(0, 3));
  transform.conjugate = random.chance(5);
  member.conjugates = transform.conjugate || transform.op >= Op::conjugate_transpose;
  std::vector<int> axes = random.permutation(count);
  if (random.chance(45)) transform.axes = axes;
  if (transform.axes.empty()) std::ranges::sort(axes);
  if (transform.axes.empty() &&
      (transform.op == Op::transpose || transform.op == Op::conjugate_transpose))
    std::ranges::reverse(axes);
  transform.combine = random.chance(30) ? Combine::sum : Combine::one;

  // Most fast paths for large arrays are those of block-cyclic ones.
  const bool is_plain = before == nullptr && volume(shape) > kLargeArray && random.chance(50);
  if (is_plain) transform.combine = Combine::one;
  const bool has_triangle = before != nullptr || (count == 2 && !is_plain && random.chance(20));
  const Family kind = is_plain                                ? Family::cyclic
                      : random.chance(has_triangle ? 93 : 25) ? Family::grid
                                                              : Family::any;
  const int listed = random.chance(50)
                         ? static_cast<int>(std::ranges::max_element(shape) - shape.begin())
                         : random.between(0, count - 1);
  Shape from(count);
  for (int d = 0; d < count; ++d) from[axes[d]] = shape[d];
  if (is_plain && random.chance(60)) {
    // Short blocks on the longest axis meet long ones.
    const int longest = static_cast<int>(std::ranges::max_element(shape) - shape.begin());
    std::array families = {Family::short_blocks, Family::long_blocks};
    if (random.chance(50)) std::ranges::reverse(families);
    member.source = random_model(random, context, from, families[0], axes[longest]);
    member.target = random_model(random, context, shape, families[1], longest);
    return axes;
  }
  member.source = random_model(random, context, from, kind, axes[listed]);
  if (before != nullptr) {
    const auto [side, diagonal] = before->transform.triangle;
    member.target = before->target;
    member.placing = Placing::shared_target;
    transform.triangle = side == Triangle::Side::upper ? Triangle::lower(diagonal - 1)
                                                       : Triangle::upper(diagonal + 1);
    return axes;
  }
  member.target = random_model(random, context, shape, kind,
                               random.chance(60) ? listed : random.between(0, count - 1));
  if (has_triangle) {
    transform.triangle = {random.one_of({Triangle::Side::upper, Triangle::Side::lower}),
                          random.between(-shape[0] / 2 - 1, shape[1] / 2 + 1)};
  }
  if (random.chance(4)) member.placing = Placing::anyhow;
  return axes;
}

}  // namespace

Member random_member(Random& random, const Case& one, Conversion types, const Member* before) {
  const bool has_other_triangle = before != nullptr && before->placing == Placing::apart &&
                                  before->transform.triangle != Triangle{} && random.chance(50);
  if (has_other_triangle) types = before->types;
  Shape shape = has_other_triangle ? before->target.shape : random_shape(random, one.most_elements);
  Member member;
  std::vector<int> axes(shape.size());
  std::iota(axes.begin(), axes.end(), 0);
  const bool may_share_memory = !has_other_triangle && types.from == types.to;
  if (may_share_memory && shape.size() == 2 && random.chance(6)) {
    shape.assign(2, std::lround(std::sqrt(volume(shape))));
    axes = {1, 0};
    choose_mirror(random, one.context, shape, member);
  } else if (may_share_memory && random.chance(26)) {
    choose_in_place(random, one.context, shape, member);
  } else {
    axes = choose_apart(random, one.context, shape, has_other_triangle ? before : nullptr, member);
  }
  Transform& transform = member.transform;
  transform.source = member.source.layout;
  transform.target = member.target.layout;
  member.types = types;
  const bool is_complex = types.to.kind == ElementType::Kind::complex;
  if (member.sums() && random.chance(is_complex ? 2 : 35))
    transform.combine = random.one_of({Combine::min, Combine::max});
  const bool has_rims = member.source.has_halo() || member.target.has_halo();
  if (random.chance(has_rims ? 30 : 2)) transform.depth = random.one_of({0, 1, 1, 2});
  transform.corners = !random.chance(has_rims ? 30 : 2);
  const bool is_opaque = types.to.kind == ElementType::Kind::opaque;
  if (is_opaque && !member.is_in_place() && random.chance(90)) {
    transform.combine = Combine::one;
    transform.conjugate = false;
  }

  Shape steps(shape.size());
  for (size_t d = 0; d < shape.size(); ++d) steps[axes[d]] = steps_of(shape)[d];
  member.in_boxes.resize(volume(shape));
  member.terms.resize(volume(shape));
  for (int rank = 0; rank < one.context.size(); ++rank) {
    const auto& [places, in_rim] =
        member.given.emplace_back(member.source.elements(rank, steps, transform));
    for (size_t n = 0; n < places.size(); ++n) {
      if (places[n] >= 0 && in_rim[n] == 0) ++member.in_boxes[places[n]];
      if (places[n] >= 0 && (in_rim[n] == 0 || member.sums())) ++member.terms[places[n]];
    }
  }
  bool has_gaps = false;
  for (int rank = 0; rank < one.context.size(); ++rank) {
    for (const Index place : member.target.elements(rank, {}, transform).places)
      has_gaps = has_gaps || (place >= 0 && member.in_boxes[place] == 0);
  }
  if (random.chance(has_gaps ? 94 : 25))
    transform.missing = random.one_of({Missing::zero, Missing::keep});
  const bool has_triangle = transform.triangle != Triangle{};
  member.is_refused =
      (has_gaps && transform.missing == Missing::error) ||
      (has_triangle && (member.target.has_halo() || (member.sums() && member.source.has_halo()))) ||
      (is_complex && member.compares()) || (is_opaque && (member.sums() || transform.conjugate));
  member.may_be_refused =
      member.is_refused || (has_triangle && !(member.source.is_grid && member.target.is_grid));
  return member;
}

std::string describe(const Member& member) {
  const Transform& transform = member.transform;
  return fmt::format(
      "\n  {} to {}, types {}/{} to {}/{}, op {}, axes {}, triangle {} {}, combine {}, missing {}, "
      "depth {}, corners {}, placing {}\n    {:.300}\n    {:.300}",
      member.source.kind, member.target.kind, static_cast<int>(member.types.from.kind),
      member.types.from.bytes, static_cast<int>(member.types.to.kind), member.types.to.bytes,
      static_cast<int>(transform.op), transform.axes, static_cast<int>(transform.triangle.side),
      transform.triangle.diagonal, static_cast<int>(transform.combine),
      static_cast<int>(transform.missing), transform.depth.value_or(-1), transform.corners,
      static_cast<int>(member.placing), transform.source.describe(), transform.target.describe());
}

}  // namespace relayout::test
