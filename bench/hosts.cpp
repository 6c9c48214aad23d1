// The transpose of a 3-D FFT, beside a pack and MPI_Alltoall, PETSc's star forest and heFFTe.
// Each argument is the side of a cube of complex doubles, and a multiple of the ranks. The cube
// goes from slabs of its slowest axis to slabs of the next. hosts.py runs it.

#include "bench/heffte_reshape.hpp"
#include "bench/race.hpp"

#ifdef RELAYOUT_WITH_PETSC
#include <petscsf.h>
#endif

namespace {

using namespace relayout;
using Element = std::complex<double>;

#ifdef RELAYOUT_WITH_PETSC
/// Its unit is what one plane of the source has for one rank.
class StarForest {
 public:
  StarForest(int rank, int ranks, Index planes, Index piece) {
    PetscInitializeNoArguments();
    std::vector<PetscSFNode> roots;
    roots.reserve(planes * ranks);
    for (int plane = 0; plane < planes * ranks; ++plane) {
      roots.push_back({static_cast<PetscInt>(plane / planes),
                       static_cast<PetscInt>(plane % planes * ranks + rank)});
    }
    const auto count = static_cast<PetscInt>(roots.size());
    PetscSFCreate(MPI_COMM_WORLD, &forest_);
    PetscSFSetGraph(forest_, count, count, nullptr, PETSC_COPY_VALUES, roots.data(),
                    PETSC_COPY_VALUES);
    PetscSFSetUp(forest_);
    MPI_Type_contiguous(static_cast<int>(2 * piece), MPI_DOUBLE, &unit_);
    MPI_Type_commit(&unit_);
  }
  StarForest(const StarForest&) = delete;
  ~StarForest() {
    PetscSFDestroy(&forest_);
    MPI_Type_free(&unit_);
  }

  void run(const Element* source, Element* target) {
    PetscSFBcastBegin(forest_, unit_, source, target, MPI_REPLACE);
    PetscSFBcastEnd(forest_, unit_, source, target, MPI_REPLACE);
  }

 private:
  PetscSF forest_ = nullptr;
  MPI_Datatype unit_ = MPI_DATATYPE_NULL;
};
#endif

void transpose(Context& context, const std::string& job) {
  const Index side = std::stoll(job);
  const int rank = context.rank();
  const int ranks = context.size();
  const Index planes = side / ranks;
  const Index piece = planes * side;
  const Layout from = Layout::split({side, side, side}, {ranks, 1, 1});
  const Layout to = Layout::split({side, side, side}, {1, ranks, 1});
  // These start on cache lines. Vectors may lie 16 bytes apart within a page, where the memcpy of a
  // Zen 3 is several times as slow, and the exchange by hand would lose for that alone.
  std::array<Array<Element>, 3> arrays = {{{from, rank}, {from, rank}, {to, rank}}};
  const std::span source = arrays[0].data();
  const std::span packed = arrays[1].data();
  const std::span target = arrays[2].data();
  for (Index at = 0; at < std::ssize(source); ++at)
    source[at] = static_cast<double>(rank * std::ssize(source) + at);

  std::vector<bench::Runner> runners;
  const auto add = [&](const char* name, std::function<void()> call) {
    const auto count_wrong = [&] {
      Index wrong = 0;
      for (Index at = 0; at < std::ssize(target); ++at) {
        const Index expected = (at / piece * ranks + rank) * piece + at % piece;
        wrong += target[at] == static_cast<double>(expected) ? 0 : 1;
      }
      return wrong;
    };
    runners.push_back({name, std::move(call), [&] { std::ranges::fill(target, -1); }, count_wrong});
  };
  const View<const Element> b(from, rank, source.data(), 0, Order::row_major);
  const View<Element> a(to, rank, target.data(), 0, Order::row_major);
  for (const bool checked : {true, false}) {
    add(checked ? "Relayout" : "unchecked",
        [&, plan = context.plan<Element>({from, to}, {.checked = checked})] {
          plan.execute(b, a);
        });
  }
  add("by hand", [&] {
    for (Index plane = 0; plane < planes; ++plane) {
      for (Index peer = 0; peer < ranks; ++peer)
        std::copy_n(&source[(plane * ranks + peer) * piece], piece,
                    &packed[(peer * planes + plane) * piece]);
    }
    const auto count = static_cast<int>(2 * planes * piece);
    MPI_Alltoall(packed.data(), count, MPI_DOUBLE, target.data(), count, MPI_DOUBLE,
                 MPI_COMM_WORLD);
  });
#ifdef RELAYOUT_WITH_PETSC
  StarForest forest(rank, ranks, planes, piece);
  add("PETSc", [&] { forest.run(source.data(), target.data()); });
#endif
#ifdef RELAYOUT_WITH_HEFFTE
  const auto reshape = bench::heffte_reshape(from, to, {0, 1, 2});
  std::vector<Element> room(reshape->size_workspace());
  add("heFFTe", [&] { reshape->apply(1, source.data(), target.data(), room.data()); });
#endif
  bench::race(job, runners, context);
}

}  // namespace

int main(int argc, char** argv) { return bench::run_jobs(argc, argv, transpose); }
