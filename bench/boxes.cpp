// A periodic halo step of width 1 on doubles in numbered boxes, beside the same by hand. Each
// argument is BOX:GRID:all or BOX:GRID:faces, as in 32x32:16x8:all. The ranks cut the grid's last
// axis, and the first axis is the fastest. structured.py runs it.

#include <map>

#include "bench/race.hpp"

namespace {

using namespace relayout;
using Triple = std::array<Index, 3>;
/// The side of a box that is the box itself.
constexpr Triple kInside = {};

/// Equal boxes, numbered with the first axis fastest. A matrix has a third axis of one element,
/// without a rim.
struct Tiling {
  Index count() const { return grid[0] * grid[1] * grid[2]; }
  int owner(Index box) const { return static_cast<int>(box * ranks / count()); }
  Index rim(int d) const { return d < axes ? 1 : 0; }
  Triple place(Index box) const {
    return {box % grid[0], box / grid[0] % grid[1], box / grid[0] / grid[1]};
  }
  Index neighbour(Index box, Triple side) const {
    Triple at = place(box);
    for (int d = 0; d < 3; ++d) at[d] = (at[d] + side[d] + grid[d]) % grid[d];
    return at[0] + grid[0] * (at[1] + grid[1] * at[2]);
  }
  Triple steps() const { return {1, sides[0] + 2, (sides[0] + 2) * (sides[1] + 2)}; }
  bool is_filled(Triple side) const {
    return (axes == 3 || side[2] == 0) && (has_corners || std::ranges::count(side, 0) >= 2);
  }

  Layout layout() const {
    std::vector<Box> boxes(count());
    std::vector<int> owners;
    for (Index box = 0; box < count(); ++box) {
      owners.push_back(owner(box));
      for (int d = 0; d < axes; ++d) {
        boxes[box].start.push_back(place(box)[d] * sides[d]);
        boxes[box].stop.push_back((place(box)[d] + 1) * sides[d]);
      }
    }
    return Layout::boxes(boxes.back().stop, boxes, owners).with_halo({1}, {true});
  }

  int axes;
  Triple sides;
  Triple grid;
  int ranks;
  bool has_corners;
};

/// As block-structured codes do it: lists of copies that are made once, and one buffer and two
/// persistent requests for each peer. The local copies are done while the messages are on their
/// way.
class ByBoxes {
 public:
  ByBoxes(const Tiling& tiling, Array<double>& u, int rank) : steps_(tiling.steps()) {
    for (Index box = 0; box < tiling.count(); ++box) {
      for (Index n = 0; n < 27; ++n) {
        const Triple side = {n % 3 - 1, n / 3 % 3 - 1, n / 9 - 1};
        if (side != kInside && tiling.is_filled(side)) add(tiling, u, rank, box, side);
      }
    }
    for (const int way : {kIn, kOut}) {
      for (auto& [peer, message] : messages_[way]) {
        const int count = static_cast<int>(message.buffer.size());
        MPI_Request* const request = &requests_[way].emplace_back();
        way == kIn ? MPI_Recv_init(message.buffer.data(), count, MPI_DOUBLE, peer, 0,
                                   MPI_COMM_WORLD, request)
                   : MPI_Send_init(message.buffer.data(), count, MPI_DOUBLE, peer, 0,
                                   MPI_COMM_WORLD, request);
      }
    }
  }

  void step() {
    start(kIn);
    move_packed(kOut);
    start(kOut);
    for (const Copy& one : local_) copy(one.from, steps_, one.to, steps_, one.size);
    wait(kIn);
    move_packed(kIn);
    wait(kOut);
  }

 private:
  static constexpr int kIn = 0;
  static constexpr int kOut = 1;
  struct Copy {
    const double* from;
    double* to;
    Triple size;
  };
  struct Message {
    std::vector<Copy> copies;
    std::vector<double> buffer;
  };

