// An FFT's sticks to planes and back, beside the same by hand and by PETSc. lists.py runs it.
//
//   bench_sticks SIDE:DIAMETER:BANDS ...

#include <complex>

#include "bench/list_peers.hpp"

namespace relayout::bench {
namespace {

using Complex = std::complex<double>;

/// The columns that a sphere around the origin meets, dealt out longest first.
Lists deal_sticks(Index side, Index diameter, int ranks) {
  std::vector<std::pair<Index, Index>> columns;
  for (Index column = 0; column < side * side; ++column) {
    const Index x = std::min(column % side, side - column % side);
    const Index y = std::min(column / side, side - column / side);
    if (4 * (x * x + y * y) <= diameter * diameter) columns.emplace_back(x * x + y * y, column);
  }
  std::ranges::sort(columns);
  Lists lists(ranks);
  for (size_t n = 0; n < columns.size(); ++n) lists[n % ranks].push_back(columns[n].second);
  for (std::vector<Index>& list : lists) std::ranges::sort(list);
  return lists;
}

/// Sticks have z fastest, and planes x and y. Each rank has equally many planes.
class ByHand {
 public:
  ByHand(const Lists& lists, Index side, Index bands, int rank)
      : lists_(lists),
        side_(side),
        depth_(side / std::ssize(lists)),
        bands_(bands),
        rank_(rank),
        own_(std::ssize(lists[rank])),
        out_(counts(true), counts(false), rank),
        back_(counts(false), counts(true), rank) {}

  void to_planes(const Complex* sticks, Complex* planes) {
    for_each_part([&](int peer, Index band, Index stick) {
      std::copy_n(sticks + (band * own_ + stick) * side_ + peer * depth_, depth_,
                  out_.sent(peer) + (band * own_ + stick) * depth_);
    });
    out_.run();
    // A few planes at a time, so that their zeros are still in the cache.
    for (Index band = 0; band < bands_; ++band) {
      for (Index z = 0; z < depth_; z += kPlanes) {
        std::fill_n(planes + (band * depth_ + z) * side_ * side_,
                    std::min(kPlanes, depth_ - z) * side_ * side_, Complex());
        for_each_element(band, z, [&](int peer, Index packed, Index placed) {
          planes[placed] = peer == rank_ ? out_.sent(peer)[packed] : out_.received(peer)[packed];
        });
      }
    }
  }

  void to_sticks(const Complex* planes, Complex* sticks) {
    for (Index band = 0; band < bands_; ++band) {
      for (Index z = 0; z < depth_; z += kPlanes) {
        for_each_element(band, z, [&](int peer, Index packed, Index placed) {
          back_.sent(peer)[packed] = planes[placed];
        });
      }
    }
    back_.run();
    for_each_part([&](int peer, Index band, Index stick) {
      std::copy_n((peer == rank_ ? back_.sent(peer) : back_.received(peer)) +
                      (band * own_ + stick) * depth_,
                  depth_, sticks + (band * own_ + stick) * side_ + peer * depth_);
    });
  }

 private:
  /// They share the cache lines of a stick.
  static constexpr Index kPlanes = 4;

  std::vector<int> counts(bool of_own) const {
    std::vector<int> all;
    all.reserve(lists_.size());
    for (const auto& list : lists_)
      all.push_back(static_cast<int>((of_own ? own_ : std::ssize(list)) * depth_ * bands_));
    return all;
  }

  template <class Visit>
  void for_each_part(Visit visit) const {
    for (Index band = 0; band < bands_; ++band) {
      for (Index stick = 0; stick < own_; ++stick) {
        for (int peer = 0; peer < std::ssize(lists_); ++peer) visit(peer, band, stick);
      }
    }
  }

  template <class Visit>
  void for_each_element(Index band, Index first, Visit visit) const {
    const Index last = std::min(first + kPlanes, depth_);
    for (int peer = 0; peer < std::ssize(lists_); ++peer) {
      Index packed = band * std::ssize(lists_[peer]) * depth_;
      for (const Index column : lists_[peer]) {
        for (Index z = first; z < last; ++z)
          visit(peer, packed + z, (band * depth_ + z) * side_ * side_ + column);
        packed += depth_;
      }
    }
  }

