#include "planning/relabeling/swap_search.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <random>

namespace relayout::planning {
namespace {

/// Two groups of seats are searched at a time, so that the work of comparing their sites' routes
/// serves many swaps.
constexpr int kGroupSeats = 32;
/// A host with more seats is several groups, as its seats differ too little to be worth their
/// square.
constexpr int kMostGroupSeats = 256;
/// The powers are 2 to these. A low one evens out all loads, and a high one sees only the busiest.
constexpr std::array kSquarings = {2, 4, 6, 8};

/// A step is about a nanosecond.
Index steps_for(Index ranks) {
  return std::min(100'000 * ranks * ranks, 30'000'000 + 200'000 * ranks);
}

/// Seconds, with what the power sum needs of them.
struct Load {
  double seconds = 0;
  double power = 0;
  double slope = 0;
};

/// What a label adds to the loads of its seat and of that seat's host.
enum Part { kOut, kIn, kInside, kWork, kParts };
using Parts = std::array<double, kParts>;

class Search {
 public:
  Search(const Demand& demand, const Fabric& fabric, Progress& progress, const Budget& budget)
      : demand_(demand),
        fabric_(fabric),
        progress_(progress),
        budget_(budget),
        seats_(static_cast<int>(demand.seats().size())),
        seats_of_host_(fabric.hosts.size(), {seats_, 0}),
        loads_(fabric.links + 3 * fabric.hosts.size() + seats_),
        slot_of_link_(fabric.links, -1) {
    for (int seat = 0; seat < seats_; ++seat) {
      Span& span = seats_of_host_[host_number(seat)];
      span = {std::min(span.first, seat), seat + 1};
    }
    for (int seat = 0; seat < seats_; seat = groups_.back().end) {
      const int end = seats_of_host_[host_number(seat)].end;
      if (seat == 0 || host(seat).site != host(seat - 1).site ||
          end - groups_.back().first > kGroupSeats) {
        groups_.push_back({seat, end});
      }
      groups_.back().end = end;
    }
    std::vector<Span> cut;
    for (const Span& group : groups_) {
      for (int first = group.first; first < group.end; first += kMostGroupSeats)
        cut.push_back({first, std::min(first + kMostGroupSeats, group.end)});
    }
    groups_ = std::move(cut);
  }

  std::vector<int> run(std::span<const int> start, double bound_s) {
    std::vector<int> label_of_rank(seats_);
    for (int label = 0; label < seats_; ++label) label_of_rank[start[label]] = label;
    for (const Demand::Seat& seat : demand_.seats()) labels_.push_back(label_of_rank[seat.rank]);
    enough_s_ = bound_s * (1 + 1e-6);
    const Index all_steps = steps_for(seats_);
    // Its numbers are the same everywhere, which those of a distribution are not.
    std::mt19937 random;
    for (int round = 0; steps_ < all_steps && best_s_ > enough_s_; ++round) {
      for (int swaps = round == 0 ? 0 : 2 + round % 8 * seats_ / 16; swaps > 0; --swaps) {
        const size_t one = random() % seats_;
        std::swap(labels_[one], labels_[random() % seats_]);
      }
      load_all();
      for (size_t n = round % 2; n < kSquarings.size() && best_s_ > enough_s_; ++n)
        descend(kSquarings[n],
                steps_ + (all_steps - steps_) / static_cast<Index>(kSquarings.size() - n));
      labels_ = best_;
    }
    return relabeling();
  }

 private:
  std::vector<int> relabeling() const {
    std::vector<int> rank_of_label(seats_);
    for (int seat = 0; seat < seats_; ++seat)
      rank_of_label[labels_[seat]] = demand_.seats()[seat].rank;
    return rank_of_label;
  }

  struct Span {
    int first;
    int end;
    int size() const { return end - first; }
  };

  int host_number(int seat) const { return demand_.seats()[seat].host; }
  const Fabric::Host& host(int seat) const { return fabric_.hosts[host_number(seat)]; }
  /// The place of a part in `loads_`.
  size_t place(int seat, int part) const {
    return fabric_.links +
           (part == kWork ? 3 * fabric_.hosts.size() + seat : 3 * host_number(seat) + part);
  }

  Parts parts(int label, int seat, double from_host, double from_seat) const {
    const Demand::Label& sums = demand_.labels()[label];
    const Fabric::Host& own = host(seat);
    return {-from_host * own.link_s, (sums.bytes - from_host) * own.link_s,
            (from_host - from_seat) * own.inside_s,
            (sums.messages - (from_seat > 0 ? 2 : 0)) * own.message_s + from_seat * own.stay_s +
                sums.transposed_bytes * own.transpose_s + sums.conjugated_bytes * own.conjugate_s};
  }

