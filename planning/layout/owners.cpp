#include "planning/layout/owners.hpp"

#include <algorithm>
#include <unordered_map>
#include <utility>

namespace relayout::planning {
namespace {

/// Where a rank's boxes are in a table that is sorted by owner.
std::pair<Index, Index> places_of_owner(const std::vector<int>& table, int rank) {
  const auto [first, last] = std::equal_range(table.begin(), table.end(), rank);
  return {first - table.begin(), last - table.begin()};
}

template <class Counts>
Index most_repeats(const std::vector<int>& values, Counts counts) {
  Index most = 0;
  for (const int value : values) most = std::max(most, ++counts[value]);
  return most;
}

template <class T>
Fingerprint fingerprint_with(const Fingerprint& earlier, const std::vector<T>& values) {
  const Fingerprint more =
      fingerprint({reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)});
  return fingerprint_of<std::uint64_t>({more[0], more[1], earlier[0], earlier[1]});
}

}  // namespace

template <class Visit>
void Owners::for_each_by_formula(Visit visit) const {
  Cell cell = {};
  for (bool more = cell_count_ > 0; more; more = next_cell(cell, classes())) visit(of(cell));
}

Owners::Owners(std::span<const int> classes, Order order)
    : axes_(static_cast<int>(classes.size())) {
  std::ranges::copy(classes, classes_.begin());
  fill_in_order(order);
}

Owners::Owners(std::span<const int> classes, std::vector<int> table, std::span<const int> originals,
               std::optional<std::vector<Cell>> boxes, std::optional<std::vector<int>> numbers)
    : axes_(static_cast<int>(classes.size())),
      boxes_(std::move(boxes)),
      numbers_(std::move(numbers)) {
  std::ranges::copy(classes, classes_.begin());
  if (!originals.empty()) copies_ = Copies(originals, table);
  for (const Order order : {Order::column_major, Order::row_major}) {
    if (boxes_) break;
    fill_in_order(order);
    bool follows = !copies_.any();
    auto entry = table.begin();
    for_each_by_formula([&](int owner) { follows = follows && *entry++ == owner; });
    if (follows) return;
  }
  listed_ = true;
  table_ = std::move(table);
  cell_count_ = std::ssize(table_);
  if (boxes_) sort_boxes();
  rank_count_ = std::max(table_.empty() ? 0 : std::ranges::max(table_) + 1,
                         static_cast<int>(copies_.originals().size()));
  most_cells_ = rank_count_ <= 2 * std::ssize(table_)
                    ? most_repeats(table_, std::vector<Index>(rank_count_))
                    : most_repeats(table_, std::unordered_map<int, Index>());
  fingerprint_ = fingerprint_with(fingerprint_, table_);
  if (copies_.any()) fingerprint_ = fingerprint_with(fingerprint_, copies_.originals());
  if (boxes_) fingerprint_ = fingerprint_with(fingerprint_, *boxes_);
  if (numbers_) fingerprint_ = fingerprint_with(fingerprint_, *numbers_);
}

void Owners::sort_boxes() {
  std::vector<std::tuple<int, int, Cell>> boxes;
  boxes.reserve(cell_count_);
  for (Index n = 0; n < cell_count_; ++n)
    boxes.emplace_back(table_[n], numbers_ ? box_number(n) : 0, box(n));
  std::ranges::sort(boxes);
  int unnumbered = 0;
  for (Index n = 0; n < cell_count_; ++n)
    std::tie(table_[n], numbers_ ? (*numbers_)[n] : unnumbered, (*boxes_)[n]) = boxes[n];
  numbers_by_class_.resize(numbers_ ? cell_count_ : 0);
  for (Index n = 0; n < std::ssize(numbers_by_class_); ++n)
    numbers_by_class_[box(n)[0]] = box_number(n);
}

void Owners::fill_in_order(Order order) {
  // With one distributed axis the two orders are the same.
  const bool by_rows = order == Order::row_major ||
                       std::ranges::count_if(classes(), [](int count) { return count > 1; }) <= 1;
  cell_count_ = 1;
  for (int n = 0; n < axes_; ++n) {
    const int axis = by_rows ? axes_ - 1 - n : n;
    step_[axis] = std::exchange(cell_count_, cell_count_ * classes_[axis]);
  }
  rank_count_ = static_cast<int>(cell_count_);
  fingerprint_ =
      relayout::fingerprint({reinterpret_cast<const char*>(step_.data()), axes_ * sizeof(Index)});
}

Cell Owners::cell(Index number) const {
  if (boxes_) return (*boxes_)[number];
  Cell found = {};
  for (int axis = axes_ - 1; axis >= 0; number /= classes_[axis--])
    found[axis] = static_cast<int>(number % classes_[axis]);
  return found;
}

Cells Owners::cells_of(int rank) const {
  if (rank < 0 || rank >= rank_count_) return {};
  if (!listed_) {
    Cell own = {};
    for (int axis = 0; axis < axes_; ++axis)
      own[axis] = rank / static_cast<int>(step_[axis]) % classes_[axis];
    return {own};
  }
  rank = copies_.original(rank);
  if (boxes_) {
    const auto [first, last] = places_of_owner(table_, rank);
    return Cells(boxes_->begin() + first, boxes_->begin() + last);
  }
  const std::lock_guard lock(mutex_);
  if (rank != last_rank_) {
    Cells cells;
    for (Index at = 0; at < cell_count_; ++at) {
      if (table_[at] == rank) cells.push_back(cell(at));
    }
    for (int axis = 1; axis < axes_; ++axis)
      std::stable_sort(cells.begin(), cells.end(),
                       [&](const Cell& a, const Cell& b) { return a[axis] < b[axis]; });
    last_cells_ = std::move(cells);
    last_rank_ = rank;
  }
  return last_cells_;
}

std::span<const int> Owners::numbers_of(int rank) const {
  if (!numbers_) return {};
  const auto [first, last] = places_of_owner(table_, rank);
  return std::span(*numbers_).subspan(first, last - first);
}

const std::vector<int>& Owners::table() const {
  if (listed_) return table_;
  const std::lock_guard lock(mutex_);
  if (table_.empty()) {
    table_.reserve(cell_count_);
    for_each_by_formula([&](int owner) { table_.push_back(owner); });
  }
  return table_;
}

Index Owners::memory_bytes() const {
  if (!listed_) return 0;
  return static_cast<Index>(((numbers_ ? 3 : 1) * table_.size() + 3 * copies_.originals().size()) *
                                sizeof(int) +
                            (boxes_ ? boxes_->size() * sizeof(Cell) : 0));
}

std::shared_ptr<const Owners> Owners::with(std::vector<int> table,
                                           std::span<const int> originals) const {
  return std::make_shared<Owners>(classes(), std::move(table), originals, boxes_, numbers_);
}

bool Owners::operator==(const Owners& other) const {
  return this == &other ||
         (classes_ == other.classes_ && step_ == other.step_ && listed_ == other.listed_ &&
          (!listed_ || table_ == other.table_) && boxes_ == other.boxes_ &&
          numbers_ == other.numbers_ && copies_ == other.copies_);
}

}  // namespace relayout::planning
