// C = transpose(A) * B for tall and skinny block-cyclic A and B, as in RPA calculations.
//
// One relabeled batch takes both into slabs of whole rows, A transposed on the way. Each rank
// multiplies its slabs with the local BLAS, the products are summed, and C goes back to its
// block-cyclic layout. The result is checked against pdgemm, and both are timed.
//
//   mpirun -np P tall_skinny [ROWS [COLUMNS]]

#include <cmath>
#include <cstdio>
#include <relayout/relayout.hpp>

// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
void Cblacs_get(int, int, int*);
void Cblacs_gridinit(int*, const char*, int, int);
void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*,
            const double*, const int*, const double*, const int*, const double*, double*,
            const int*);
void pdgemm_(const char*, const char*, const int*, const int*, const int*, const double*,
             const double*, const int*, const int*, const int*, const double*, const int*,
             const int*, const int*, const double*, double*, const int*, const int*, const int*);
}
// NOLINTEND(readability-identifier-naming)

namespace {

using namespace relayout;

constexpr int kBlock = 64;
constexpr int kFirst = 1;
constexpr double kOne = 1;
constexpr double kZero = 0;

/// Slab n belongs to rank n.
Layout slabs(const Shape& size, int ranks, bool of_rows) {
  const auto share = [&](Index extent) { return (extent + ranks - 1) / ranks; };
  return of_rows ? Layout::block_cyclic(size, {share(size[0]), size[1]}, {ranks, 1})
                 : Layout::block_cyclic(size, {size[0], share(size[1])}, {1, ranks});
}

/// Plans once, and multiplies as often as needed.
class SlabMultiplier {
 public:
  SlabMultiplier(Context& context, const Layout& tall)
      : context_(context),
        n_(static_cast<int>(tall.extent(1))),
        plan_(context.plan<double>(
            {{tall, slabs({n_, tall.extent(0)}, context.size(), false), Op::transpose},
             {tall, slabs(tall.shape(), context.size(), true)}},
            {.relabel = Relabel::optimal})),
        a_slab_(plan_.target(0), context.rank()),
        b_slab_(plan_.target(1), context.rank()),
        c_slab_(slabs({n_, n_}, context.size(), false), context.rank()),
        product_(static_cast<size_t>(n_) * n_) {
    for (int rank = 0; rank < context.size(); ++rank)
      counts_.push_back(n_ * static_cast<int>(c_slab_.layout().local_shape(rank)[1]));
  }

  const Summary& summary() const { return plan_.summary(); }

  void multiply(const Array<double>& a, const Array<double>& b, Array<double>& c) {
    // One relabeling serves both members, so a rank gets the same rows of A and of B.
    plan_.execute({a, b}, {a_slab_, b_slab_});
    const int k = static_cast<int>(b_slab_.data().size() / n_);
    const int pitch = std::max(k, 1);
    dgemm_("N", "N", &n_, &n_, &k, &kOne, a_slab_.data().data(), &n_, b_slab_.data().data(), &pitch,
           &kZero, product_.data(), &n_);
    MPI_Reduce_scatter(product_.data(), c_slab_.data().data(), counts_.data(), MPI_DOUBLE, MPI_SUM,
                       MPI_COMM_WORLD);
    context_.reshard(c_slab_, c);
  }

 private:
  Context& context_;
  int n_;
  Plan<double> plan_;
  Array<double> a_slab_;
  Array<double> b_slab_;
  Array<double> c_slab_;
  std::vector<double> product_;
  std::vector<int> counts_;
};

std::array<int, 9> descriptor(const Layout& layout, int rank, int blacs) {
  return {1,
          blacs,
          static_cast<int>(layout.extent(0)),
          static_cast<int>(layout.extent(1)),
          kBlock,
          kBlock,
          0,
          0,
          std::max(static_cast<int>(layout.local_shape(rank)[0]), 1)};
}

template <class Work>
double best_seconds(Work work) {
  double best = INFINITY;
  for (int round = 0; round < 3; ++round) {
    MPI_Barrier(MPI_COMM_WORLD);
    const double start = MPI_Wtime();
    work();
    MPI_Barrier(MPI_COMM_WORLD);
    best = std::min(best, MPI_Wtime() - start);
  }
  return best;
}

}  // namespace

int main(int argc, char** argv) try {
  MPI_Init(&argc, &argv);
  const int k = argc > 1 ? std::atoi(argv[1]) : 40'000;
  const int n = argc > 2 ? std::atoi(argv[2]) : 256;
  Context context(MPI_COMM_WORLD);
  const int rank = context.rank();
  std::array<int, 2> grid = {};
  MPI_Dims_create(context.size(), 2, grid.data());
  int blacs = 0;
  Cblacs_get(0, 0, &blacs);
  Cblacs_gridinit(&blacs, "R", grid[0], grid[1]);

  const Layout tall = Layout::block_cyclic({k, n}, {kBlock, kBlock}, {grid[0], grid[1]});
  const Layout square = Layout::block_cyclic({n, n}, {kBlock, kBlock}, {grid[0], grid[1]});
  Array<double> a(tall, rank);
  Array<double> b(tall, rank);
  Array<double> c(square, rank);
  Array<double> reference(square, rank);
  a.for_each_index([](const Shape& at, double& x) { x = std::sin(0.37 * at[0] + at[1]); });
  b.for_each_index([](const Shape& at, double& x) { x = std::cos(0.37 * at[0] - 0.5 * at[1]); });

  SlabMultiplier multiplier(context, tall);
  const double ours = best_seconds([&] { multiplier.multiply(a, b, c); });
  const auto tall_descriptor = descriptor(tall, rank, blacs);
  const auto square_descriptor = descriptor(square, rank, blacs);
  const double theirs = best_seconds([&] {
    pdgemm_("T", "N", &n, &n, &k, &kOne, a.data().data(), &kFirst, &kFirst, tall_descriptor.data(),
            b.data().data(), &kFirst, &kFirst, tall_descriptor.data(), &kZero,
            reference.data().data(), &kFirst, &kFirst, square_descriptor.data());
  });

  int wrong = 0;
  for (size_t i = 0; i < c.data().size(); ++i)
    wrong += !(std::abs(c.data()[i] - reference.data()[i]) <= 1e-12 * k);
  MPI_Allreduce(MPI_IN_PLACE, &wrong, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
  if (rank == 0) {
    const Summary& summary = multiplier.summary();
    std::printf("%d x %d on %d ranks: slabs %.3f s, pdgemm %.3f s, %d elements differ\n", k, n,
                context.size(), ours, theirs, wrong);
    std::printf("remote MB: %.1f before relabeling, %.1f after\n",
                summary.remote_bytes_before / 1e6, summary.remote_bytes_after / 1e6);
  }
  MPI_Finalize();
  return wrong == 0 ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