  /// Calls `use(seat, parts)` for a label on each of some seats.
  template <class Use>
  void for_each_seat(int label, Span seats, Use use) {
    const Span whole = {seats_of_host_[host_number(seats.first)].first,
                        seats_of_host_[host_number(seats.end - 1)].end};
    row_.resize(whole.size());
    demand_.by_seat(label, whole.first, row_);
    for (int seat = seats.first; seat < seats.end;) {
      const Span own = seats_of_host_[host_number(seat)];
      double from_host = 0;
      for (int n = own.first; n < own.end; ++n) from_host += row_[n - whole.first];
      for (; seat < std::min(own.end, seats.end); ++seat)
        use(seat, parts(label, seat, from_host, row_[seat - whole.first]));
    }
    steps_ += 20 + whole.size() + 4 * seats.size();
  }

  void load_all() {
    std::ranges::fill(loads_, Load{});
    for (int seat = 0; seat < seats_; ++seat) {
      if (seat == seats_of_host_[host_number(seat)].first)
        loads_[place(seat, kOut)].seconds =
            demand_.bytes_from(host_number(seat)) * host(seat).link_s;
      loads_[place(seat, kWork)].seconds = demand_.seats()[seat].work_s;
      for_each_seat(labels_[seat], {seat, seat + 1}, [&](int /*seat*/, const Parts& own) {
        for (int part = 0; part < kParts; ++part) loads_[place(seat, part)].seconds += own[part];
      });
      const std::span<const float> by_site = demand_.by_site(labels_[seat]);
      for (int from = 0; from < fabric_.sites; ++from) {
        for (const Fabric::Use& use : fabric_.route(from, host(seat).site))
          loads_[use.link].seconds += use.seconds * by_site[from];
      }
    }
    steps_ += seats_ * (std::ssize(fabric_.uses) / fabric_.sites + fabric_.sites);
    note_best();
  }

  /// Returns the busiest load.
  double note_best() {
    const double busiest = std::ranges::max(loads_, {}, &Load::seconds).seconds;
    steps_ += std::ssize(loads_);
    if (busiest < best_s_ * (1 - 1e-6)) {
      best_s_ = busiest;
      best_ = labels_;
      progress_.offer(relabeling(), busiest);
    }
    return busiest;
  }

  double power(double seconds) const {
    // Less would only make numbers so small that they are slow.
    double value = seconds * scale_ > floor_ ? std::min(seconds * scale_, 8.0) : 0;
    for (int n = 0; n < squarings_; ++n) value *= value;
    return value;
  }

  void set(Load& load, double seconds) const {
    const double raised = power(seconds);
    load = {seconds, raised, raised > 0 ? raised / seconds : 0};
  }

  void descend(int squarings, Index last_step) {
    squarings_ = squarings;
    floor_ = squarings >= 6 ? 0.5 : 1e-3;
    const int groups = static_cast<int>(groups_.size());
    // Each group meets the one that is `apart` further on. It ends when a whole turn finds nothing.
    const int distances = groups / 2 + 1;
    // Near and far groups take turns, so that a search that is cut short has seen both.
    int stride = distances * 3 / 8 + 1;
    while (std::gcd(stride, distances) != 1) ++stride;
    for (int idle = 0; idle < distances && steps_ < last_step; ++idle) {
      const double busiest = note_best();
      if (busiest <= enough_s_) return;
      scale_ = 1 / busiest;
      for (Load& load : loads_) set(load, load.seconds);
      steps_ += 10 * std::ssize(loads_);
      apart_ = (apart_ + stride) % distances;
      for (int one = 0; one < groups && steps_ < last_step; ++one) {
        budget_.check_cancelled();
        if (visit(groups_[one], groups_[(one + apart_) % groups])) idle = -1;
      }
    }
    note_best();
  }

  /// For each label of the visit, what moving it from one site to the other adds to the links.
  void compare_routes(int site, int other_site) {
    for (const int link : links_) slot_of_link_[link] = -1;
    links_.clear();
    changes_.clear();
    for (int from = 0; site != other_site && from < fabric_.sites; ++from) {
      const std::array routes = {fabric_.route(from, site), fabric_.route(from, other_site)};
      for (const int side : {0, 1}) {
        for (const Fabric::Use& use : routes[side]) {
          const auto is_same = [&](const Fabric::Use& other) {
            return other.link == use.link && other.seconds == use.seconds;
          };
          if (std::ranges::any_of(routes[1 - side], is_same)) continue;
          if (slot_of_link_[use.link] < 0) {
            slot_of_link_[use.link] = static_cast<int>(links_.size());
            links_.push_back(use.link);
          }
          changes_.push_back(
              {from, slot_of_link_[use.link], side == 0 ? -use.seconds : use.seconds});
        }
      }
      steps_ += 10 + 2 * std::ssize(routes[0]) * std::ssize(routes[1]);
    }
    moves_.assign(visited_.size() * links_.size(), 0);
    for (size_t n = 0; n < visited_.size() && !links_.empty(); ++n) {
      const std::span<const float> by_site = demand_.by_site(labels_[visited_[n]]);
      for (const auto& [from, slot, seconds] : changes_)
        moves_[n * links_.size() + slot] += seconds * by_site[from];
    }
    steps_ += 2 * std::ssize(visited_) * std::ssize(changes_);
  }

