// Times one kind of call on 2 ranks: memcpy, ScaLAPACK and each drop-in take turns, and every
// result is compared with ScaLAPACK's. Prints a line of JSON for each. calls.py runs it.
//
//   bench_calls ROUTINE TRANS MxN BLOCK GRID BLOCK GRID WALK CALLS BETA [LIBRARY.so ...]
//
// WALK is `whole`, `inner` (all but a margin), `panels` (another window for each call), `regrid`
// (new BLACS grids for each call) or `fresh` (a target whose pages were never touched). As
// bench_calls_mkl, its ScaLAPACK is MKL's.

#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdio>
#include <string>

#include "bench/timing.hpp"
#include "tests/bindings/scalapack/blacs.hpp"

namespace relayout::bench {
namespace {

using Pair = std::array<int, 2>;

Pair parse_pair(const std::string& text) {
  return {std::stoi(text), std::stoi(text.substr(text.find('x') + 1))};
}

int new_grid(Pair shape) {
  std::array map = {0, 1};
  int context = 0;
  Cblacs_get(0, 0, &context);
  Cblacs_gridmap(&context, map.data(), shape[0], shape[0], shape[1]);
  return context;
}

template <class T>
struct Distributed {
  Distributed(Pair size, Pair block, int context) {
    Pair shape = {};
    Pair place = {};
    Pair local = {};
    const int zero = 0;
    if (context >= 0) Cblacs_gridinfo(context, shape.data(), &shape[1], place.data(), &place[1]);
    for (int d = 0; context >= 0 && d < 2; ++d)
      local[d] = numroc_(&size[d], &block[d], &place[d], &zero, &shape[d]);
    descriptor = {1, context, size[0], size[1], block[0], block[1], 0, 0, std::max(local[0], 1)};
    data.resize(static_cast<size_t>(local[0]) * local[1] + 1);
  }

  std::array<int, 9> descriptor = {};
  std::vector<T> data;
};

template <class T>
class Race {
 public:
  explicit Race(const std::vector<std::string>& words)
      : routine_(words[1]),
        trans_(words[2]),
        size_(parse_pair(words[3])),
        target_shape_(parse_pair(words[7])),
        walk_(words[8]),
        calls_(std::stoi(words[9])),
        beta_(static_cast<T>(std::stoi(words[10]))),
        source_(turned() ? Pair{size_[1], size_[0]} : size_, parse_pair(words[4]),
                new_grid(parse_pair(words[5]))),
        target_(size_, parse_pair(words[6]),
                is("mr2d") ? new_grid(target_shape_) : source_.descriptor[1]) {}

  void run(std::vector<std::string> names) {
    names.insert(names.begin(), {"memcpy", "ScaLAPACK"});
    std::vector<std::vector<double>> times(names.size());
    std::vector<Index> wrong(names.size());
    std::vector<T> expected;
    for (int round = 0; round < kRounds; ++round) {
      times[0].push_back(time_memcpy());
      for (size_t who = 1; who < names.size(); ++who) {
        void* const entry = find(who == 1 ? nullptr : names[who].c_str());
        if (entry == nullptr) continue;
        for (size_t n = 0; n < source_.data.size(); ++n)
          source_.data[n] = T((2 * n + rank_ + round) % 1000003);
        std::ranges::fill(target_.data, T(-1));
        if (walk_ == "fresh") forget_pages();
        times[who].push_back(seconds([&, n = 0]() mutable { call(entry, round, n++); }, calls_));
        if (who == 1) expected = target_.data;
        wrong[who] += sum_over_ranks(expected == target_.data ? 0 : 1);
      }
    }
    for (size_t who = 0; who < names.size() && rank_ == 0; ++who) {
      if (times[who].empty()) continue;
      std::printf(R"({"name": "%s", "seconds": %g, "wrong": %ld})"
                  "\n",
                  names[who].c_str(), median(times[who]), wrong[who]);
    }
  }

 private:
  static constexpr int kRounds = 5;

  static int world_rank() {
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank;
  }
  bool is(const char* family) const { return routine_.find(family) != std::string::npos; }
  bool turned() const { return trans_ != "N"; }

