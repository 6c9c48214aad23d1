#include "planning/layout/owners.hpp"

#include <algorithm>
#include <unordered_map>

namespace relayout::planning {
namespace {

template <class Counts>
Index most_repeats(const std::vector<int>& values, Counts counts) {
  Index most = 0;
  for (const int value : values) most = std::max(most, ++counts[value]);
  return most;
}

}  // namespace

Owners::Owners(int rows, int cols, Order order) : shape_{rows, cols} { fill_in_order(order); }

Owners::Owners(int rows, int cols, std::vector<int> table) : shape_{rows, cols} {
  for (const Order order : {Order::column_major, Order::row_major}) {
    fill_in_order(order);
    if (follows_formula(table)) return;
  }
  listed_ = true;
  table_ = std::move(table);
  rank_count_ = *std::max_element(table_.begin(), table_.end()) + 1;
  most_cells_ = rank_count_ <= 2 * std::ssize(table_)
                    ? most_repeats(table_, std::vector<Index>(rank_count_))
                    : most_repeats(table_, std::unordered_map<int, Index>());
  const Fingerprint entries = relayout::fingerprint(
      {reinterpret_cast<const char*>(table_.data()), table_.size() * sizeof(int)});
  fingerprint_ = fingerprint_of<std::uint64_t>({entries[0], entries[1], fingerprint_[0]});
}

void Owners::fill_in_order(Order order) {
  const auto [rows, cols] = shape_;
  const bool by_rows = order == Order::row_major || rows == 1 || cols == 1;
  step_ = by_rows ? std::array<Index, 2>{cols, 1} : std::array<Index, 2>{1, rows};
  rank_count_ = static_cast<int>(Index{rows} * cols);
  fingerprint_ = fingerprint_of<Index>({rows, cols, step_[kCols]});
}

bool Owners::follows_formula(const std::vector<int>& table) const {
  auto entry = table.begin();
  for (int row = 0; row < shape_[kRows]; ++row) {
    for (int col = 0; col < shape_[kCols]; ++col) {
      if (*entry++ != of({row, col})) return false;
    }
  }
  return true;
}

Cells Owners::cells_of(int rank) const {
  if (rank < 0 || rank >= rank_count_) return {};
  const auto [rows, cols] = shape_;
  if (!listed_) {
    return {step_[kCols] == 1 ? Cell{rank / cols, rank % cols} : Cell{rank % rows, rank / rows}};
  }
  const std::lock_guard lock(mutex_);
  if (rank != last_rank_) {
    Cells cells;
    for (Index at = 0; at < std::ssize(table_); ++at) {
      if (table_[at] == rank)
        cells.push_back({static_cast<int>(at / cols), static_cast<int>(at % cols)});
    }
    std::stable_sort(cells.begin(), cells.end(),
                     [](Cell a, Cell b) { return a[kCols] < b[kCols]; });
    last_cells_ = std::move(cells);
    last_rank_ = rank;
  }
  return last_cells_;
}

const std::vector<int>& Owners::table() const {
  if (listed_) return table_;
  const std::lock_guard lock(mutex_);
  if (table_.empty()) {
    table_.reserve(rank_count_);
    for (int row = 0; row < shape_[kRows]; ++row) {
      for (int col = 0; col < shape_[kCols]; ++col) table_.push_back(of({row, col}));
    }
  }
  return table_;
}

bool Owners::operator==(const Owners& other) const {
  return this == &other || (shape_ == other.shape_ && step_ == other.step_ &&
                            listed_ == other.listed_ && (!listed_ || table_ == other.table_));
}

}  // namespace relayout::planning
