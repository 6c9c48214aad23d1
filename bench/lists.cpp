// Exchanges by index lists, beside the same by hand and by PETSc. lists.py runs it.
//
//   bench_lists KIND:CELLS:LEVELS ...
//
// `shuffle` goes between two random orders, and `ghosts` fills 1% more cells in place. `owners`
// goes from an owner for each cell to slabs, and `plan-owners` makes its plan. `plan` makes that
// for `shuffle`, of CELLS on each rank.

#include <random>

#include "bench/list_peers.hpp"

namespace relayout::bench {
namespace {

Lists dealt(std::vector<Index> all, int ranks) {
  Lists lists;
  for (Index rank = 0, size = std::ssize(all); rank < ranks; ++rank)
    lists.emplace_back(all.begin() + rank * size / ranks, all.begin() + (rank + 1) * size / ranks);
  return lists;
}

std::vector<Index> in_order(Index cells) {
  std::vector<Index> all(cells);
  std::iota(all.begin(), all.end(), 0);
  return all;
}

Lists shuffled(Index cells, int ranks, std::mt19937_64& random) {
  std::vector<Index> all = in_order(cells);
  std::ranges::shuffle(all, random);
  return dealt(std::move(all), ranks);
}

/// One rank's arrays. A target that is `in_place` follows its source.
struct Cells {
  Cells(Lists held, Lists wanted, Index length, Index depth, int own, bool in_place)
      : sources(std::move(held)),
        targets(std::move(wanted)),
        cells(length),
        levels(depth),
        rank(own),
        memory((sources[rank].size() + targets[rank].size()) * levels + (in_place ? 0 : kApart)),
        from(memory.data()),
        to(from + sources[rank].size() * levels + (in_place ? 0 : kApart)) {}

  Layout layout(const Context& context, const std::vector<Index>& list) const {
    return context.layout({levels, cells}, {.indices = list, .axis = 1});
  }

  Runner runner(const char* name, std::function<void()> call) {
    const auto value = [this](const Lists& lists, Index n) {
      return static_cast<double>(lists[rank][n / levels] * levels + n % levels);
    };
    const auto reset = [this, value] {
      std::ranges::fill(memory, -1);
      for (Index n = 0; n < std::ssize(sources[rank]) * levels; ++n) from[n] = value(sources, n);
    };
    return {name, std::move(call), reset, [this, value] {
              Index wrong = 0;
              for (Index n = 0; n < std::ssize(targets[rank]) * levels; ++n)
                wrong += to[n] == value(targets, n) ? 0 : 1;
              return wrong;
            }};
  }

  /// After Relayout's own.
  void race_peers(const Context& context, const std::string& job, std::vector<Runner> runners) {
    const size_t moved = std::min(sources[rank].size(), targets[rank].size()) * levels;
    runners.push_back({"memcpy", [&] { std::copy_n(from, moved, to); }});
    LinesByHand by_hand(sources, targets, cells, levels, rank);
    runners.push_back(runner("by hand", [&] { by_hand.run(from, to); }));
#ifdef RELAYOUT_WITH_PETSC
    if (std::getenv("BENCH_ALONE") != nullptr) return race(job, runners, context);
    const StarForest forest(std::ssize(sources[rank]), homes_of(targets[rank], sources, cells), {},
                            levels);
    runners.push_back(runner("PETSc", [&] { forest.to_leaves(from, to); }));
#endif
    race(job, runners, context);
  }

