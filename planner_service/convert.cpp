#include "planner_service/convert.hpp"

#include <algorithm>

#include "base/quantity.hpp"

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

void set(v1::Layout* message, const Layout& layout) {
  const std::vector<int>& owners = layout.distribution().owners->table();
  const auto& [rows, cols] = layout.distribution().axes;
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
    Layout whole = message.has_grid() ? grid(message.grid()) : block_cyclic(message.block_cyclic());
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

  int ranks_;
  const Limits& limits_;
  Index blocks_ = 0;
};

}  // namespace

// The enumerations have the same numbers on both sides.
static_assert(static_cast<int>(Op::conjugate_transpose) == v1::OP_CONJUGATE_TRANSPOSE);
static_assert(static_cast<int>(Relabel::fastest) == v1::RELABEL_FASTEST);

const std::string& checked(const std::string& name) {
  check_utf8(name);
  return name;
}

v1::GetPlanRequest encode(const planning::RemoteQuery& query) {
  v1::GetPlanRequest request;
  for (const auto& [source, target, op, triangle] : query.batch) {
    v1::Transform* member = request.add_batch();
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
    Triangle triangle;
    if (member.has_upper_diagonal()) triangle = Triangle::upper(member.upper_diagonal());
    if (member.has_lower_diagonal()) triangle = Triangle::lower(member.lower_diagonal());
    batch.push_back(
        {layout(member.source()), layout(member.target()), static_cast<Op>(member.op()), triangle});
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
