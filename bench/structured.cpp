// Sums, conversions and files, on doubles. Each argument is one of
//   scatter:MIB, all:MIB      a sum onto slabs, or onto all ranks
//   convert:SIDE:FROM:TO:OP   a matrix, between blocks of these sizes, with the op N or T
//   darray:SIDE:BLOCK:FOLDER  save and load a block-cyclic matrix
//   subarray:SIDE:AXIS:FOLDER the same for a cube that is cut along one axis; 0 is the fastest

#include <fcntl.h>
#include <unistd.h>

#include "bench/race.hpp"

namespace {

using namespace relayout;
using Words = std::vector<std::string>;

double value_at(const Shape& index) {
  Index number = 0;
  for (const Index at : index) number = number * 4099 + at;
  return static_cast<double>(number & 0xFFFFF);
}

template <class T>
std::function<void()> filler(Array<T>& array, double factor) {
  return [&array, factor] {
    array.for_each_index([&](const Shape& at, T& x) { x = static_cast<T>(factor * value_at(at)); });
  };
}

template <class T>
std::function<Index()> checker(const Array<T>& array, double factor, bool turned = false) {
  return [&array, factor, turned] {
    Index wrong = 0;
    array.for_each_index([&](const Shape& at, T x) {
      wrong += x == factor * (turned ? value_at({at[1], at[0]}) : value_at(at)) ? 0 : 1;
    });
    return wrong;
  };
}

void sum(Context& context, const std::string& job, const Words& words) {
  const int ranks = context.size();
  const bool to_all = words[0] == "all";
  const Shape shape = {(std::stoll(words.at(1)) << 17) / ranks * ranks};
  const Layout copies = Layout::boxes(shape, std::vector(ranks, Box{{0}, shape}));
  Array<double> terms(copies, context.rank());
  Array<double> result(to_all ? copies : Layout::split(shape, {ranks}), context.rank());
  filler(terms, context.rank() + 1)();
  const auto plan =
      context.plan<double>({.source = copies, .target = result.layout(), .combine = Combine::sum});
  const auto by_mpi = [&] {
    (to_all ? MPI_Allreduce : MPI_Reduce_scatter_block)(terms.data().data(), result.data().data(),
                                                        static_cast<int>(result.data().size()),
                                                        MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  };
  const auto right = checker(result, ranks * (ranks + 1) / 2.0);
  bench::race(job,
              {{"Relayout", [&] { plan.execute(terms, result); }, filler(result, -1), right},
               {"MPI", by_mpi, filler(result, -1), right}},
              context);
}

void convert(Context& context, const std::string& job, const Words& words) {
  const Shape shape(2, std::stoll(words.at(1)));
  const bool turned = words.at(4) == "T";
  const Transform transform = {
      Layout::block_cyclic(shape, Shape(2, std::stoll(words.at(2))), {context.size(), 1}),
      Layout::block_cyclic(
          shape, Shape(2, std::stoll(words.at(3))),
          turned ? std::vector{context.size(), 1} : std::vector{1, context.size()}),
      turned ? Op::transpose : Op::identity};
  Array<double> source(transform.source, context.rank());
  Array<double> doubles(transform.target, context.rank());
  Array<float> floats(transform.target, context.rank());
  filler(source, 1)();
  const auto same = context.plan<double>(transform);
  const auto narrowing = context.plan<double, float>(transform);
  bench::race(job,
              {{"Relayout", [&] { narrowing.execute(source, floats); }, filler(floats, -1),
                checker(floats, 1, turned)},
               {"doubles", [&] { same.execute(source, doubles); }, filler(doubles, -1),
                checker(doubles, 1, turned)}},
              context);
}

/// A rank's share as one stretch of a file, by the system's own calls.
void plainly(const std::string& path, std::span<double> share, int rank, bool writes) {
  const int file = open(path.c_str(), writes ? O_WRONLY | O_CREAT : O_RDONLY, 0666);
  const std::span bytes = std::as_writable_bytes(share);
  for (Index done = 0; done < std::ssize(bytes);) {
    const Index at = rank * std::ssize(bytes) + done;
    const Index more = writes ? pwrite(file, &bytes[done], bytes.size() - done, at)
                              : pread(file, &bytes[done], bytes.size() - done, at);
    if (more <= 0) throw std::runtime_error("cannot use " + path);
    done += more;
  }
  close(file);
}

void through_a_view(const std::string& path, std::span<double> share, MPI_Datatype view,
                    bool writes) {
  MPI_File file = MPI_FILE_NULL;
  MPI_File_open(MPI_COMM_WORLD, path.c_str(),
                writes ? MPI_MODE_WRONLY | MPI_MODE_CREATE : MPI_MODE_RDONLY, MPI_INFO_NULL, &file);
  MPI_File_set_view(file, 0, MPI_DOUBLE, view, "native", MPI_INFO_NULL);
  const auto count = static_cast<int>(share.size());
  writes ? MPI_File_write_all(file, share.data(), count, MPI_DOUBLE, MPI_STATUS_IGNORE)
         : MPI_File_read_all(file, share.data(), count, MPI_DOUBLE, MPI_STATUS_IGNORE);
  MPI_File_close(&file);
}

std::pair<Layout, MPI_Datatype> layout_and_view(const Context& context, const Words& words) {
  const int side = std::stoi(words.at(1));
  const int given = std::stoi(words.at(2));
  MPI_Datatype view = MPI_DATATYPE_NULL;
  const std::vector sides(3, side);
  std::vector grid(words[0] == "darray" ? 2 : 3, 1);
  grid.at(grid.size() == 2 ? 0 : given) = context.size();
  if (grid.size() == 2) {
    const std::array<int, 2> cyclic = {MPI_DISTRIBUTE_CYCLIC, MPI_DISTRIBUTE_CYCLIC};
    MPI_Type_create_darray(context.size(), context.rank(), 2, sides.data(), cyclic.data(),
                           std::array{given, given}.data(), grid.data(), MPI_ORDER_FORTRAN,
                           MPI_DOUBLE, &view);
    return {Layout::block_cyclic({side, side}, {given, given}, grid), view};
  }
  const Layout layout = Layout::split({side, side, side}, grid);
  const Shape own = layout.local_shape(context.rank());
  const Shape start = layout.box(context.rank()).start;
  MPI_Type_create_subarray(3, sides.data(), std::vector<int>(own.begin(), own.end()).data(),
                           std::vector<int>(start.begin(), start.end()).data(), MPI_ORDER_FORTRAN,
                           MPI_DOUBLE, &view);
  return {layout, view};
}

void files(Context& context, const std::string& job, const Words& words) {
  std::pair made = layout_and_view(context, words);
  MPI_Type_commit(&made.second);
  Array<double> local(made.first, context.rank());
  const int rank = context.rank();
  const std::array paths = {words.at(3) + "/a.npy", words[3] + "/plain", words[3] + "/view"};
  const auto remove = [&](const std::string& path) {
    if (rank == 0) unlink(path.c_str());
    MPI_Barrier(MPI_COMM_WORLD);
  };
  for (const bool writes : {true, false}) {
    // Each way to write makes a new file, and the old one goes within its time.
    const std::array<std::function<void()>, 3> ways = {
        [&] { writes ? context.save(paths[0], local) : context.load(paths[0], local); },
        [&] {
          if (writes) remove(paths[1]);
          plainly(paths[1], local.data(), rank, writes);
        },
        [&] {
          if (writes) remove(paths[2]);
          through_a_view(paths[2], local.data(), made.second, writes);
        }};
    std::vector<bench::Runner> runners;
    for (const char* name : {"Relayout", "plain", "view"})
      runners.push_back(
          {name, ways[runners.size()], filler(local, writes ? 1 : -1), checker(local, 1)});
    if (std::getenv("BENCH_ALONE") != nullptr) runners.pop_back();
    bench::race((writes ? "save " : "load ") + job.substr(0, job.rfind(':')), runners, context);
  }
  std::ranges::for_each(paths, remove);
  MPI_Type_free(&made.second);
}

}  // namespace

int main(int argc, char** argv) {
  return bench::run_jobs(argc, argv, [](Context& context, const std::string& job) {
    const Words words = bench::words_of(job);
    (words[0] == "convert"         ? convert
     : words[0].ends_with("array") ? files
                                   : sum)(context, job, words);
  });
}