  static constexpr Index kApart = 200;
  Lists sources;
  Lists targets;
  Index cells;
  Index levels;
  int rank;
  std::vector<double> memory;
  double* from;
  double* to;
};

/// A vector, if it has one level.
Layout list_layout(const Context& context, const Cells& arrays, const std::vector<Index>& list) {
  return arrays.levels == 1 ? context.layout({arrays.cells}, {.indices = list})
                            : arrays.layout(context, list);
}

std::function<void()> planned(Context& context, const Transform& transform, double* from,
                              double* to, bool checked = true) {
  return [plan = context.plan<double>(transform, {.checked = checked}),
          source = View(transform.source, context.rank(), from),
          target = View(transform.target, context.rank(), to)] { plan.execute(source, target); };
}

void shuffle(Context& context, const std::string& job, Index cells, Index levels) {
  std::mt19937_64 random(1);
  Lists sources = shuffled(cells, context.size(), random);
  Cells arrays(std::move(sources), shuffled(cells, context.size(), random), cells, levels,
               context.rank(), false);
  const Transform transform = {list_layout(context, arrays, arrays.sources[arrays.rank]),
                               list_layout(context, arrays, arrays.targets[arrays.rank])};
  arrays.race_peers(
      context, job,
      {arrays.runner("Relayout", planned(context, transform, arrays.from, arrays.to))});
}

void ghosts(Context& context, const std::string& job, Index cells, Index levels) {
  std::mt19937_64 random(1);
  const Lists owned = shuffled(cells, context.size(), random);
  Lists ghosts(owned.size());
  for (size_t rank = 0; rank < owned.size(); ++rank) {
    const std::vector<Index>& next = owned[(rank + 1) % owned.size()];
    std::ranges::sample(next, std::back_inserter(ghosts[rank]), std::ssize(next) / 100, random);
    std::ranges::shuffle(ghosts[rank], random);
  }
  Cells arrays(owned, ghosts, cells, levels, context.rank(), true);
  std::vector<Index> all = owned[arrays.rank];
  all.insert(all.end(), ghosts[arrays.rank].begin(), ghosts[arrays.rank].end());
  const Transform transform = {list_layout(context, arrays, owned[arrays.rank]),
                               list_layout(context, arrays, all)};
  arrays.race_peers(
      context, job,
      {arrays.runner("Relayout", planned(context, transform, arrays.from, arrays.from, false)),
       arrays.runner("checked", planned(context, transform, arrays.from, arrays.from))});
}

void report_plan(const Context& context, const std::string& job, double time, Index bytes) {
  MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_INT64_T, MPI_MAX, MPI_COMM_WORLD);
  if (context.rank() == 0)
    std::printf(R"({"case": "%s", "seconds": %g, "bytes": %ld})"
                "\n",
                job.c_str(), time, bytes);
}

void owners(Context& context, const std::string& job, Index cells, Index /*levels*/) {
  std::mt19937_64 random(1);
  std::vector<int> table(cells);
  Lists owned(context.size());
  for (Index cell = 0; cell < cells; ++cell)
    owned[table[cell] = static_cast<int>(random() % context.size())].push_back(cell);
  Cells arrays(owned, dealt(in_order(cells), context.size()), cells, 1, context.rank(), false);
  const Layout slabs = Layout::split({cells}, {context.size()});
  const Index before = resident_bytes();
  std::function<void()> by_owners;
  const double time = seconds([&] {
    by_owners = planned(context, {Layout::tiled({in_order(cells + 1)}, table), slabs}, arrays.from,
                        arrays.to);
    by_owners();
  });
  if (job.starts_with("plan")) return report_plan(context, job, time, resident_bytes() - before);
  const Transform by_lists = {list_layout(context, arrays, owned[arrays.rank]), slabs};
  arrays.race_peers(
      context, job,
      {arrays.runner("Relayout", by_owners),
       arrays.runner("by lists", planned(context, by_lists, arrays.from, arrays.to))});
}

/// With levels other than 1, the indices are so far apart.
void plan(Context& context, const std::string& job, Index own, Index spacing) {
  // A permutation of the numbers below a power of two, which needs no rank to hold it all.
  const Index cells = own * context.size();
  const auto mask = std::bit_ceil(static_cast<std::uint64_t>(cells)) - 1;
  std::array<OwnPart, 2> parts;
  for (std::uint64_t key = 1; OwnPart & part : parts) {
    std::vector<Index> list(own);
    for (Index n = 0; n < own; ++n) {
      std::uint64_t index = context.rank() * own + n;
      do {
        for (int round = 0; round < 3; ++round) {
          index = (index * 0x9E3779B97F4A7C15U + key) & mask;
          index ^= index >> std::popcount(mask) / 2;
        }
      } while (index >= static_cast<std::uint64_t>(cells));
      list[n] = static_cast<Index>(index) * spacing;
    }
    part.indices = std::move(list);
    key += 12345;
  }
  const Index before = resident_bytes();
  const double time = seconds([&] {
    context.plan<double>(
        {context.layout({cells * spacing}, parts[0]), context.layout({cells * spacing}, parts[1])});
  });
  report_plan(context, job, time, resident_bytes() - before);
}

}  // namespace
}  // namespace relayout::bench

int main(int argc, char** argv) {
  using namespace relayout::bench;
  return run_jobs(argc, argv, [](relayout::Context& context, const std::string& job) {
    const std::vector<std::string> words = words_of(job);
    (words[0] == "shuffle"  ? shuffle
     : words[0] == "ghosts" ? ghosts
     : words[0].ends_with("owners")
         ? owners
         : plan)(context, job, std::stoll(words.at(1)), std::stoll(words.at(2)));
  });
}