  /// Null if a drop-in lacks the routine.
  void* find(const char* path) const {
    void* const original = dlsym(RTLD_DEFAULT, (routine_ + "_").c_str());
    if (path == nullptr) return original;
    void* const library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (library == nullptr) throw std::runtime_error(dlerror());
    void* const entry = dlsym(library, (routine_ + "_").c_str());
    return entry != original ? entry : nullptr;
  }

  /// Makes the target's whole pages as `malloc` gives them.
  void forget_pages() {
    const size_t page = sysconf(_SC_PAGESIZE);
    void* first = target_.data.data();
    size_t bytes = target_.data.size() * sizeof(T);
    if (std::align(page, page, first, bytes) != nullptr &&
        mmap(first, bytes / page * page, PROT_READ | PROT_WRITE,
             MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == MAP_FAILED)
      throw std::runtime_error("cannot map the target anew");
  }

  /// Of the larger of this rank's two arrays.
  double time_memcpy() {
    const size_t all = std::max(source_.data.size(), target_.data.size());
    const size_t each = walk_ == "panels" ? all / calls_ : all;
    for (std::vector<T>& array : plain_) array.assign(all, T(1));
    return seconds(
        [&, at = size_t{0}]() mutable {
          std::memcpy(static_cast<void*>(&plain_[1][at]), &plain_[0][at], each * sizeof(T));
          if (each < all) at += each;
        },
        calls_);
  }

  void call(void* entry, int round, int number) {
    Pair size = size_;
    Pair from = {1, 1};
    Pair to = {1, 1};
    if (walk_[0] == 'i') {
      size = {size[0] - 40, size[1] - 40};
      from = {2, 30};
      to = {19, 4};
    } else if (walk_[0] == 'p') {
      size = {size[0] - round, size[1] / calls_};
      to = {1 + round, 1 + number * size[1]};
      from = turned_ ? Pair{to[1], to[0]} : to;
    }
    const bool regrid = walk_[0] == 'r';
    const int everyone = regrid ? new_grid({1, 2}) : everyone_;
    if (regrid) target_.descriptor[1] = new_grid(target_shape_);
    const T alpha = 1;
    const auto with = [&](auto... arguments) {
      reinterpret_cast<void (*)(decltype(arguments)...)>(entry)(arguments...);
    };
    T* const b = source_.data.data();
    T* const a = target_.data.data();
    int* const of_b = source_.descriptor.data();
    int* const of_a = target_.descriptor.data();
    const auto redistribute = [&](auto... letters) {
      with(letters..., size.data(), &size[1], b, from.data(), &from[1], of_b, a, to.data(), &to[1],
           of_a, &everyone);
    };
    const auto add = [&](auto... letters) {
      with(letters..., size.data(), &size[1], &alpha, b, from.data(), &from[1], of_b, &beta_, a,
           to.data(), &to[1], of_a);
    };
    if (redistributes_) {
      triangular_ ? redistribute("U", "N") : redistribute();
    } else if (adds_) {
      triangular_ ? add("U", trans_.c_str()) : add(trans_.c_str());
    } else {
      add();
    }
    if (regrid) Cblacs_gridexit(everyone);
    if (regrid && of_a[1] >= 0) Cblacs_gridexit(of_a[1]);
  }

  std::string routine_;
  std::string trans_;
  Pair size_;
  Pair target_shape_;
  std::string walk_;
  int calls_;
  T beta_;
  int rank_ = world_rank();
  bool turned_ = turned();
  bool redistributes_ = is("mr2d");
  bool adds_ = is("add");
  bool triangular_ = is("trmr2d") || is("tradd");
  int everyone_ = new_grid({2, 1});
  Distributed<T> source_;
  Distributed<T> target_;
  std::array<std::vector<T>, 2> plain_;
};

}  // namespace
}  // namespace relayout::bench

int main(int argc, char** argv) try {
  using relayout::bench::Race;
  constexpr int kFirstLibrary = 11;
  if (argc < kFirstLibrary) throw std::runtime_error("too few arguments; calls.py runs this");
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  const std::vector<std::string> words(argv, argv + argc);
  const std::vector<std::string> libraries(argv + kFirstLibrary, argv + argc);
  const char type = words[1].at(1);
  if (type == 's') Race<float>(words).run(libraries);
  if (type == 'i') Race<int>(words).run(libraries);
  if (type == 'd') Race<double>(words).run(libraries);
  if (type == 'z') Race<std::complex<double>>(words).run(libraries);
  MPI_Finalize();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
