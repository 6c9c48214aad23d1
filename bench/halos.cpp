// A periodic halo step of width 1 on doubles, beside the same by hand and PETSc's.
// Each argument is SHAPE:GRID, as in 256x256:2x1. The first axis is the fastest.

#include <numeric>

#include "bench/race.hpp"

#ifdef RELAYOUT_WITH_PETSC
#include <petscdmda.h>
#endif

namespace {

using namespace relayout;

/// Axis by axis, so that the corners come along, on persistent requests. A face that is contiguous
/// is sent from where it lies. Others are packed, or else are left to MPI's datatypes.
class ByHand {
 public:
  ByHand(std::span<double> u, const Shape& local, const std::vector<int>& grid, bool packs)
      : u_(u.data()) {
    const std::vector<int> periodic(grid.size(), 1);
    MPI_Cart_create(MPI_COMM_WORLD, static_cast<int>(grid.size()), grid.data(), periodic.data(), 0,
                    &ranks_);
    Index inner = 1;
    for (size_t d = 0; d < grid.size(); inner *= local[d++]) {
      Axis& axis =
          axes_.emplace_back(Axis{inner, local[d], std::ssize(u) / inner / local[d], grid[d] > 1});
      if (!axis.remote) continue;
      std::array<int, 2> peers = {};
      MPI_Cart_shift(ranks_, static_cast<int>(d), 1, peers.data(), &peers[1]);
      const Index face = axis.inner * axis.outer;
      if (packs && axis.outer > 1) axis.buffer.resize(4 * face);
      MPI_Datatype type = MPI_DATATYPE_NULL;
      MPI_Type_vector(static_cast<int>(axis.outer), static_cast<int>(inner),
                      static_cast<int>(axis.buffer.empty() ? inner * axis.length : inner),
                      MPI_DOUBLE, &type);
      MPI_Type_commit(&type);
      const auto at = [&](int slot, Index layer) {
        return axis.buffer.empty() ? u_ + layer * inner : &axis.buffer[slot * face];
      };
      MPI_Recv_init(at(0, 0), 1, type, peers[0], 1, ranks_, axis.requests.data());
      MPI_Recv_init(at(1, axis.length - 1), 1, type, peers[1], 0, ranks_, &axis.requests[1]);
      MPI_Send_init(at(2, 1), 1, type, peers[0], 0, ranks_, &axis.requests[2]);
      MPI_Send_init(at(3, axis.length - 2), 1, type, peers[1], 1, ranks_, &axis.requests[3]);
    }
  }

  void step() {
    for (Axis& axis : axes_) {
      const Index pitch = axis.inner * axis.length;
      const Index face = axis.inner * axis.outer;
      double* const last = u_ + pitch - axis.inner;
      if (!axis.remote) {
        copy(axis, {last - axis.inner, u_ + axis.inner}, pitch, {u_, last}, pitch);
        continue;
      }
      double* const buffer = axis.buffer.data();
      MPI_Startall(2, axis.requests.data());
      if (buffer != nullptr)
        copy(axis, {u_ + axis.inner, last - axis.inner}, pitch,
             {buffer + 2 * face, buffer + 3 * face}, axis.inner);
      MPI_Startall(2, &axis.requests[2]);
      MPI_Waitall(4, axis.requests.data(), MPI_STATUSES_IGNORE);
      if (buffer != nullptr) copy(axis, {buffer, buffer + face}, axis.inner, {u_, last}, pitch);
    }
  }

 private:
  struct Axis {
    Index inner;
    Index length;
    Index outer;
    bool remote;
    std::vector<double> buffer = {};
    std::array<MPI_Request, 4> requests = {};
  };

  /// Both faces in one pass.
  static void copy(const Axis& axis, std::array<const double*, 2> from, Index from_pitch,
                   std::array<double*, 2> to, Index to_pitch) {
    if (axis.inner == 1) {
      for (Index n = 0; n < axis.outer; ++n) {
        to[0][n * to_pitch] = from[0][n * from_pitch];
        to[1][n * to_pitch] = from[1][n * from_pitch];
      }
      return;
    }
    for (Index n = 0; n < axis.outer; ++n) {
      for (const int side : {0, 1})
        std::copy_n(from[side] + n * from_pitch, axis.inner, to[side] + n * to_pitch);
    }
  }

