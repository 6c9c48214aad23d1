#include "planner_service/convert.hpp"

#include <algorithm>

#include "base/quantity.hpp"
#include "planning/layout/holdings.hpp"

namespace relayout::service {
namespace {

void set(v1::Extent* message, Extent extent) {
  message->set_rows(extent.rows);
  message->set_cols(extent.cols);
}

void set(v1::Offset* message, Offset offset) {
  message->set_row(offset.row);
  message->set_col(offset.col);
}

Shape get(const v1::Extent& message) { return {message.rows(), message.cols()}; }
Shape get(const v1::Offset& message) { return {message.row(), message.col()}; }

template <class Field, class Values>
void append(Field* field, const Values& values) {
  field->Add(values.begin(), values.end());
}

template <class Field>
auto vector_of(const Field& field) {
  return std::vector<typename Field::value_type>(field.begin(), field.end());
}

void set(v1::Layout::Array* message, const Layout& layout) {
  const planning::Owners& owners = *layout.distribution().owners;
  const auto axes = layout.distribution().axes.span().first(layout.axis_count());
  for (const planning::Axis& axis : axes) message->add_shape(axis.extent());
  append(message->mutable_window_start(), layout.start());
  append(message->mutable_window_shape(), layout.shape());
  if (!owners.is_grid()) {
    if (owners.is_numbered())
      append(message->mutable_numbered_boxes()->mutable_owners(), planning::list_owners(layout));
    auto* const corners = owners.is_numbered()
                              ? message->mutable_numbered_boxes()->mutable_corners()
                              : message->mutable_boxes()->mutable_corners();
    for (const auto& [start, stop] : planning::list_boxes(layout)) {
      append(corners, start);
      append(corners, stop);
    }
    return;
  }
  append(message->mutable_originals(), owners.copies().originals());
  if (!axes[0].is_cyclic()) {
    for (const planning::Axis& axis : axes)
      append(message->mutable_tiled()->add_axes()->mutable_splits(), axis.splits());
    return append(message->mutable_tiled()->mutable_owners(), owners.table());
  }
  v1::Layout::Array::Cyclic* cyclic = message->mutable_cyclic();
  for (const planning::Axis& axis : axes) {
    cyclic->add_block(axis.block());
    cyclic->add_grid(axis.classes());
    cyclic->add_first_owner(axis.start());
    cyclic->add_first_block(axis.first_block());
  }
  if (owners != planning::Owners(owners.classes(), Order::row_major))
    append(cyclic->mutable_ranks(), owners.table());
}

void set(v1::Layout* message, const Layout& layout) {
  if (const planning::Halo& halo = layout.distribution().halo; halo.any()) {
    const auto by_axis = [&](const auto& values) {
      return std::span(values).first(layout.axis_count());
    };
    const auto set_rest = [&](auto* with_halo) {
      append(with_halo->mutable_periodic(), by_axis(halo.periodic));
      set(with_halo->mutable_inner(), layout);
    };
    if (halo.low == halo.high) {
      append(message->mutable_halo()->mutable_width(), by_axis(halo.low));
      return set_rest(message->mutable_halo());
    }
    append(message->mutable_uneven_halo()->mutable_low(), by_axis(halo.low));
    append(message->mutable_uneven_halo()->mutable_high(), by_axis(halo.high));
    return set_rest(message->mutable_uneven_halo());
  }
  if (!layout.distribution().is_plain_matrix()) return set(message->mutable_array(), layout);
  const std::vector<int>& owners = layout.distribution().owners->table();
  const planning::Axis& rows = layout.distribution().axes[planning::kRows];
  const planning::Axis& cols = layout.distribution().axes[planning::kCols];
  if (rows.is_cyclic()) {
    v1::Layout::BlockCyclic* cyclic = message->mutable_block_cyclic();
    set(cyclic->mutable_size(), {rows.extent(), cols.extent()});
    set(cyclic->mutable_block(), {rows.block(), cols.block()});
    set(cyclic->mutable_grid(), {rows.classes(), cols.classes()});
    set(cyclic->mutable_first_owner(), {rows.start(), cols.start()});
    set(cyclic->mutable_first_block(), {rows.first_block(), cols.first_block()});
    const bool in_order =
        std::is_sorted(owners.begin(), owners.end()) && layout.rank_count() == std::ssize(owners);
    if (!in_order) cyclic->mutable_ranks()->Add(owners.begin(), owners.end());
  } else {
    v1::Layout::Grid* grid = message->mutable_grid();
    grid->mutable_row_splits()->Add(rows.splits().begin(), rows.splits().end());
    grid->mutable_col_splits()->Add(cols.splits().begin(), cols.splits().end());
    grid->mutable_owners()->Add(owners.begin(), owners.end());
  }
  set(message->mutable_submatrix()->mutable_offset(), {layout.start(0), layout.start(1)});
  set(message->mutable_submatrix()->mutable_size(), {layout.extent(0), layout.extent(1)});
}

/// The same packages without a halo where there is a way, as a released daemon knows none.
Layout plainest(const Layout& layout) {
  const planning::Distribution& given = layout.distribution();
  if (!given.halo.any() || given.halo.wraps() || layout.has_numbered_boxes()) return layout;
  Shape shape;
  for (int d = 0; d < layout.axis_count(); ++d) shape.push_back(given.axes[d].extent());
  std::vector<Box> boxes = planning::list_boxes(layout);
  for (auto& [start, stop] : boxes) {
    if (!std::ranges::equal(start, stop, std::less())) continue;
    for (int d = 0; d < layout.axis_count(); ++d) {
      start[d] = std::max<Index>(start[d] - given.halo.low[d], 0);
      stop[d] = std::min(stop[d] + given.halo.high[d], shape[d]);
    }
  }
  return Layout::boxes(shape, boxes).window(layout.start(), layout.shape());
}

/// Builds the layouts of one request, within one allowance of blocks.
class LayoutDecoder {
 public:
  LayoutDecoder(int ranks, const Limits& limits) : ranks_(ranks), limits_(limits) {}

