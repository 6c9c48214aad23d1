// Times pdgemr2d or pdtran from 32x32 to 128x128 blocks: memcpy, ScaLAPACK, each drop-in, and a
// batch of three through the C++ API. They take turns, and every result is checked. Prints a line
// of JSON for each. scalapack.py runs it.
//
//   bench_scalapack pdgemr2d|pdtran SIZE [LIBRARY.so ...]

#include <dlfcn.h>
#include <relayout/scalapack.h>

#include <cstdio>

#include "bench/timing.hpp"

// NOLINTBEGIN(readability-identifier-naming)
extern "C" void Cblacs_get(int, int, int*);
extern "C" void Cblacs_gridinit(int*, const char*, int, int);
// NOLINTEND(readability-identifier-naming)

namespace relayout::bench {
namespace {

using Copy = void RELAYOUT_GEMR2D_PARAMETERS(double);
using Transpose = void RELAYOUT_TRAN_PARAMETERS(double);

constexpr int kRounds = 5;
constexpr int kBatch = 3;

struct Contender {
  std::string name;
  int members;  ///< The matrices that one call transforms; 0 for memcpy.
  std::function<void()> call;
  double first = 0;
  std::vector<double> times = {};
  Index wrong = 0;
};

class Race {
 public:
  Race(const std::string& routine, int size)
      : symbol_(routine + "_"),
        size_(size),
        transform_{layout(32), layout(128), routine == "pdtran" ? Op::transpose : Op::identity},
        batch_(context_.plan<double>(std::vector(kBatch, transform_))) {
    Cblacs_get(0, 0, &grid_);
    Cblacs_gridinit(&grid_, "R", context_.size(), 1);
    matrices_.reserve(kBatch);
    for (int n = 0; n < kBatch; ++n) {
      Matrices<double>& member = matrices_.emplace_back(transform_, context_.rank());
      operands_.emplace_back(member.source, member.target);
    }
    // So that no contender pays for MPI's first contact between the ranks.
    batch_.execute(operands_);
    contenders_ = {{"memcpy", 0, [this] { matrices_[0].copy_bytes(); }},
                   {"batch", kBatch, [this] { batch_.execute(operands_); }}};
    add("ScaLAPACK", RTLD_DEFAULT);
  }

  void add(const std::string& name, void* library) {
    void* entry = dlsym(library, symbol_.c_str());
    if (library != RTLD_DEFAULT && entry == dlsym(RTLD_DEFAULT, symbol_.c_str()))
      throw std::runtime_error(name + " does not define " + symbol_);
    contenders_.push_back(
        {name, 1,
         [=, this, from = descriptor(transform_.source, 32),
          to = descriptor(transform_.target, 128)] {
           const int one = 1;
           const std::array scalars = {1.0, 0.0};
           const double* a = matrices_[0].source.data().data();
           double* c = matrices_[0].target.data().data();
           if (transform_.op == Op::identity)
             return reinterpret_cast<Copy*>(entry)(&size_, &size_, a, &one, &one, from.data(), c,
                                                   &one, &one, to.data(), &grid_);
           reinterpret_cast<Transpose*>(entry)(&size_, &size_, scalars.data(), a, &one, &one,
                                               from.data(), &scalars[1], c, &one, &one, to.data());
         }});
  }

  void run() {
    const int calls = std::clamp(4'000'000 / size_ / size_, 1, 100);
    for (int round = 0; round <= kRounds; ++round) {
      for (Contender& one : contenders_) {
        for (int n = 0; n < std::max(one.members, 1); ++n) matrices_[n].refill();
        const double time = seconds(one.call, round == 0 ? 1 : calls) / std::max(one.members, 1);
        (round == 0 ? one.first : one.times.emplace_back()) = time;
        for (int n = 0; n < one.members; ++n)
          one.wrong += sum_over_ranks(matrices_[n].count_wrong());
      }
    }
    for (const Contender& one : contenders_) {
      if (context_.rank() != 0) break;
      std::printf(R"({"name": "%s", "first": %g, "seconds": %g, "wrong": %ld})"
                  "\n",
                  one.name.c_str(), one.first, median(one.times), one.wrong);
    }
  }

 private:
  Layout layout(Index block) const {
    return Layout::block_cyclic({size_, size_}, {block, block}, {context_.size(), 1});
  }

  std::array<int, 9> descriptor(const Layout& of, int block) const {
    return {1,     grid_, size_,
            size_, block, block,
            0,     0,     std::max(static_cast<int>(of.local_size(context_.rank()).rows), 1)};
  }

  Context context_{MPI_COMM_WORLD};
  std::string symbol_;
  int size_;
  int grid_ = 0;
  Transform transform_;
  Plan<double> batch_;
  std::vector<Matrices<double>> matrices_;
  std::vector<Operands<double>> operands_;
  std::vector<Contender> contenders_;
};

}  // namespace
}  // namespace relayout::bench

int main(int argc, char** argv) try {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  relayout::bench::Race race(argv[1], std::atoi(argv[2]));
  for (int n = 3; n < argc; ++n) {
    void* library = dlopen(argv[n], RTLD_NOW | RTLD_LOCAL);
    if (library == nullptr) throw std::runtime_error(dlerror());
    race.add(argv[n], library);
  }
  race.run();
  MPI_Finalize();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