  /// The slope of the power sum for the move of each row's label.
  void price_moves() {
    move_slopes_.assign(visited_.size(), 0);
    for (size_t row = 0; row < visited_.size(); ++row) {
      for (size_t slot = 0; slot < links_.size(); ++slot)
        move_slopes_[row] += loads_[links_[slot]].slope * moves_[row * links_.size() + slot];
    }
    steps_ += std::ssize(moves_);
  }

  /// Tries all swaps between two groups. Returns true if it made any.
  bool visit(Span one, Span other) {
    const bool same = one.first == other.first;
    visited_.clear();
    for (int seat = one.first; seat < one.end; ++seat) visited_.push_back(seat);
    for (int seat = other.first; !same && seat < other.end; ++seat) visited_.push_back(seat);
    const size_t count = visited_.size();
    compare_routes(host(one.first).site, host(other.first).site);
    price_moves();
    // Rows are the labels as they sit now, and keep their numbers when they move.
    parts_.resize(count * count);
    rows_.resize(count);
    for (size_t row = 0; row < count; ++row) {
      rows_[row] = row;
      Parts* next = &parts_[row * count];
      const auto store = [&](int /*seat*/, const Parts& own) { *next++ = own; };
      for_each_seat(labels_[visited_[row]], one, store);
      if (!same) for_each_seat(labels_[visited_[row]], other, store);
    }
    bool swapped = false;
    for (size_t i = 0; i < static_cast<size_t>(one.size()); ++i) {
      for (size_t j = same ? i + 1 : one.size(); j < count; ++j) swapped |= try_swap(i, j);
    }
    return swapped;
  }

  bool try_swap(size_t i, size_t j) {
    const size_t count = visited_.size();
    const size_t a = rows_[i];
    const size_t b = rows_[j];
    const bool one_host = host_number(visited_[i]) == host_number(visited_[j]);
    std::array<std::pair<Load*, double>, 2 * kParts> changed;
    double slope = move_slopes_[a] - move_slopes_[b];
    for (int part = 0; part < kParts; ++part) {
      double here = parts_[b * count + i][part] - parts_[a * count + i][part];
      double there = parts_[a * count + j][part] - parts_[b * count + j][part];
      if (one_host && part != kWork) here += std::exchange(there, 0);
      changed[part] = {&loads_[place(visited_[i], part)], here};
      changed[kParts + part] = {&loads_[place(visited_[j], part)], there};
      slope += changed[part].first->slope * here + changed[kParts + part].first->slope * there;
    }
    steps_ += 12;
    // The sum is convex, so it cannot fall by more than its slope says.
    constexpr double kLeastGain = 1e-7;
    if (slope * (1 << squarings_) > -kLeastGain) return false;

    const auto for_each_change = [&](auto use) {
      for (const auto& [load, seconds] : changed) {
        if (seconds != 0) use(*load, load->seconds + seconds);
      }
      for (size_t slot = 0; slot < links_.size(); ++slot) {
        Load& load = loads_[links_[slot]];
        use(load,
            load.seconds + moves_[a * links_.size() + slot] - moves_[b * links_.size() + slot]);
      }
    };
    double gain = 0;
    for_each_change([&](const Load& load, double seconds) { gain += load.power - power(seconds); });
    steps_ += 4 * (std::ssize(changed) + std::ssize(links_));
    if (gain < kLeastGain) return false;
    for_each_change([&](Load& load, double seconds) { set(load, seconds); });
    std::swap(rows_[i], rows_[j]);
    std::swap(labels_[visited_[i]], labels_[visited_[j]]);
    price_moves();
    return true;
  }

  struct Change {
    int from;
    int slot;
    double seconds;
  };

  const Demand& demand_;
  const Fabric& fabric_;
  Progress& progress_;
  const Budget& budget_;
  int seats_;
  std::vector<Span> seats_of_host_;
  std::vector<Span> groups_;

  std::vector<int> labels_;  ///< By seat.
  std::vector<Load> loads_;  ///< Of the links, three for each host, and of the seats.
  std::vector<int> best_;
  double best_s_ = std::numeric_limits<double>::infinity();
  double enough_s_ = 0;
  Index steps_ = 0;
  int squarings_ = 0;
  int apart_ = 0;
  double scale_ = 1;
  double floor_ = 0;

  // Of one visit.
  std::vector<int> visited_;  ///< Seats.
  std::vector<size_t> rows_;  ///< For each of those, the row of its label.
  std::vector<Parts> parts_;  ///< By row and visited seat.
  std::vector<int> links_;    ///< Those that a swap can change, by slot.
  std::vector<int> slot_of_link_;
  std::vector<Change> changes_;
  std::vector<double> moves_;  ///< By row and slot.
  std::vector<double> move_slopes_;
  std::vector<float> row_;
};

}  // namespace

std::vector<int> search_swaps(const Demand& demand, const Fabric& fabric,
                              std::span<const int> start, double bound_s, Progress& progress,
                              const Budget& budget) {
  return Search(demand, fabric, progress, budget).run(start, bound_s);
}

}  // namespace relayout::planning