  Layout operator()(const v1::Layout& message) {
    if (message.kind_case() == v1::Layout::KIND_NOT_SET)
      refuse("a layout is missing, or is of a kind that this daemon does not know");
    const v1::Layout::Halo& even = message.halo();
    const v1::Layout::UnevenHalo& uneven = message.uneven_halo();
    Layout whole = message.has_halo()
                       ? halo(even, {vector_of(even.width()), vector_of(even.width())})
                   : message.has_uneven_halo()
                       ? halo(uneven, {vector_of(uneven.low()), vector_of(uneven.high())})
                   : message.has_array() ? array(message.array())
                   : message.has_grid()  ? grid(message.grid())
                                         : block_cyclic(message.block_cyclic());
    if (!message.has_submatrix()) return whole;
    const Shape start = get(message.submatrix().offset());
    const Shape shape = get(message.submatrix().size());
    const bool is_column = whole.axis_count() == 1 && start[1] == 0 && shape[1] == 1;
    return is_column ? whole.window({start[0]}, {shape[0]}) : whole.window(start, shape);
  }

 private:
  void take(Index blocks) { Budget::check(blocks_ += blocks, limits_.blocks, "blocks"); }

  Layout block_cyclic(const v1::Layout::BlockCyclic& message) {
    const Index rows = message.grid().rows();
    const Index cols = message.grid().cols();
    if (rows < 1 || cols < 1 || rows > ranks_ / cols)
      refuse("a {}x{} process grid does not fit {} ranks", rows, cols, ranks_);
    take(rows * cols);
    return Layout::block_cyclic(get(message.size()), get(message.block()),
                                {static_cast<int>(rows), static_cast<int>(cols)},
                                {.ranks = vector_of(message.ranks()),
                                 .first_owner = get(message.first_owner()),
                                 .first_block = get(message.first_block())});
  }

  Layout grid(const v1::Layout::Grid& message) {
    const Index rows = std::max(message.row_splits_size() - 1, 0);
    const Index cols = std::max(message.col_splits_size() - 1, 0);
    take(std::max({rows * cols, rows, cols}));
    if (message.owners_size() != rows * cols)
      refuse("a grid of {}x{} blocks has {} owners", rows, cols, message.owners_size());
    return Layout::tiled({vector_of(message.row_splits()), vector_of(message.col_splits())},
                         vector_of(message.owners()));
  }

  Layout array(const v1::Layout::Array& message) {
    return in_window(whole_array(message), message);
  }

  /// It may await a periodic halo.
  Layout whole_array(const v1::Layout::Array& message) {
    if (message.shape_size() < 1 || message.shape_size() > kMaxAxes)
      refuse("an array has {} axes; it must have from 1 to {}", message.shape_size(), kMaxAxes);
    if (message.kind_case() == v1::Layout::Array::KIND_NOT_SET)
      refuse("an array is of a kind that this daemon does not know");
    const Shape shape = vector_of(message.shape());
    return message.has_cyclic()  ? cyclic(message.cyclic(), shape)
           : message.has_tiled() ? tiled(message.tiled())
           : message.has_boxes() ? boxes(message.boxes(), shape)
                                 : numbered_boxes(message.numbered_boxes(), shape);
  }

