// Times exchanges of arrays beside memcpy, FFTW's MPI transpose and, if it was found, heFFTe. They
// take turns, and every result is checked. Prints a line of JSON for each. arrays.py runs it.
//
//   bench_arrays ROUNDS CASE ...
//
// A case is TYPE:SHAPE:FROM:TO:AXES, as in c128:320x320x320:2x1x1:1x2x1:1x0x2. FROM and TO are the
// grids of even splits, both by the source's axes. Arrays are in C order.

#include <fftw3-mpi.h>

#include <cstdio>
#include <sstream>

#include "bench/heffte_reshape.hpp"
#include "bench/timing.hpp"

namespace relayout::bench {
namespace {

struct Contender {
  const char* name;
  std::function<void()> run;
  std::function<Index()> workspace;
  std::vector<double> times = {};
  Index wrong = 0;
};

template <class T>
std::vector<T> numbers(std::istream& fields) {
  std::string field;
  std::getline(fields, field, ':');
  std::istringstream text(field);
  std::vector<T> list;
  for (T number = 0; text >> number; text.ignore()) list.push_back(number);
  return list;
}

template <class T>
std::vector<T> permuted(const std::vector<T>& list, const std::vector<int>& axes) {
  std::vector<T> result;
  result.reserve(axes.size());
  for (const int axis : axes) result.push_back(list.at(axis));
  return result;
}

template <class T>
class Race {
 public:
  explicit Race(std::istream& fields)
      : shape_(numbers<Index>(fields)),
        from_(numbers<int>(fields)),
        to_(numbers<int>(fields)),
        axes_(numbers<int>(fields)),
        plan_(context_.plan<T>(
            {.source = Layout::split(shape_, from_),
             .target = Layout::split(permuted(shape_, axes_), permuted(to_, axes_)),
             .axes = axes_})),
        source_(plan_.source(), context_.rank(), Order::row_major),
        target_(plan_.target(), context_.rank(), Order::row_major),
        steps_(shape_.size(), 1) {
    for (size_t d = shape_.size() - 1; d > 0; --d) steps_[d - 1] = steps_[d] * shape_[d];
    const size_t bytes = std::min(source_.data().size_bytes(), target_.data().size_bytes());
    contenders_.push_back(
        {"memcpy",
         [this, bytes] { std::memcpy(target_.data().data(), source_.data().data(), bytes); },
         [] { return 0; }});
    contenders_.push_back({"Relayout", [this] { plan_.execute(source_, target_); },
                           [this] { return context_.statistics().workspace_bytes; }});
    if (shape_.size() != 3 || std::getenv("BENCH_ALONE") != nullptr) return;
    add_fftw();
    add_heffte();
  }

  void run(const char* name, int rounds) {
    const Shape target_steps = permuted(steps_, axes_);
    for (int round = 0; round <= rounds; ++round) {
      for (Contender& one : contenders_) {
        const auto salt =
            static_cast<Index>(round * contenders_.size() + (&one - contenders_.data()));
        source_.for_each_index([&](const Shape& index, T& x) { x = value(index, steps_, salt); });
        const double time = seconds(one.run);
        if (round > 0) one.times.push_back(time);
        if (&one == contenders_.data()) continue;
        target_.for_each_index([&](const Shape& index, const T& x) {
          one.wrong += x == value(index, target_steps, salt) ? 0 : 1;
        });
      }
    }
    for (const Contender& one : contenders_) {
      const Index wrong = sum_over_ranks(one.wrong);
      if (context_.rank() != 0) continue;
      std::printf(
          R"({"case": "%s", "name": "%s", "seconds": %g, "workspace": %ld, "sent": %ld, "wrong": %ld})"
          "\n",
          name, one.name, median(one.times), one.workspace(), plan_.summary().bytes_to_send, wrong);
    }
  }

 private:
  static T value(const Shape& index, const Shape& steps, Index salt) {
    for (size_t d = 0; d < index.size(); ++d) salt += index[d] * steps[d];
    return static_cast<double>(salt);
  }

  /// It goes from slabs of the first axis to those of the second, and may swap those two. It alone
  /// may destroy its source.
  void add_fftw() {
    const int ranks = context_.size();
    if (from_[0] != ranks || to_[1] != ranks || axes_[2] != 2 ||
        shape_[0] % ranks + shape_[1] % ranks > 0)
      return;
    const std::shared_ptr<fftw_plan_s> plan(
        fftw_mpi_plan_many_transpose(
            shape_[0], shape_[1], shape_[2] * Index{sizeof(T)} / 8, FFTW_MPI_DEFAULT_BLOCK,
            FFTW_MPI_DEFAULT_BLOCK, reinterpret_cast<double*>(source_.data().data()),
            reinterpret_cast<double*>(target_.data().data()), MPI_COMM_WORLD,
            FFTW_MEASURE | FFTW_DESTROY_INPUT | (axes_[0] == 0 ? FFTW_MPI_TRANSPOSED_OUT : 0)),
        fftw_destroy_plan);
    contenders_.push_back({"FFTW", [plan] { fftw_execute(plan.get()); }, [] { return 0; }});
  }

  void add_heffte() {
#ifdef RELAYOUT_WITH_HEFFTE
    const auto reshape = heffte_reshape(plan_.source(), plan_.target(), axes_);
    if (!reshape) return;
    const auto room = std::make_shared<std::vector<T>>(reshape->size_workspace());
    contenders_.push_back({"heFFTe",
                           [=, this] {
                             reshape->apply(1, source_.data().data(), target_.data().data(),
                                            room->data());
                           },
                           [room] { return std::ssize(*room) * Index{sizeof(T)}; }});
#endif
  }

  Context context_{MPI_COMM_WORLD};
  Shape shape_;
  std::vector<int> from_;
  std::vector<int> to_;
  std::vector<int> axes_;
  Plan<T> plan_;
  Array<T> source_;
  Array<T> target_;
  Shape steps_;
  std::vector<Contender> contenders_;
};

}  // namespace
}  // namespace relayout::bench

int main(int argc, char** argv) try {
  using relayout::bench::Race;
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  fftw_mpi_init();
  for (int n = 2; n < argc; ++n) {
    std::istringstream fields(argv[n]);
    std::string type;
    std::getline(fields, type, ':');
    type == "c128" ? Race<std::complex<double>>(fields).run(argv[n], std::atoi(argv[1]))
                   : Race<double>(fields).run(argv[n], std::atoi(argv[1]));
  }
  MPI_Finalize();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
