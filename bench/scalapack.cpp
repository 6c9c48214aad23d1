// Times pdgemr2d or pdtran from 32x32 to 128x128 blocks, on a near-square grid. The contenders take
// turns, and every result is checked. Prints a line of JSON for each. scalapack.py and network.py
// run it.
//
//   bench_scalapack pdgemr2d|pdtran SIZE CONTENDER ...
//
// A contender is a drop-in's path, `ScaLAPACK`, `memcpy`, `bare` for plain messages of the remote
// bytes, or `batch` for three matrices through the C++ API.

#include <dlfcn.h>
#include <relayout/scalapack.h>

#include <cstdio>

#include "bench/plain_exchange.hpp"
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
  int members;  ///< The matrices that one call transforms; 0 for memcpy and bare.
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
        plain_(transform_) {
    Cblacs_get(0, 0, &grid_);
    Cblacs_gridinit(&grid_, "R", shape_[0], shape_[1]);
    matrices_.reserve(kBatch);
    matrices_.emplace_back(transform_, context_.rank());
    // So that no contender pays for MPI's first contact between the ranks.
    plain_.run();
  }

  void add(const std::string& name) {
    if (name == "memcpy")
      return contenders_.push_back({name, 0, [this] { matrices_[0].copy_bytes(); }});
    if (name == "bare") return contenders_.push_back({name, 0, [this] { plain_.run(); }});
    if (name == "ScaLAPACK") return add_routine(name, RTLD_DEFAULT);
    if (name == "batch") return add_batch();
    void* library = dlopen(name.c_str(), RTLD_NOW | RTLD_LOCAL);
    if (library == nullptr) throw std::runtime_error(dlerror());
    add_routine(name, library);
  }

  void add_batch() {
    std::vector<View<const double>> sources;
    std::vector<View<double>> targets;
    while (matrices_.size() < kBatch) matrices_.emplace_back(transform_, context_.rank());
    for (Matrices<double>& member : matrices_) {
      sources.push_back(member.source);
      targets.push_back(member.target);
    }
    const Plan<double> plan = context_.plan<double>(std::vector(kBatch, transform_));
    contenders_.push_back({"batch", kBatch, [=] { plan.execute(sources, targets); }});
  }

  void add_routine(const std::string& name, void* library) {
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
      std::printf(R"({"name": "%s", "first": %g, "seconds": %g, "wrong": %ld, "traffic": [%s]})"
                  "\n",
                  one.name.c_str(), one.first, median(one.times), one.wrong, traffic().c_str());
    }
  }

 private:
  static std::vector<int> near_square(int ranks) {
    std::array<int, 2> sides = {};
    MPI_Dims_create(ranks, 2, sides.data());
    return {sides[0], sides[1]};
  }

  /// The bytes from each rank to each other, as rows of JSON.
  std::string traffic() const {
    std::string text;
    for (int sender = 0; sender < context_.size(); ++sender) {
      text += sender == 0 ? "[" : ", [";
      for (int receiver = 0; receiver < context_.size(); ++receiver)
        text += (receiver == 0 ? "" : ", ") + std::to_string(plain_.bytes(sender, receiver));
      text += "]";
    }
    return text;
  }

  Layout layout(Index block) const {
    return Layout::block_cyclic({size_, size_}, {block, block}, shape_);
  }

  std::array<int, 9> descriptor(const Layout& of, int block) const {
    return {1,     grid_, size_,
            size_, block, block,
            0,     0,     std::max(static_cast<int>(of.local_shape(context_.rank())[0]), 1)};
  }

  Context context_{MPI_COMM_WORLD};
  std::vector<int> shape_ = near_square(context_.size());
  std::string symbol_;
  int size_;
  int grid_ = 0;
  Transform transform_;
  PlainExchange plain_;
  std::vector<Matrices<double>> matrices_;
  std::vector<Contender> contenders_;
};

}  // namespace
}  // namespace relayout::bench

int main(int argc, char** argv) try {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  relayout::bench::Race race(argv[1], std::atoi(argv[2]));
  for (int n = 3; n < argc; ++n) race.add(argv[n]);
  race.run();
  MPI_Finalize();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
