#include "planning/tuning/advice.hpp"

#include <list>
#include <map>
#include <numeric>
#include <set>

#include "planning/plan.hpp"
#include "planning/relabeling/costs.hpp"

namespace relayout::planning {
namespace {

/// A transform of a question, with ranks of the whole job.
struct Use {
  size_t question;
  Transform transform;
  std::array<int, 2> grids;  ///< Of the source and of the target.
  Index element_bytes;
};

/// The packages of one transform.
struct Packages {
  Packages(const Transform& transform, int ranks, Index element_bytes)
      : problem(make_problem({&transform, 1}, ranks, element_bytes, Relabel::none)),
        overlays(make_overlays(problem)),
        traffic(problem, overlays) {}

  Problem problem;
  std::vector<Overlay> overlays;
  Traffic traffic;
};

/// The same bytes between the same ranks, the other way.
Transform reversed(const Transform& transform) {
  Triangle triangle = transform.triangle;
  const Permutation axes = permutation(transform);
  if (axes != kUnpermuted && triangle.side != Triangle::Side::all) {
    triangle = triangle.side == Triangle::Side::upper ? Triangle::lower(-triangle.diagonal)
                                                      : Triangle::upper(-triangle.diagonal);
  }
  std::vector<int> back(transform.target.axis_count());
  for (int d = 0; d < std::ssize(back); ++d) back[axes[d]] = d;
  return {transform.target, transform.source, Op::identity, triangle, back};
}

std::vector<int> first_ranks(int count) {
  std::vector<int> ranks(count);
  std::iota(ranks.begin(), ranks.end(), 0);
  return ranks;
}

/// Minus the bytes that stay, over all calls, among some of the job's ranks.
class Gains final : public CostRows {
 public:
  Gains(std::vector<int> ranks, int all)
      : ranks_(std::move(ranks)), by_sender_(all), row_(ranks_.size()) {}

  void add(const Transform& transform, Index element_bytes, Index calls) {
    packages_.emplace_back(transform, static_cast<int>(by_sender_.size()), element_bytes);
    calls_.push_back(calls);
  }

  int size() const override { return static_cast<int>(ranks_.size()); }
  std::span<const Index> row(int label) override {
    std::ranges::fill(by_sender_, 0);
    auto calls = calls_.begin();
    for (const Packages& one : packages_)
      one.traffic.add_bytes(ranks_[label], by_sender_, -*calls++);
    for (size_t n = 0; n < ranks_.size(); ++n) row_[n] = by_sender_[ranks_[n]];
    return row_;
  }

 private:
  std::vector<int> ranks_;
  std::list<Packages> packages_;
  std::vector<Index> calls_;
  std::vector<Index> by_sender_;
  std::vector<Index> row_;
};

class Advisor {
 public:
  explicit Advisor(const std::vector<RecordedQuestion>& questions) : questions_(questions) {
    double bytes = 0;
    for (size_t n = 0; n < questions.size(); ++n) {
      const RecordedQuestion& question = questions[n];
      worlds_.push_back(question.world.empty() ? first_ranks(question.ranks) : question.world);
      ranks_ = std::max(ranks_, std::ranges::max(worlds_.back()) + 1);
      for (size_t k = 0; k < question.batch.size(); ++k)
        bytes +=
            1.0 * count_written(question.batch[k]) * question.element_bytes[k] * question.calls;
    }
    if (bytes > kMaxBytes) refuse("the calls move more than {} bytes", kMaxBytes);
    for (size_t n = 0; n < questions.size(); ++n) {
      if (questions[n].relabels) continue;
      const std::vector<int> to_world = completed(worlds_[n]);
      for (size_t k = 0; k < questions[n].batch.size(); ++k) {
        Transform member = questions[n].batch[k];
        member.source = member.source.relabeled(to_world);
        member.target = member.target.relabeled(to_world);
        const std::array grids = {grid_of(member.source), grid_of(member.target)};
        // With copies, the bytes that a grid sends do not follow from the reversed transform.
        if (!member.source.distribution().is_partition() ||
            !member.target.distribution().is_partition())
          fixed_.insert(grids[0]);
        if (member.target.distribution().owners->copies().any() || has_terms(member))
          fixed_.insert(grids[1]);
        uses_.push_back({n, std::move(member), grids, questions[n].element_bytes[k]});
      }
    }
  }

