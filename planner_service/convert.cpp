#include "planner_service/convert.hpp"

#include <algorithm>

#include "base/quantity.hpp"
#include "planning/layout/boxes.hpp"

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

Extent get(const v1::Extent& message) { return {message.rows(), message.cols()}; }
Offset get(const v1::Offset& message) { return {message.row(), message.col()}; }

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
    auto* const corners = message->mutable_boxes()->mutable_corners();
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
  set(message->mutable_submatrix()->mutable_offset(), layout.offset());
  set(message->mutable_submatrix()->mutable_size(), layout.size());
}

/// Builds the layouts of one request, within one allowance of blocks.
class LayoutDecoder {
 public:
  LayoutDecoder(int ranks, const Limits& limits) : ranks_(ranks), limits_(limits) {}

  Layout operator()(const v1::Layout& message) {
    if (message.kind_case() == v1::Layout::KIND_NOT_SET)
      refuse("a layout is missing, or is of a kind that this daemon does not know");
    Layout whole = message.has_array()  ? array(message.array())
                   : message.has_grid() ? grid(message.grid())
                                        : block_cyclic(message.block_cyclic());
    if (!message.has_submatrix()) return whole;
    return whole.submatrix(get(message.submatrix().offset()), get(message.submatrix().size()));
  }

 private:
  void take(Index blocks) { Budget::check(blocks_ += blocks, limits_.blocks, "blocks"); }

  Layout block_cyclic(const v1::Layout::BlockCyclic& message) {
    const auto [rows, cols] = get(message.grid());
    if (rows < 1 || cols < 1 || rows > ranks_ / cols)
      refuse("a {}x{} process grid does not fit {} ranks", rows, cols, ranks_);
    take(rows * cols);
    const ProcessGrid grid = {static_cast<int>(rows),
                              static_cast<int>(cols),
                              Order::row_major,
                              {message.ranks().begin(), message.ranks().end()}};
    return Layout::block_cyclic(get(message.size()), get(message.block()), grid,
                                get(message.first_owner()), get(message.first_block()));
  }

  Layout grid(const v1::Layout::Grid& message) {
    const Index rows = std::max(message.row_splits_size() - 1, 0);
    const Index cols = std::max(message.col_splits_size() - 1, 0);
    take(std::max({rows * cols, rows, cols}));
    if (message.owners_size() != rows * cols)
      refuse("a grid of {}x{} blocks has {} owners", rows, cols, message.owners_size());
    std::vector<std::vector<int>> owners;
    owners.reserve(rows);
    for (auto row = message.owners().begin(); std::ssize(owners) < rows; row += cols)
      owners.emplace_back(row, row + cols);
    return Layout::grid({message.row_splits().begin(), message.row_splits().end()},
                        {message.col_splits().begin(), message.col_splits().end()}, owners);
  }

  Layout array(const v1::Layout::Array& message) {
    if (message.shape_size() < 1 || message.shape_size() > kMaxAxes)
      refuse("an array has {} axes; it must have from 1 to {}", message.shape_size(), kMaxAxes);
    if (message.kind_case() == v1::Layout::Array::KIND_NOT_SET)
      refuse("an array is of a kind that this daemon does not know");
    const Shape shape = vector_of(message.shape());
    Layout layout = message.has_cyclic()  ? cyclic(message.cyclic(), shape)
                    : message.has_tiled() ? tiled(message.tiled())
                                          : boxes(message.boxes(), shape);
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
    return layout.subarray(vector_of(message.window_start()), vector_of(message.window_shape()));
  }

  Layout cyclic(const v1::Layout::Array::Cyclic& message, const Shape& shape) {
    Index count = 1;
    for (const int side : message.grid()) {
      if (side < 1 || (count *= side) > ranks_)
        refuse("an array's process grid does not fit {} ranks", ranks_);
    }
    take(count);
    return Layout::cyclic(shape, vector_of(message.block()), vector_of(message.grid()),
                          vector_of(message.ranks()), vector_of(message.first_owner()),
                          vector_of(message.first_block()));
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
    std::vector<Box> all;
    for (auto start = message.corners().begin(); std::ssize(all) < count; start += 2 * axes)
      all.push_back({{start, start + axes}, {start + axes, start + 2 * axes}});
    return Layout::boxes(shape, all);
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
  for (const Transform& given : query.batch) {
    const Transform plain = planning::with_plain_op(given);
    const auto& [source, target, op, triangle] = plain;
    v1::Transform* member = request.add_batch();
    append(member->mutable_axes(), plain.axes);
    set(member->mutable_source(), source);
    set(member->mutable_target(), target);
    member->set_op(static_cast<v1::Op>(op));
    if (triangle.side == Triangle::Side::upper) member->set_upper_diagonal(triangle.diagonal);
    if (triangle.side == Triangle::Side::lower) member->set_lower_diagonal(triangle.diagonal);
  }
  request.set_ranks(query.ranks);
  request.set_element_bytes(query.element_bytes);
  request.set_relabel(static_cast<v1::Relabel>(query.options.relabel));
  if (query.options.topology) *request.mutable_topology() = encode(*query.options.topology);
  if (!query.options.profile.empty()) request.set_profile(checked(query.options.profile));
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
    if (!member.axes().empty() && !member.source().has_array())
      refuse("axes need a source that is given as an array");
    Triangle triangle;
    if (member.has_upper_diagonal()) triangle = Triangle::upper(member.upper_diagonal());
    if (member.has_lower_diagonal()) triangle = Triangle::lower(member.lower_diagonal());
    batch.push_back({layout(member.source()), layout(member.target()), static_cast<Op>(member.op()),
                     triangle, vector_of(member.axes())});
  }
  planning::validate(batch, request.ranks(), request.element_bytes());
  return batch;
}

Relabel decode(v1::Relabel relabel) {
  if (!v1::Relabel_IsValid(relabel))
    refuse("this daemon does not know relabeling method {}", static_cast<int>(relabel));
  return static_cast<Relabel>(relabel);
}

}  // namespace relayout::service
