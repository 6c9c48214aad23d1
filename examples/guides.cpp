// The jobs of docs/guides.md and of the other guides, for 4 ranks. It writes files into the current
// folder.

#include <cstdio>
#include <numeric>
#include <relayout/relayout.hpp>

using namespace relayout;

namespace {

void expect(bool condition) {
  if (!condition) throw std::logic_error("wrong result");
}

struct Guides {
  Guides() { std::iota(whole.begin(), whole.end(), 0); }

  Context context{MPI_COMM_WORLD};
  int rank = context.rank();
  std::vector<double> whole = std::vector<double>(64);
  Layout rows = Layout::split({8, 8}, {4, 1});
  Layout cols = Layout::split({8, 8}, {1, 4});
  // An array is by columns unless it says otherwise.
  Array<double> mine{rows, rank, Order::row_major};

  void begin() {
    mine.for_each_index([&](const Shape& at, double& x) { x = whole[8 * at[0] + at[1]]; });
  }

  void scatter_and_gather() {
    struct Person {
      short number;
      std::array<char, 6> name;
    };
    const std::vector<Person> people(rank == 0 ? 8 : 0, {7, {"name"}});
    const Array<Person> part = context.scatter(people, Layout::split({8}, {4}));
    const Array<Person> again = context.gather(part);
    expect(rank > 0 || again.data()[7].number == 7);
  }

  void describe() {
    const Shape edges = {0, 1, 1, 5, 8};
    const Layout uneven = context.layout({8, 8}, {.box = {{edges[rank], 0}, {edges[rank + 1], 8}}});
    const View<double> own(uneven, rank, &whole[8 * edges[rank]], 0, Order::row_major);
    expect(context.reshard(own, cols).data()[0] == 2 * rank);
  }

  void padded() {
    std::vector<double> room(50);
    context.reshard(mine, View<double>(cols, rank, room.data(), Strides{5, 1}));
    expect(room[7 * 5 + 1] == whole[7 * 8 + 2 * rank + 1] && room[7 * 5 + 2] == 0);
  }

  void transpose() {
    context.reshard(mine, mine, {.axes = {1, 0}});
    mine.for_each_index([&](const Shape& at, double x) { expect(x == whole[8 * at[1] + at[0]]); });
  }

  void sum() {
    const Layout copies = Layout::boxes({8, 8}, std::vector<Box>(4, {{0, 0}, {8, 8}}));
    const View<double> term(copies, rank, whole.data(), 0, Order::row_major);
    expect(context.reshard(term, cols, {.combine = Combine::sum}).data()[0] == 4 * 2 * rank);
  }

  void sum_rims() {
    const Layout halo = rows.with_halo({1, 0}, {true});
    Array<double> charge(halo, rank);
    std::ranges::fill(charge.data(), 1);
    context.plan<double>({.source = halo, .target = halo, .combine = Combine::sum})
        .execute(charge, charge);
    expect(std::ranges::count(charge.data(), 2) == 4 * Index{8});
  }

  void cells() {
    const Shape numbers = {rank, rank + 4, rank + 1, (rank + 5) % 8};
    const Layout owned = context.layout({8, 8}, {.indices = Shape{numbers[0], numbers[1]}});
    const Layout ghosted = context.layout({8, 8}, {.indices = numbers});
    Array<double> u(ghosted, rank, Order::row_major);
    const View<double> own(owned, rank, u.data().data(), 0, Order::row_major);
    own.for_each_index([&](const Shape& at, double& x) { x = whole[8 * at[0] + at[1]]; });
    context.plan<double>({owned, ghosted}).execute(own, u);
    expect(u.data()[24] == whole[8 * numbers[3]]);
  }

  void precision() {
    const Array<float> part = context.reshard<float>(mine, cols);
    expect(part.data()[1] == static_cast<float>(2 * rank + 1));
  }

  void submatrix() {
    const Layout cyclic = Layout::block_cyclic({8, 8}, {2, 2}, {2, 2});
    Array<double> a(cyclic, rank);
    const Transform corner = {.source = rows.window({0, 0}, {4, 4}),
                              .target = cyclic.window({4, 4}, {4, 4}),
                              .triangle = Triangle::upper()};
    context.plan<double>(corner).execute(mine, a, 2.0, 1.0);
    expect(rank > 0 || (a.data()[14] == 2 * whole[1] && a.data()[11] == 0));
  }

  void batch() {
    auto plan = context.plan<double>({{rows, cols}, {rows, cols, Op::transpose}});
    Array<double> copy(cols, rank);
    Array<double> turned(cols, rank);
    plan.execute({mine, mine}, {copy, turned}, {1.0, -1.0});
    expect(turned.data()[0] == -16 * rank);
  }

