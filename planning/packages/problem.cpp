#include "planning/packages/problem.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>

#include "planning/layout/canonical.hpp"
#include "planning/layout/index_list.hpp"
#include "planning/layout/mask.hpp"
#include "planning/packages/adders.hpp"

namespace relayout::planning {
namespace {

void validate_layout(const Layout& layout, const std::string& member, const char* role, int ranks) {
  const Distribution& distribution = layout.distribution();
  if (!distribution.fault.empty()) refuse("{}{} layout: {}", member, role, distribution.fault);
  if (distribution.rank_count() <= ranks) return;
  if (!distribution.is_plain_matrix()) {
    refuse("{}{} layout: owner {} is not a rank of this communicator (size {})", member, role,
           distribution.rank_count() - 1, ranks);
  }
  const auto& owners = distribution.owners->table();
  const Index at = std::find_if(owners.begin(), owners.end(), [&](int o) { return o >= ranks; }) -
                   owners.begin();
  const Axis& cols = distribution.axes[kCols];
  // Places in a process grid count from 0, as ranks do.
  const auto place = [&](Index n) { return cols.is_cyclic() ? n : counted(n); };
  refuse("{}{} layout: owner {} of {} ({}, {}) is not a rank of this communicator (size {})",
         member, role, owners[at], cols.is_cyclic() ? "process grid position" : "block",
         place(at / cols.classes()), place(at % cols.classes()), ranks);
}

std::string encode(const Transform& transform) {
  Encoder encoder;
  transform.source.distribution().encode(encoder);
  transform.target.distribution().encode(encoder);
  encoder.add(static_cast<int>(transform.op));
  encoder.add(static_cast<int>(transform.triangle.side));
  encoder.add(transform.triangle.diagonal);
  for (const int axis : transform.axes) encoder.add(axis);
  if (transform.combine == Combine::sum) encoder.add(-1);
  return encoder.bytes();
}

void validate_shapes(const Transform& transform) {
  const Layout& source = transform.source;
  const Layout& target = transform.target;
  const Op op = transform.op;
  const int count = target.axis_count();
  if (source.axis_count() != count)
    refuse("the source has {} axes, but the target has {}", source.axis_count(), count);
  const std::vector<int>& given = transform.axes;
  const Permutation axes = checked_permutation(op, given, count);
  for (int d = 0; d < count; ++d) {
    if (source.extent(axes[d]) == target.extent(d)) continue;
    Shape needed(count);
    for (int n = 0; n < count; ++n) needed[axes[n]] = target.extent(n);
    refuse("shapes do not match: the source is {}, but {} a {} target needs {}",
           shape_text(source.shape()),
           !given.empty()   ? fmt::format("a permutation by {} into",
                                          index_text(Shape(given.begin(), given.end())))
           : transposes(op) ? "a transpose into"
                            : "a copy into",
           shape_text(target.shape()), shape_text(needed));
  }
}

/// A bound on how often an element is held.
Index most_terms(const Layout& layout) {
  const Distribution& distribution = layout.distribution();
  if (distribution.owners->is_grid() && !distribution.halo.any())
    return distribution.owners->copies().most_holders();
  Index terms = std::max<Index>({distribution.rank_count(), distribution.owners->cell_count(), 1});
  for (int d = 0; d < distribution.axis_count(); ++d)
    terms *= count_images(distribution.axes[d], distribution.halo, d);
  return terms;
}

/// What the ranks hold on the larger side, of which there is room for so many.
Index listed_elements(const Transform& transform, Index room, Index element_bytes) {
  double most = 0;
  for (const Layout* const layout : {&transform.source, &transform.target}) {
    const auto& list = layout->distribution().list;
    double elements = list ? std::accumulate(list->lengths.begin(), list->lengths.end(), 0.0) : 1;
    for (int d = 0; d < layout->axis_count(); ++d)
      elements *= list && list->axis == d ? 1 : static_cast<double>(layout->extent(d));
    if (list || layout == &transform.target) most = std::max(most, elements);
  }
  if (most > static_cast<double>(room)) {
    refuse("{} elements of {} bytes are too many; a plan moves at most {} bytes", most,
           element_bytes, kMaxBytes);
  }
  return static_cast<Index>(most);
}

/// Returns the most elements that it moves, of which there is room for so many.
Index validate_member(const Transform& transform, Index room, Index element_bytes) {
  const Layout& target = transform.target;
  const Op op = transform.op;
  const Triangle triangle = transform.triangle;
  if (op < Op::identity || op > Op::conjugate) refuse("{} is not an op", static_cast<int>(op));
  if (triangle.side < Triangle::Side::all || triangle.side > Triangle::Side::lower)
    refuse("{} is not a side of a triangle", static_cast<int>(triangle.side));
  const bool sums = has_terms(transform);
  if (transform.depth.value_or(0) < 0)
    refuse("the depth is {}; it must not be negative", *transform.depth);
  if (transform.combine < Combine::one || transform.combine > Combine::max)
    refuse("{} is not a way to combine", static_cast<int>(transform.combine));
  if (transform.missing < Missing::error || transform.missing > Missing::keep)
    refuse("{} is not a way to treat what is missing", static_cast<int>(transform.missing));
  validate_shapes(transform);
  const bool from_grid = transform.source.distribution().owners->is_grid();
  if (triangle.side != Triangle::Side::all &&
      (target.axis_count() != 2 || !from_grid || !target.distribution().owners->is_grid()))
    refuse("a triangle needs two matrices whose blocks form grids");
  if (triangle.side != Triangle::Side::all &&
      (target.distribution().halo.any() || (sums && transform.source.distribution().halo.any())))
    refuse("a triangle cannot be written to a halo, nor summed from one");
  if (has_list(transform)) return listed_elements(transform, room, element_bytes);
  Index left = room;
  for (int d = 0; d < target.axis_count() && !is_empty(target); ++d) left /= target.extent(d);
  const bool fits = is_empty(target) || left > 0;
  const Index elements = !fits                                  ? 0
                         : target.distribution().is_partition() ? element_count(target)
                                                                : count_written(transform);
  const Index terms = sums && fits ? most_terms(transform.source) : 1;
  if (!fits || elements > room / terms) {
    refuse("a {} {} of {}-byte elements is too large; a plan moves at most {} bytes",
           shape_text(target.shape()), noun_of(target), element_bytes, kMaxBytes);
  }
  try {
    if (transform.missing != Missing::error) return elements * terms;
    if (const auto element = find_missing(transform)) refuse_missing(*element, "box");
  } catch (const Error& error) {
    refuse("source layout: {}", error.what());
  }
  return elements * terms;
}

/// Appends it in canonical form, with what sorts it.
void append_step(Step step, bool costed_ops, bool sorted,
                 std::vector<std::pair<std::string, Step>>& steps) {
  static_cast<Transform&>(step) = with_plain_op(step);
  if (step.missing != Missing::error)
    step.missing = find_missing(step) ? Missing::keep : Missing::error;
  step.triangle = normalized(step.triangle, step.target);
  step.source = has_terms(step) ? canonical(step.source, rim_part(step))
                                : canonical_without_repeats(step.source);
  step.target = canonical(step.target, rim_part(step));
  step.depth.reset();
  step.corners = true;
  step.combine =
      has_terms(step) && !step.source.distribution().is_partition() ? Combine::sum : Combine::one;
  Step folded = step;
  if (const Permutation axes = permutation(step); axes != kUnpermuted)
    folded.source = permuted(step.source, axes);
  folded.op = Op::identity;
  folded.axes.clear();
  // Sorted by the folded form, a problem has the same overlays under every cost model.
  std::string order = sorted ? encode(folded) + static_cast<char>(step.op) : "";
  order.append(step.axes.begin(), step.axes.end());
  if (step.pinned) order += "pinned";
  steps.emplace_back(std::move(order), costed_ops ? step : folded);
}

}  // namespace

void validate(std::span<const Transform> batch, int ranks, Index element_bytes) {
  validate_rank_count(ranks);
  if (element_bytes < 1) refuse("an element has {} bytes; it must have at least 1", element_bytes);
  Index room = kMaxBytes / element_bytes;
  for (size_t n = 0; n < batch.size(); ++n) {
    const std::string member = member_prefix(n, batch.size());
    validate_layout(batch[n].source, member, "source", ranks);
    validate_layout(batch[n].target, member, "target", ranks);
    try {
      room -= validate_member(batch[n], room, element_bytes);
    } catch (const Error& error) {
      refuse("{}{}", member, error.what());
    }
  }
}

Problem make_problem(std::span<const Transform> batch, int ranks, Index element_bytes,
                     Relabel relabel, std::optional<Network> network, bool costed_ops,
                     Index sum_bytes, std::span<const MemberBytes> member_bytes) {
  if (!member_bytes.empty()) {
    if (member_bytes.size() != batch.size())
      refuse("there are {} sizes of elements, but {} members", member_bytes.size(), batch.size());
    element_bytes = std::ranges::min(member_bytes, {}, &MemberBytes::element_bytes).element_bytes;
    for (const MemberBytes& own : member_bytes)
      sum_bytes = std::max({sum_bytes, own.element_bytes, own.sum_bytes});
  }
  validate(batch, ranks, element_bytes < 1 ? element_bytes : std::max(sum_bytes, element_bytes));
  costed_ops = costed_ops || (network && network->costs_ops());
  std::vector<std::pair<std::string, Step>> members;
  for (const Transform& given : batch) {
    if (has_list(given)) refuse("only a context can plan for index lists, which its ranks hold");
    if (is_empty(given.target)) continue;
    const auto [sent, summed] = member_bytes.empty() ? MemberBytes{element_bytes, sum_bytes}
                                                     : member_bytes[&given - batch.data()];
    if (const auto adders = find_adders(given)) {
      const auto [adding, spreading] = steps_through(adders->layout(given.source.shape()), given);
      append_step({adding, true, sent}, costed_ops, true, members);
      append_step({spreading, false, std::max(sent, summed)}, costed_ops, true, members);
    } else {
      append_step({given, false, sent}, costed_ops, batch.size() > 1, members);
    }
  }
  // Members that differ only in their types go by size.
  if (!member_bytes.empty())
    std::ranges::stable_sort(members, {}, [](const auto& one) { return one.second.element_bytes; });
  std::stable_sort(members.begin(), members.end(),
                   [](const auto& a, const auto& b) { return a.first < b.first; });
  Problem problem = {{}, ranks, element_bytes, relabel, std::move(network)};
  if (problem.network) problem.fabric = problem.network->fabric;
  for (auto& [key, member] : members) problem.batch.push_back(std::move(member));
  return problem;
}

void Problem::assume_fabric(std::span<const std::string> hosts) {
  if (relabel == Relabel::fastest && !fabric)
    fabric = std::make_shared<Fabric>(assumed_fabric(hosts, ranks));
}

std::string Problem::key() const {
  Encoder encoder;
  encoder.add(kPlannerVersion);
  encoder.add(ranks);
  encoder.add(element_bytes);
  encoder.add(static_cast<int>(relabel));
  encoder.add(std::ssize(batch));
  for (const Step& member : batch) {
    const bool plain = !member.pinned && member.element_bytes == element_bytes;
    encoder.add_text(encode(member) +
                     (plain ? "" : fmt::format(" {} {}", member.pinned, member.element_bytes)));
  }
  if (network) network->encode(encoder);
  if (relabel == Relabel::fastest && fabric) encoder.add_text(fabric->fingerprint());
  return encoder.bytes();
}

}  // namespace relayout::planning