  /// With the copies too.
  Layout in_window(Layout layout, const v1::Layout::Array& message) {
    const Shape shape = vector_of(message.shape());
    layout.validate();
    if (layout.shape() != shape)
      refuse("the splits of an array do not make its shape, {}", planning::shape_text(shape));
    if (!message.originals().empty()) {
      take(message.originals_size());
      if (std::max(message.originals_size(), layout.rank_count()) > ranks_)
        refuse("an array's copies do not fit {} ranks", ranks_);
      layout = layout.replicated(vector_of(message.originals()));
    }
    if (message.window_start().empty() && message.window_shape().empty()) return layout;
    return layout.window(vector_of(message.window_start()), vector_of(message.window_shape()));
  }

  template <class Message>
  Layout halo(const Message& message, const RimWidths& widths) {
    const Layout inner = whole_array(message.inner());
    const planning::Distribution& given = inner.distribution();
    // Finding the boxes takes a pass over the blocks for each rank.
    if (!given.has_boxes() && !given.axes[0].is_cyclic())
      take(given.owners->cell_count() * std::min(given.rank_count(), ranks_ + 1) / 64);
    if (given.rank_count() > ranks_) refuse("a halo's boxes do not fit {} ranks", ranks_);
    Layout layout =
        in_window(inner.with_halo(widths, vector_of(message.periodic())), message.inner());
    take(8 * std::ssize(planning::holdings_of(layout, planning::Zone::both)));
    return layout;
  }

  Layout cyclic(const v1::Layout::Array::Cyclic& message, const Shape& shape) {
    Index count = 1;
    for (const int side : message.grid()) {
      if (side < 1 || (count *= side) > ranks_)
        refuse("an array's process grid does not fit {} ranks", ranks_);
    }
    take(count);
    return Layout::block_cyclic(shape, vector_of(message.block()), vector_of(message.grid()),
                                {.ranks = vector_of(message.ranks()),
                                 .first_owner = vector_of(message.first_owner()),
                                 .first_block = vector_of(message.first_block())});
  }

  Layout tiled(const v1::Layout::Array::Tiled& message) {
    Index most = message.owners_size();
    std::vector<Shape> splits;
    for (const auto& axis : message.axes())
      most = std::max<Index>(most, std::ssize(splits.emplace_back(vector_of(axis.splits()))) - 1);
    take(most);
    return Layout::tiled(std::move(splits), vector_of(message.owners()));
  }

  Layout boxes(const v1::Layout::Array::Boxes& message, const Shape& shape) {
    const Index axes = std::ssize(shape);
    const Index count = message.corners_size() / (2 * axes);
    if (count * 2 * axes != message.corners_size() || count > ranks_)
      refuse("{} numbers are not the boxes of up to {} ranks on {} axes", message.corners_size(),
             ranks_, axes);
    // A box takes the memory of several blocks.
    take(count * 8);
    return Layout::boxes(shape, planning::boxes_from(vector_of(message.corners()), axes));
  }

  Layout numbered_boxes(const v1::Layout::Array::NumberedBoxes& message, const Shape& shape) {
    const Index axes = std::ssize(shape);
    if (message.corners_size() != 2 * axes * message.owners_size())
      refuse("{} numbers are not {} boxes on {} axes", message.corners_size(),
             message.owners_size(), axes);
    take(Index{8} * message.owners_size());
    return Layout::boxes(shape, planning::boxes_from(vector_of(message.corners()), axes),
                         vector_of(message.owners()));
  }

