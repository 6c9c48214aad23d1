#include "tests/support/reference.hpp"

#include <numeric>

namespace relayout::test {
namespace {

Index random_block(Random& random, Index extent) {
  if (random.chance(20)) return 1;
  return random.between(1, random.chance(60) ? 9 : extent + 3);
}

void make_block_cyclic(Random& random, Extent whole, int ranks, ReferenceLayout& result) {
  const int rows = random.between(1, ranks);
  const int cols = random.chance(70) ? ranks / rows : random.between(1, ranks / rows);
  ProcessGrid grid = {rows, cols, random.chance(50) ? Order::row_major : Order::column_major};
  if (random.chance(40)) {
    grid.ranks = random.permutation(ranks);
    grid.ranks.resize(static_cast<size_t>(rows) * cols);
  }
  const Extent block = {random_block(random, whole.rows), random_block(random, whole.cols)};
  const Extent first =
      random.chance(30) ? Extent{random_block(random, whole.rows), random_block(random, whole.cols)}
                        : block;
  const Offset start = {random.between(0, rows - 1), random.between(0, cols - 1)};
  result.layout = Layout::block_cyclic(whole, block, grid, start, first);

  for (Index i = 0; i < whole.rows; ++i)
    result.block_of[0].push_back(
        static_cast<int>(i < first.rows ? 0 : 1 + (i - first.rows) / block.rows));
  for (Index j = 0; j < whole.cols; ++j)
    result.block_of[1].push_back(
        static_cast<int>(j < first.cols ? 0 : 1 + (j - first.cols) / block.cols));
  for (Index i = 0; whole.rows > 0 && i <= result.block_of[0].back(); ++i) {
    result.owners.emplace_back();
    for (Index j = 0; whole.cols > 0 && j <= result.block_of[1].back(); ++j) {
      const Index p = (i + start.row) % rows;
      const Index q = (j + start.col) % cols;
      const Index n = grid.order == Order::row_major ? p * cols + q : q * rows + p;
      result.owners.back().push_back(grid.ranks.empty() ? static_cast<int>(n) : grid.ranks[n]);
    }
  }
}

void make_grid(Random& random, Extent whole, int ranks, ReferenceLayout& result) {
  std::array<std::vector<Index>, 2> splits;
  for (const int d : {0, 1}) {
    const Index extent = d == 0 ? whole.rows : whole.cols;
    splits[d] = {0, extent};
    for (int n = random.between(0, random.chance(80) ? 5 : 24); n > 0; --n)
      splits[d].push_back(random.between(0, extent));
    std::sort(splits[d].begin(), splits[d].end());
    for (int block = 0; block + 1 < std::ssize(splits[d]); ++block)
      result.block_of[d].resize(splits[d][block + 1], block);
  }
  const int highest = random.chance(70) ? ranks - 1 : random.between(0, ranks - 1);
  result.owners.assign(splits[0].size() - 1, std::vector<int>(splits[1].size() - 1));
  for (auto& row : result.owners) {
    for (int& owner : row) owner = random.between(0, highest);
  }
  result.layout = Layout::grid(splits[0], splits[1], result.owners);
}

}  // namespace

ReferenceLayout ReferenceLayout::relabeled(const std::vector<int>& relabeling) const {
  ReferenceLayout result = *this;
  result.layout = layout.relabeled(relabeling);
  for (auto& row : result.owners) {
    for (int& owner : row) owner = relabeling[owner];
  }
  return result;
}

ReferenceLayout random_layout(Random& random, Extent size, int ranks) {
  ReferenceLayout result;
  result.size = size;
  Extent whole = size;
  if (random.chance(40)) {
    result.offset = {random.between(0, 20), random.between(0, 20)};
    whole = {size.rows + result.offset.row + random.between(0, 9),
             size.cols + result.offset.col + random.between(0, 9)};
  }
  (random.chance(65) ? make_block_cyclic : make_grid)(random, whole, ranks, result);
  result.layout = result.layout.submatrix(result.offset, size);
  return result;
}

bool ReferenceTransform::writes(Index row, Index col) const {
  if (triangle.side == Triangle::Side::upper) return col - row >= triangle.diagonal;
  return triangle.side == Triangle::Side::all || col - row <= triangle.diagonal;
}

std::vector<ReferenceTransform> random_batch(Random& random, int ranks, Index largest) {
  std::vector<ReferenceTransform> batch;
  for (int n = random.chance(60) ? 1 : random.between(2, 4); n > 0; --n) {
    const auto extent = [&] { return Index{random.between(0, random.chance(15) ? 3 : largest)}; };
    const Extent size = {extent(), extent()};
    const auto op = static_cast<Op>(random.between(0, 2));
    Triangle triangle;
    if (random.chance(25))
      triangle = {static_cast<Triangle::Side>(random.between(1, 2)),
                  random.between(-size.rows - 1, size.cols + 1)};
    batch.push_back(
        {random_layout(random, op == Op::identity ? size : Extent{size.cols, size.rows}, ranks),
         random_layout(random, size, ranks), op, triangle});
  }
  return batch;
}

std::vector<Transform> transforms(const std::vector<ReferenceTransform>& batch) {
  std::vector<Transform> result;
  result.reserve(batch.size());
  for (const ReferenceTransform& member : batch) result.push_back(member.transform());
  return result;
}

Packages count_packages(const std::vector<ReferenceTransform>& batch, int ranks,
                        Index element_bytes) {
  Packages packages(ranks, std::vector<Package>(ranks));
  for (const ReferenceTransform& member : batch) {
    for (Index row = 0; row < member.target.size.rows; ++row) {
      for (Index col = 0; col < member.target.size.cols; ++col) {
        if (!member.writes(row, col)) continue;
        Package& package = packages[member.sender(row, col)][member.target.owner(row, col)];
        package.bytes += element_bytes;
        if (member.op != Op::identity) package.transposed_bytes += element_bytes;
        if (member.op == Op::conjugate_transpose) package.conjugated_bytes += element_bytes;
      }
    }
  }
  return packages;
}

std::string error_of(const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    return error.what();
  }
  return "no error";
}

}  // namespace relayout::test
