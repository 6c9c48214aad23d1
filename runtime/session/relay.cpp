#include "runtime/session/relay.hpp"

#include <unordered_map>

namespace relayout::runtime {
namespace {

using planning::Region;

/// The adders' boxes, cut into parts that go into consecutive rounds.
class Rounds {
 public:
  /// No rank gets more than `room` elements in a round.
  Rounds(const planning::Adders& adders, Index room) : adders_(adders), cuts_(adders.boxes.size()) {
    struct Filling {
      Index round = 0;
      Index used = 0;
    };
    std::unordered_map<int, Filling> by_rank;
    for (size_t n = 0; n < cuts_.size(); ++n) {
      const Region& box = adders.boxes[n];
      if (box.empty()) continue;
      Index parts = planning::divide_up(box.volume(), room);
      Index largest = 0;
      while ((largest = largest_part(box, parts)) > room) parts += parts / 8 + 1;
      Filling& last = by_rank[adders.owner(n)];
      if (last.used + largest > room) last = {last.round + 1, 0};
      cuts_[n] = {last.round, last.round + parts};
      most_elements_ = std::max(most_elements_, last.used + largest);
      last = {cuts_[n].end - 1, (parts == 1 ? last.used : 0) + largest};
      count_ = std::max(count_, cuts_[n].end);
    }
  }

  Index count() const { return count_; }
  /// The most that any rank adds in one round.
  Index most_elements() const { return most_elements_; }
  planning::Adders operator[](Index round) const {
    planning::Adders parts = adders_;
    for (size_t n = 0; n < cuts_.size(); ++n) {
      parts.boxes[n] =
          round >= cuts_[n].begin && round < cuts_[n].end
              ? planning::part_of(adders_.boxes[n], round - cuts_[n].begin, cuts_[n].size())
              : Region::nothing();
    }
    return parts;
  }

 private:
  static Index largest_part(const Region& box, Index parts) {
    Index most = 0;
    for (Index n = 0; n < parts; ++n)
      most = std::max(most, planning::part_of(box, n, parts).volume());
    return most;
  }

  const planning::Adders& adders_;
  std::vector<Range> cuts_;  ///< The rounds of each box.
  Index count_ = 0;
  Index most_elements_ = 0;
};

}  // namespace

void Relay::add(const Binding& whole, const Transform& transform, const planning::Adders& adders) {
  const Conversion types = whole.products->types;
  const Rounds rounds(adders, std::max<Index>(room_ / kCacheLine * kCacheLine / types.to.bytes, 1));
  const Index bytes = round_up(rounds.most_elements() * types.to.bytes, kCacheLine);
  const auto step = [&](const Transform& part, Conversion own, Share::Cells fine) {
    auto products = std::make_shared<Products>(part, rank_, own, fine);
    find_products(*products, hosts_);
    return std::make_unique<Binding>(std::move(products));
  };
  for (Index round = 0; round < rounds.count(); ++round) {
    const auto [adding, spreading] =
        planning::steps_through(rounds[round].layout(transform.source.shape()), transform);
    if (used_ + bytes > room_) {
      ++round_;
      used_ = 0;
    }
    Leg& leg =
        legs_.emplace_back(Leg{&whole, round_, std::exchange(used_, used_ + bytes),
                               step(adding, types, Share::Cells::joined),
                               step(spreading, {types.to, types.to}, Share::Cells::apart), false});
    const Products& terms = *leg.adding->products;
    leg.owns_first_terms = whole.source.layout().distribution().has_boxes() &&
                           terms.staying_elements > 0 &&
                           terms.staying_elements == terms.target.element_count();
    most_used_ = std::max(most_used_, used_);
  }
}

void Relay::append_stages(const std::function<void(std::span<Binding* const>)>& append) const {
  for (auto leg = legs_.begin(); leg != legs_.end();) {
    std::vector<Binding*> adding;
    std::vector<Binding*> spreading;
    for (const int round = leg->round; leg != legs_.end() && leg->round == round; ++leg) {
      adding.push_back(leg->adding.get());
      spreading.push_back(leg->spreading.get());
    }
    append(adding);
    append(spreading);
  }
}

Index Relay::memory_bytes() const {
  Index bytes = 0;
  for (const Leg& leg : legs_) bytes += leg.adding->memory_bytes() + leg.spreading->memory_bytes();
  return bytes;
}

void Relay::bind() {
  for (Leg& leg : legs_) {
    const Binding& whole = *leg.whole;
    if (whole.reads_source()) leg.adding->source.bind_as(whole.source);
    leg.spreading->target.bind_as(whole.target);
    leg.adding->set_arithmetic(
        whole.reads_source()
            ? choose_arithmetic(whole.products->types.to, Op::identity, nullptr, nullptr)
            : Arithmetic{.reads_source = false});
    leg.spreading->set_arithmetic(whole.first_term);
    for (Binding* const step : {leg.adding.get(), leg.spreading.get()}) {
      step->large = whole.large;
      step->cold_source = whole.cold_source;
      // The others' terms are then added where the rank's own lie, and its box is not even read.
      step->in_place = whole.skips_staying() && leg.owns_first_terms;
    }
  }
}

void Relay::orient(const Binding& whole, std::optional<std::uint64_t> source_votes,
                   std::uint64_t target_votes) {
  for (Leg& leg : legs_) {
    if (leg.whole != &whole) continue;
    for (Binding* const step : {leg.adding.get(), leg.spreading.get()}) {
      step->orientation = orientation_of(
          step->source.layout(), source_votes, step->target.layout(),
          step == leg.adding.get() ? source_votes.value_or(0) : target_votes, step->products->axes);
    }
  }
}

void Relay::place(std::byte* spare) {
  for (Leg& leg : legs_) {
    Binding& adding = *leg.adding;
    const Products& products = *adding.products;
    std::array<Index, kMaxAxes> strides = {};
    const auto put = [&](int cell, std::byte* data) {
      adding.target.attach(cell, data, strides);
      leg.spreading->source.attach(cell, data, strides);
    };
    for (const Product& staying :
         adding.in_place ? products.receives.span() : std::span<const Product>()) {
      if (!staying.stays || staying.term != Term::first) continue;
      const Patch& own = adding.source.patches()[staying.source_cell];
      Index offset = 0;
      for (int d = 0; d < products.axis_count; ++d) {
        strides[d] = own.stride[d];
        const planning::Coordinates& first = products.set(staying, d).runs[0].start;
        offset += (first[kSource] - first[kTarget] - own.local[d].begin) * own.stride[d];
      }
      put(staying.target_cell, own.data + offset);
    }
    if (adding.in_place) continue;
    Permutation order = adding.orientation.target_order;
    if (products.axis_count == 2 && adding.orientation.target_along == kCols) order = {1, 0};
    std::byte* next = spare + leg.offset;
    for (int cell = 0; cell < std::ssize(adding.target.patches()); ++cell) {
      Index step = products.types.to.bytes;
      for (const int d : std::span(order).first(products.axis_count))
        strides[d] = std::exchange(step, step * adding.target.patches()[cell].local[d].size());
      put(cell, std::exchange(next, next + step));
    }
  }
}

}  // namespace relayout::runtime