  void add(const Tiling& tiling, Array<double>& u, int rank, Index box, Triple side) {
    const Index other = tiling.neighbour(box, side);
    Copy one = {u.box(static_cast<int>(other)), u.box(static_cast<int>(box)), {}};
    for (int d = 0; d < 3; ++d) {
      const Index length = tiling.sides[d];
      one.size[d] = side[d] == 0 ? length : 1;
      if (one.from != nullptr) one.from += (side[d] < 0 ? length : tiling.rim(d)) * steps_[d];
      if (one.to != nullptr)
        one.to += (side[d] < 0 ? 0 : side[d] > 0 ? length + 1 : tiling.rim(d)) * steps_[d];
    }
    const bool receives = tiling.owner(box) == rank;
    const bool sends = tiling.owner(other) == rank;
    if (receives && sends) local_.push_back(one);
    if (receives == sends) return;
    Message& message =
        receives ? messages_[kIn][tiling.owner(other)] : messages_[kOut][tiling.owner(box)];
    message.copies.push_back(one);
    message.buffer.resize(message.buffer.size() + one.size[0] * one.size[1] * one.size[2]);
  }

  void start(int way) {
    for (MPI_Request& request : requests_[way]) MPI_Start(&request);
  }
  void wait(int way) {
    MPI_Waitall(static_cast<int>(requests_[way].size()), requests_[way].data(),
                MPI_STATUSES_IGNORE);
  }

  void move_packed(int way) {
    for (auto& [peer, message] : messages_[way]) {
      double* next = message.buffer.data();
      for (const auto& [from, to, size] : message.copies) {
        const Triple packed = {1, size[0], size[0] * size[1]};
        way == kOut ? copy(from, steps_, next, packed, size) : copy(next, packed, to, steps_, size);
        next += packed[2] * size[2];
      }
    }
  }

  static void copy(const double* from, Triple from_steps, double* to, Triple to_steps,
                   Triple size) {
    for (Index k = 0; k < size[2]; ++k, from += from_steps[2], to += to_steps[2]) {
      if (size[0] == 1) {
        for (Index j = 0; j < size[1]; ++j) to[j * to_steps[1]] = from[j * from_steps[1]];
      } else {
        for (Index j = 0; j < size[1]; ++j)
          std::copy_n(from + j * from_steps[1], size[0], to + j * to_steps[1]);
      }
    }
  }

  Triple steps_;
  std::vector<Copy> local_;
  std::array<std::map<int, Message>, 2> messages_;
  std::array<std::vector<MPI_Request>, 2> requests_;
};

void step_of_boxes(Context& context, const std::string& job) {
  const std::vector<std::string> words = bench::words_of(job);
  const Shape sides = bench::numbers_of(words.at(0));
  Tiling tiling = {
      static_cast<int>(sides.size()), {1, 1, 1}, {1, 1, 1}, context.size(), words.at(2) == "all"};
  std::ranges::copy(sides, tiling.sides.begin());
  std::ranges::copy(bench::numbers_of(words.at(1)), tiling.grid.begin());
  const Layout layout = tiling.layout();
  Array<double> u(layout, context.rank());
  const View<double> view = u.view();
  const View<const double> source = view;
  const Plan<double> plan = context.plan<double>(
      {.source = layout, .target = layout, .corners = tiling.has_corners}, {.checked = false});

  // Calls `visit(element, its value once it is filled, on which side of its box it lies)`.
  const auto for_each = [&](auto visit) {
    for (const LocalBox& own : layout.local_boxes(context.rank())) {
      for (Index n = 0; n < tiling.steps()[2] * (tiling.axes == 3 ? own.shape[2] : 1); ++n) {
        Index value = 0;
        Triple side = {};
        for (int d = 0; d < tiling.axes; ++d) {
          const Index at = n / tiling.steps()[d] % own.shape[d] - 1;
          value = value * layout.extent(d) +
                  (own.box.start[d] + at + layout.extent(d)) % layout.extent(d);
          side[d] = at < 0 ? -1 : at / sides[d];
        }
        visit(u.box(own.number)[n], static_cast<double>(tiling.is_filled(side) ? value : -1), side);
      }
    }
  };
  const auto reset = [&] {
    for_each([](double& x, double right, Triple side) { x = side == kInside ? right : -1; });
  };
  const auto count_wrong = [&] {
    Index wrong = 0;
    for_each([&](double x, double right, Triple /*side*/) { wrong += x == right ? 0 : 1; });
    return wrong;
  };
  ByBoxes by_hand(tiling, u, context.rank());
  bench::race(job,
              {{"Relayout", [&] { plan.execute(source, view); }, reset, count_wrong},
               {"by hand", [&] { by_hand.step(); }, reset, count_wrong}},
              context);
}

}  // namespace

int main(int argc, char** argv) { return bench::run_jobs(argc, argv, step_of_boxes); }