  void several_types() {
    Array<double> weights(cols, rank);
    Array<bool> flags(rows, rank);
    Array<bool> moved(cols, rank);
    std::ranges::fill(flags.data(), rank == 3);
    context.reshard({{mine, weights}, {flags, moved}});
    expect(moved.data()[7] && !moved.data()[0]);
  }

  void shared_nodes() {
    const Layout owned = Layout::split({8}, {4});
    const Layout nodes =
        Layout::boxes({8}, {{{0}, {3}}, {{2}, {5}}, {{4}, {7}}, {{6}, {9}}}).with_halo({0}, {true});
    std::vector<double> u(3, rank);
    context.plan<double>({owned, nodes}).execute({owned, rank, u.data()}, {nodes, rank, u.data()});
    expect(u[2] == (rank + 1) % 4);
  }

  void meanwhile() {
    Array<double> part(cols, rank);
    Request request = context.plan<double>({rows, cols}).start(mine, part);
    while (!request.test()) {
      // Compute a little here.
    }
    expect(part.data()[0] == 2 * rank);
  }

  void loop() {
    auto plan = context.plan<double>({rows, cols}, {.checked = false});
    Array<double> total(cols, rank);
    for (int step = 0; step < 100; ++step) plan.execute(mine, total, 1.0, 1.0);
    expect(total.data()[0] == 100 * 2 * rank);
  }

  void files() {
    ArrayFile file = context.open("state.h5", "w");
    file.save(mine, {.name = "fields/u"});
    file.save(mine, {.type = ElementType::of<float>(), .name = "fields/v"});
    file.close();

    expect(context.load<double>("state.h5", cols, {.name = "fields/v"}).data()[0] == 2 * rank);
  }

  void restart() {
    auto plan = context.plan<double>({rows, cols}, {.relabel = Relabel::fastest, .budget = 1});
    Array<double> state(plan.target(), rank);
    plan.execute(mine, state);
    context.save("state.npy", state);

    const std::vector<int> stored = plan.summary().relabeling;
    const Array<double> again = context.load<double>("state.npy", cols.relabeled(stored));
    expect(again.data()[0] == 2 * plan.summary().label);
  }

  void tiles() {
    const std::vector<Box> boxes = {{{0, 0}, {4, 4}}, {{0, 4}, {4, 8}}, {{4, 0}, {8, 4}}};
    const Layout ocean = Layout::boxes({8, 8}, boxes, {0, 1, 0}).with_halo({1}, {true});

    Array<double> u(ocean, rank, Order::row_major);
    for (const LocalBox& own : ocean.local_boxes(rank)) u.box(own.number)[6 + 1] = own.number + 1;

    auto fill = context.plan<double>(
        {.source = ocean, .target = ocean, .missing = Missing::keep, .corners = false});
    fill.execute(u, u);
    expect(rank > 0 || (u.box(0)[6 + 5] == 2 && u.box(0)[5 * 6 + 1] == 3));
  }

  void sticks() {
    const Layout by_stick = context.layout({16, 4}, {.indices = Shape{15 - rank, rank}});
    const Layout by_plane = Layout::split({4, 16}, {4, 1});
    auto to_planes = context.plan<std::complex<double>>(
        {.source = by_stick, .target = by_plane, .op = Op::transpose, .missing = Missing::zero});
    Array<std::complex<double>> along_z(by_stick, rank, Order::row_major);
    Array<std::complex<double>> planes(by_plane, rank, Order::row_major);
    std::iota(along_z.data().begin(), along_z.data().end(), 1);
    to_planes.execute(along_z, planes);
    expect(planes.data()[15] == rank + 1.0 && planes.data()[8] == 0.0);
  }
};

}  // namespace

int main(int argc, char** argv) try {
  MPI_Init(&argc, &argv);
  for (const auto job :
       {&Guides::scatter_and_gather, &Guides::describe, &Guides::padded, &Guides::transpose,
        &Guides::sum, &Guides::sum_rims, &Guides::cells, &Guides::precision, &Guides::submatrix,
        &Guides::batch, &Guides::several_types, &Guides::shared_nodes, &Guides::meanwhile,
        &Guides::loop, &Guides::files, &Guides::restart, &Guides::tiles, &Guides::sticks}) {
    Guides guides;
    guides.begin();
    (guides.*job)();
  }
  return MPI_Finalize();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return MPI_Abort(MPI_COMM_WORLD, 1);
}