  Advice advise() {
    Advice advice;
    advice.remote_bytes = remote_bytes();
    // The targets that receive the most come first. One order can change what is best for another.
    std::map<int, Index> received;
    for (const Use& use : uses_) {
      if (use.grids[0] != use.grids[1]) received[use.grids[1]] += advice.remote_bytes[use.question];
    }
    std::vector<std::pair<int, Index>> order(received.begin(), received.end());
    std::ranges::stable_sort(order, std::greater(), &std::pair<int, Index>::second);
    for (const auto& [grid, bytes] : order) {
      if (!fixed_.contains(grid) && improve(grid)) advice.grids.push_back(grids_[grid]);
    }
    advice.remote_bytes_advised = remote_bytes();
    return advice;
  }

 private:
  /// A permutation of the job's ranks that starts with these.
  std::vector<int> completed(std::vector<int> ranks) const {
    const std::set<int> taken(ranks.begin(), ranks.end());
    for (int rank = 0; rank < ranks_; ++rank) {
      if (!taken.contains(rank)) ranks.push_back(rank);
    }
    return ranks;
  }

  int grid_of(const Layout& layout) {
    const Axis& rows = layout.distribution().axes[kRows];
    const bool is_cyclic = rows.is_cyclic() && layout.axis_count() == 2;
    GridAdvice grid = {.shape = {}, .ranks = layout.distribution().owners->table(), .advised = {}};
    const auto [entry, added] =
        numbers_.try_emplace({is_cyclic, rows.classes(), grid.ranks}, grids_.size());
    if (!added) return entry->second;
    if (is_cyclic) {
      grid.shape = {rows.classes(), layout.distribution().axes[kCols].classes()};
    } else {
      const std::set<int> owners(grid.ranks.begin(), grid.ranks.end());
      grid.ranks.assign(owners.begin(), owners.end());
    }
    grids_.push_back(std::move(grid));
    return entry->second;
  }

  std::vector<Index> remote_bytes() const {
    std::vector<Index> bytes(questions_.size());
    for (const Use& use : uses_) {
      const RecordedQuestion& question = questions_[use.question];
      const Packages packages(use.transform, ranks_, use.element_bytes);
      bytes[use.question] += question.calls * packages.traffic.remote_bytes(first_ranks(ranks_));
    }
    return bytes;
  }

  /// The ranks that take part in every call between this grid and another.
  std::vector<int> ranks_open_to(int grid) const {
    std::vector<size_t> counts(ranks_);
    size_t all = 0;
    for (const Use& use : uses_) {
      if ((use.grids[0] == grid) == (use.grids[1] == grid)) continue;
      ++all;
      for (const int rank : worlds_[use.question]) ++counts[rank];
    }
    std::vector<int> ranks = first_ranks(ranks_);
    std::erase_if(ranks, [&](int rank) { return counts[rank] < all; });
    return ranks;
  }

  bool improve(int number) {
    GridAdvice& grid = grids_[number];
    const std::vector<int> open = ranks_open_to(number);
    Gains gains(open, ranks_);
    for (const auto& [question, transform, grids, element_bytes] : uses_) {
      // Within one grid, the same bytes move in any order.
      if ((grids[0] == number) == (grids[1] == number)) continue;
      gains.add(grids[1] == number ? transform : reversed(transform), element_bytes,
                questions_[question].calls);
      grid.calls += questions_[question].calls;
    }
    const std::vector<int> best = solve_hungarian(gains).rank_of_label;
    std::vector<int> relabeling = first_ranks(ranks_);
    for (int label = 0; label < gains.size(); ++label) {
      const std::span<const Index> row = gains.row(label);
      grid.saved_bytes += row[label] - row[best[label]];
      relabeling[open[label]] = open[best[label]];
    }
    if (grid.saved_bytes <= 0) return false;
    for (const int rank : grid.ranks) grid.advised.push_back(relabeling[rank]);
    for (auto& [question, transform, grids, element_bytes] : uses_) {
      if (grids[0] == number) transform.source = transform.source.relabeled(relabeling);
      if (grids[1] == number) transform.target = transform.target.relabeled(relabeling);
    }
    return true;
  }

  const std::vector<RecordedQuestion>& questions_;
  std::vector<std::vector<int>> worlds_;
  int ranks_ = 1;
  std::vector<Use> uses_;
  std::vector<GridAdvice> grids_;
  std::set<int> fixed_;  ///< Grids that get no advice.
  std::map<std::tuple<bool, int, std::vector<int>>, int> numbers_;
};

}  // namespace

Advice advise_grids(const std::vector<RecordedQuestion>& questions) {
  return Advisor(questions).advise();
}

}  // namespace relayout::planning
