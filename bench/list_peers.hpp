#pragma once

// What programs do without Relayout, for lists of lines. It is set up from all lists,
// which is not timed.

#include <numeric>

#include "bench/race.hpp"

#ifdef RELAYOUT_WITH_PETSC
#include <petscsf.h>
#endif

namespace relayout::bench {

/// By rank.
using Lists = std::vector<std::vector<Index>>;

/// Where an index is in the source.
struct Home {
  int rank;
  int place;
};

/// For each entry of a target's list.
inline std::vector<Home> homes_of(const std::vector<Index>& wanted, const Lists& sources,
                                  Index length) {
  std::vector<Home> all(length);
  for (int rank = 0; rank < std::ssize(sources); ++rank) {
    for (int place = 0; place < std::ssize(sources[rank]); ++place)
      all[sources[rank][place]] = {rank, place};
  }
  std::vector<Home> homes;
  homes.reserve(wanted.size());
  for (const Index index : wanted) homes.push_back(all[index]);
  return homes;
}

/// Buffers for `MPI_Alltoallv`, which are kept between calls. A rank's own part stays where it was
/// packed.
template <class T>
class AllToAll {
 public:
  AllToAll(std::vector<int> sent, std::vector<int> received, int rank)
      : counts_{std::move(sent), std::move(received)} {
    for (const int side : {0, 1}) {
      starts_[side].resize(counts_[side].size() + 1);
      std::partial_sum(counts_[side].begin(), counts_[side].end(), starts_[side].begin() + 1);
      buffers_[side].resize(starts_[side].back());
      counts_[side][rank] = 0;
    }
    MPI_Type_contiguous(sizeof(T), MPI_BYTE, &type_);
    MPI_Type_commit(&type_);
  }
  AllToAll(const AllToAll&) = delete;
  ~AllToAll() { MPI_Type_free(&type_); }

  T* sent(int rank) { return buffers_[0].data() + starts_[0][rank]; }
  const T* received(int rank) const { return buffers_[1].data() + starts_[1][rank]; }
  void run() {
    MPI_Alltoallv(buffers_[0].data(), counts_[0].data(), starts_[0].data(), type_,
                  buffers_[1].data(), counts_[1].data(), starts_[1].data(), type_, MPI_COMM_WORLD);
  }

 private:
  std::array<std::vector<int>, 2> counts_;
  std::array<std::vector<int>, 2> starts_;
  std::array<std::vector<T>, 2> buffers_;
  MPI_Datatype type_ = MPI_DATATYPE_NULL;
};

/// Packs, exchanges and unpacks lines of doubles. What stays on the rank is copied directly.
class LinesByHand {
 public:
  LinesByHand(const Lists& sources, const Lists& targets, Index length, Index levels, int rank)
      : levels_(levels), rank_(rank), reads_(sources.size()), writes_(sources.size()) {
    for (int peer = 0; peer < std::ssize(targets); ++peer) {
      int place = 0;
      for (const Home home : homes_of(targets[peer], sources, length)) {
        if (home.rank == rank) reads_[peer].push_back(home.place);
        if (peer == rank) writes_[home.rank].push_back(place);
        ++place;
      }
    }
    const auto counts = [&](const std::vector<std::vector<int>>& places) {
      std::vector<int> all;
      all.reserve(places.size());
      for (const auto& some : places) all.push_back(static_cast<int>(some.size() * levels));
      all[rank] = 0;
      return all;
    };
    buffers_ = std::make_unique<AllToAll<double>>(counts(reads_), counts(writes_), rank);
  }

  void run(const double* from, double* to) {
    levels_ == 1 ? run_with(from, to, std::integral_constant<Index, 1>())
                 : run_with(from, to, levels_);
  }

 private:
  template <class Levels>
  void run_with(const double* from, double* to, Levels levels) {
    const auto copy = [=](double* line, const double* values) {
      std::memcpy(line, values, levels * sizeof(double));
    };
    for (int peer = 0; peer < std::ssize(reads_); ++peer) {
      double* const packed = buffers_->sent(peer);
      for (Index n = 0; peer != rank_ && n < std::ssize(reads_[peer]); ++n)
        copy(packed + n * levels, from + reads_[peer][n] * levels);
    }
    buffers_->run();
    for (int peer = 0; peer < std::ssize(writes_); ++peer) {
      const double* const packed = buffers_->received(peer);
      for (Index n = 0; peer != rank_ && n < std::ssize(writes_[peer]); ++n)
        copy(to + writes_[peer][n] * levels, packed + n * levels);
    }
    for (size_t n = 0; n < reads_[rank_].size(); ++n)
      copy(to + writes_[rank_][n] * levels, from + reads_[rank_][n] * levels);
  }

  Index levels_;
  int rank_;
  std::vector<std::vector<int>> reads_;
  std::vector<std::vector<int>> writes_;
  std::unique_ptr<AllToAll<double>> buffers_;
};

#ifdef RELAYOUT_WITH_PETSC
/// PETSc's star forest, of units of so many doubles.
class StarForest {
 public:
  /// Without `places`, leaves follow one another.
  StarForest(Index roots, const std::vector<Home>& leaves, std::vector<PetscInt> places,
             Index unit) {
    PetscInitializeNoArguments();
    std::vector<PetscSFNode> remote;
    remote.reserve(leaves.size());
    for (const Home home : leaves) remote.push_back({home.rank, home.place});
    PetscSFCreate(MPI_COMM_WORLD, &forest_);
    PetscSFSetGraph(forest_, static_cast<PetscInt>(roots), static_cast<PetscInt>(leaves.size()),
                    places.empty() ? nullptr : places.data(), PETSC_COPY_VALUES, remote.data(),
                    PETSC_COPY_VALUES);
    PetscSFSetUp(forest_);
    if (unit == 1) return;
    MPI_Type_contiguous(static_cast<int>(unit), MPI_DOUBLE, &unit_);
    MPI_Type_commit(&unit_);
  }
  StarForest(const StarForest&) = delete;
  ~StarForest() {
    PetscSFDestroy(&forest_);
    if (unit_ != MPI_DOUBLE) MPI_Type_free(&unit_);
    PetscFinalize();
  }

  void to_leaves(const void* roots, void* leaves) const {
    PetscSFBcastBegin(forest_, unit_, roots, leaves, MPI_REPLACE);
    PetscSFBcastEnd(forest_, unit_, roots, leaves, MPI_REPLACE);
  }
  void to_roots(const void* leaves, void* roots) const {
    PetscSFReduceBegin(forest_, unit_, leaves, roots, MPI_REPLACE);
    PetscSFReduceEnd(forest_, unit_, leaves, roots, MPI_REPLACE);
  }

 private:
  PetscSF forest_ = nullptr;
  MPI_Datatype unit_ = MPI_DOUBLE;
};
#endif

}  // namespace relayout::bench