  const Lists& lists_;
  Index side_;
  Index depth_;
  Index bands_;
  int rank_;
  Index own_;
  AllToAll<Complex> out_;
  AllToAll<Complex> back_;
};

void race_sticks(Context& context, const std::string& job) {
  const std::vector<std::string> words = words_of(job);
  const Index side = std::stoll(words.at(0));
  const Index bands = std::stoll(words.at(2));
  const int rank = context.rank();
  const Index depth = side / context.size();
  const Index area = side * side;
  const Lists lists = deal_sticks(side, std::stoll(words.at(1)), context.size());
  const Index own = std::ssize(lists[rank]);
  const Layout by_stick = context.layout({side, area}, {.indices = lists[rank], .axis = 1});
  const Layout by_plane = Layout::split({area, side}, {1, context.size()});
  std::vector<Complex> sticks(bands * own * side);
  std::vector<Complex> planes(bands * depth * area);
  std::vector<Complex> copy(planes.size());
  std::vector<View<Complex>> stick_views;
  std::vector<View<Complex>> plane_views;
  for (Index band = 0; band < bands; ++band) {
    stick_views.emplace_back(by_stick, rank, &sticks[band * own * side]);
    plane_views.emplace_back(by_plane, rank, &planes[band * depth * area]);
  }
  const auto out = context.plan<Complex>(std::vector(
      bands,
      Transform{
          .source = by_stick, .target = by_plane, .op = Op::transpose, .missing = Missing::zero}));
  const auto back =
      context.plan<Complex>(std::vector(bands, Transform{by_plane, by_stick, Op::transpose}));

  std::vector<bool> is_stick(area);
  for (const auto& list : lists) {
    for (const Index column : list) is_stick[column] = true;
  }
  const auto value = [&](Index band, Index column, Index z) {
    return is_stick[column]
               ? Complex(static_cast<double>(column), static_cast<double>(1 + z + side * band))
               : Complex();
  };
  const auto on_stick = [&](Index n) {
    return value(n / side / own, lists[rank][n / side % own], n % side);
  };
  const auto on_plane = [&](Index n) {
    return value(n / area / depth, n % area, rank * depth + n / area % depth);
  };
  const auto runner = [&](const char* name, bool is_back, std::function<void()> call) {
    const auto reset = [&, is_back] {
      for (Index n = 0; n < std::ssize(sticks); ++n) sticks[n] = is_back ? -1 : on_stick(n);
      for (Index n = 0; n < std::ssize(planes); ++n) planes[n] = is_back ? on_plane(n) : -1;
    };
    return Runner{name, std::move(call), reset, [&] {
                    Index wrong = 0;
                    for (Index n = 0; n < std::ssize(sticks); ++n)
                      wrong += sticks[n] == on_stick(n) ? 0 : 1;
                    for (Index n = 0; n < std::ssize(planes); ++n)
                      wrong += planes[n] == on_plane(n) ? 0 : 1;
                    return wrong;
                  }};
  };
  ByHand by_hand(lists, side, bands, rank);
  const Runner memcpy = {"memcpy", [&] { std::ranges::copy(planes, copy.begin()); }};
  std::array<std::vector<Runner>, 2> runners = {
      {{runner("Relayout", false, [&] { out.execute(stick_views, plane_views); }), memcpy,
        runner("by hand", false, [&] { by_hand.to_planes(sticks.data(), planes.data()); })},
       {runner("Relayout", true, [&] { back.execute(plane_views, stick_views); }), memcpy,
        runner("by hand", true, [&] { by_hand.to_sticks(planes.data(), sticks.data()); })}}};
  const auto race_both = [&] {
    race("to planes " + job, runners[0], context);
    race("to sticks " + job, runners[1], context);
  };
#ifdef RELAYOUT_WITH_PETSC
  if (std::getenv("BENCH_ALONE") != nullptr) return race_both();
  std::vector<Home> leaves;
  std::vector<PetscInt> places;
  for (int peer = 0; peer < context.size(); ++peer) {
    const Index count = std::ssize(lists[peer]);
    for (Index n = 0; n < bands * depth * count; ++n) {
      leaves.push_back({peer, static_cast<int>((n / count / depth * count + n % count) * side +
                                               rank * depth + n / count % depth)});
      places.push_back(static_cast<PetscInt>(n / count * area + lists[peer][n % count]));
    }
  }
  const StarForest forest(std::ssize(sticks), leaves, places, 2);
  runners[0].push_back(runner("PETSc", false, [&] {
    std::ranges::fill(planes, Complex());
    forest.to_leaves(sticks.data(), planes.data());
  }));
  runners[1].push_back(
      runner("PETSc", true, [&] { forest.to_roots(planes.data(), sticks.data()); }));
#endif
  race_both();
}

}  // namespace
}  // namespace relayout::bench

int main(int argc, char** argv) {
  return relayout::bench::run_jobs(argc, argv, relayout::bench::race_sticks);
}