  int ranks_;
  const Limits& limits_;
  Index blocks_ = 0;
};

}  // namespace

// The enumerations have the same numbers on both sides.
static_assert(static_cast<int>(Op::conjugate) == v1::OP_CONJUGATE);
static_assert(static_cast<int>(Relabel::fastest) == v1::RELABEL_FASTEST);

const std::string& checked(const std::string& name) {
  check_utf8(name);
  return name;
}

v1::GetPlanRequest encode(const planning::RemoteQuery& query) {
  v1::GetPlanRequest request;
  const std::vector<MemberBytes>& member_bytes = query.options.member_bytes;
  for (const Transform& given : query.batch) {
    const Transform plain = planning::with_plain_op(given);
    const Triangle triangle = plain.triangle;
    v1::Transform* member = request.add_batch();
    append(member->mutable_axes(), plain.axes);
    const bool sums = planning::has_terms(plain);
    if (sums) {
      set(member->mutable_terms(), plain.source);
      request.set_sum_bytes(query.options.sum_bytes);
    } else {
      set(member->mutable_source(), planning::without_rims(plain.source));
    }
    if (plain.depth || !plain.corners) {
      v1::Transform::PartOfRims* const part = member->mutable_part_of_rims();
      set(part->mutable_target(), plain.target);
      if (plain.depth) part->set_depth(*plain.depth);
      part->set_faces_only(!plain.corners);
    } else {
      set(member->mutable_target(), sums ? plain.target : plainest(plain.target));
    }
    if (!member_bytes.empty()) {
      member->set_element_bytes(member_bytes[request.batch_size() - 1].element_bytes);
      member->set_sum_bytes(member_bytes[request.batch_size() - 1].sum_bytes);
    }
    member->set_may_leave_gaps(plain.missing != Missing::error);
    member->set_op(static_cast<v1::Op>(plain.op));
    if (triangle.side == Triangle::Side::upper) member->set_upper_diagonal(triangle.diagonal);
    if (triangle.side == Triangle::Side::lower) member->set_lower_diagonal(triangle.diagonal);
  }
  request.set_ranks(query.ranks);
  request.set_element_bytes(member_bytes.empty() ? query.element_bytes : 0);
  request.set_relabel(static_cast<v1::Relabel>(query.options.relabel));
  if (!query.options.profile.empty()) request.set_profile(checked(query.options.profile));
  // It takes the place of "@none".
  if (query.options.topology) *request.mutable_topology() = encode(*query.options.topology);
  if (query.options.budget) request.set_budget_s(*query.options.budget);
  for (const std::string& host : query.options.hosts) request.add_hosts(checked(host));
  return request;
}

std::vector<Transform> decode_batch(const v1::GetPlanRequest& request, const Limits& limits) {
  Budget::check(request.ranks(), limits.ranks, "ranks");
  Budget::check(request.batch_size(), limits.batch, "batch members");
  LayoutDecoder layout(request.ranks(), limits);
  std::vector<Transform> batch;
  for (const v1::Transform& member : request.batch()) {
    if (!v1::Op_IsValid(member.op()))
      refuse("this daemon does not know op {}", static_cast<int>(member.op()));
    if (member.has_terms() && member.has_source()) refuse("give a source or terms, not both");
    if (!member.axes().empty() &&
        (member.source().has_grid() || member.source().has_block_cyclic()))
      refuse("axes need a source that is given as an array");
    Triangle triangle;
    if (member.has_upper_diagonal()) triangle = Triangle::upper(member.upper_diagonal());
    if (member.has_lower_diagonal()) triangle = Triangle::lower(member.lower_diagonal());
    if (member.has_part_of_rims() && member.has_target())
      refuse("give a target or a part of rims, not both");
    const v1::Transform::PartOfRims& part = member.part_of_rims();
    batch.push_back({layout(member.has_terms() ? member.terms() : member.source()),
                     layout(member.has_part_of_rims() ? part.target() : member.target()),
                     static_cast<Op>(member.op()), triangle, vector_of(member.axes()), false,
                     member.has_terms() ? Combine::sum : Combine::one,
                     member.may_leave_gaps() ? Missing::keep : Missing::error,
                     part.has_depth() ? std::optional(part.depth()) : std::nullopt,
                     !part.faces_only()});
  }
  const std::vector<MemberBytes> own = decode_member_bytes(request);
  planning::validate(batch, request.ranks(),
                     own.empty() ? request.element_bytes() : own[0].element_bytes);
  return batch;
}

std::vector<MemberBytes> decode_member_bytes(const v1::GetPlanRequest& request) {
  std::vector<MemberBytes> sizes;
  for (const v1::Transform& member : request.batch()) {
    if (request.element_bytes() == 0) {
      sizes.push_back({member.element_bytes(), member.sum_bytes()});
    } else if (member.element_bytes() != 0 || member.sum_bytes() != 0) {
      refuse("give the size of the elements for the request or for each member, not both");
    }
  }
  return sizes;
}

Relabel decode(v1::Relabel relabel) {
  if (!v1::Relabel_IsValid(relabel))
    refuse("this daemon does not know relabeling method {}", static_cast<int>(relabel));
  return static_cast<Relabel>(relabel);
}

}  // namespace relayout::service