  double* u_;
  MPI_Comm ranks_ = MPI_COMM_NULL;
  std::vector<Axis> axes_;
};

#ifdef RELAYOUT_WITH_PETSC
class Petsc {
 public:
  Petsc(const Shape& shape, const std::vector<int>& grid) {
    const DMBoundaryType wraps = DM_BOUNDARY_PERIODIC;
    const std::vector<PetscInt> n(shape.begin(), shape.end());
    PetscInitializeNoArguments();
    shape.size() == 2
        ? DMDACreate2d(MPI_COMM_WORLD, wraps, wraps, DMDA_STENCIL_BOX, n[0], n[1], grid[0], grid[1],
                       1, 1, nullptr, nullptr, &grid_)
        : DMDACreate3d(MPI_COMM_WORLD, wraps, wraps, wraps, DMDA_STENCIL_BOX, n[0], n[1], n[2],
                       grid[0], grid[1], grid[2], 1, 1, nullptr, nullptr, nullptr, &grid_);
    DMSetUp(grid_);
    DMCreateGlobalVector(grid_, &global_);
    DMCreateLocalVector(grid_, &local_);
    VecSet(global_, 1);
  }
  Petsc(const Petsc&) = delete;
  ~Petsc() {
    VecDestroy(&global_);
    VecDestroy(&local_);
    DMDestroy(&grid_);
  }

  void step() { DMGlobalToLocal(grid_, global_, INSERT_VALUES, local_); }

 private:
  DM grid_ = nullptr;
  Vec global_ = nullptr;
  Vec local_ = nullptr;
};
#endif

void halo(Context& context, const std::string& job) {
  const Shape shape = bench::numbers_of(bench::words_of(job).at(0));
  const auto grid = bench::numbers_of<int>(bench::words_of(job).at(1));
  const Layout inner = Layout::split(shape, grid);
  const Layout layout = inner.with_halo({1}, {true});
  const int rank = context.rank();
  const Shape local = layout.local_shape(rank);
  Array<double> u(layout, rank);
  const View<double> view = u.view();
  const Plan<double> plan = context.plan<double>({layout, layout}, {.checked = false});

  const Box box = inner.box(rank);
  // Calls `visit(element, its right value, whether it is in the rim)`.
  const auto for_each = [&](auto visit) {
    Shape at(shape.size());
    for (double& x : u.data()) {
      Index value = 0;
      bool is_rim = false;
      for (size_t d = 0; d < at.size(); ++d) {
        const Index index = box.start[d] + at[d] - 1;
        value = value * shape[d] + (index < 0 ? shape[d] - 1 : index == shape[d] ? 0 : index);
        is_rim = is_rim || at[d] == 0 || at[d] == local[d] - 1;
      }
      visit(x, static_cast<double>(value), is_rim);
      for (size_t d = 0; d < at.size() && ++at[d] == local[d]; ++d) at[d] = 0;
    }
  };
  const auto reset = [&] {
    for_each([](double& x, double right, bool is_rim) { x = is_rim ? -1 : right; });
  };
  const auto count_wrong = [&] {
    Index wrong = 0;
    for_each([&](double x, double right, bool /*is_rim*/) { wrong += x == right ? 0 : 1; });
    return wrong;
  };
  ByHand packing(u.data(), local, grid, true);
  ByHand typed(u.data(), local, grid, false);
  const View<const double> source = view;
  std::vector<bench::Runner> runners = {
      {"Relayout", [&] { plan.execute(source, view); }, reset, count_wrong},
      {"packed", [&] { packing.step(); }, reset, count_wrong},
      {"datatypes", [&] { typed.step(); }, reset, count_wrong}};
#ifdef RELAYOUT_WITH_PETSC
  std::optional<Petsc> petsc;
  if (std::getenv("BENCH_ALONE") == nullptr) {
    petsc.emplace(shape, grid);
    runners.push_back({"PETSc", [&] { petsc->step(); }});
  }
#endif
  bench::race(job, runners, context);
}

}  // namespace

int main(int argc, char** argv) { return bench::run_jobs(argc, argv, halo); }
