#include "runtime/session/relay.hpp"

#include "planning/packages/adders.hpp"

namespace relayout::runtime {
namespace {

using planning::Region;

/// Of any rank's box, in any round.
Index largest_part(std::span<const Region> adders, Index rounds) {
  Index most = 0;
  for (const Region& box : adders) {
    for (Index round = 0; round < rounds && !box.empty(); ++round)
      most = std::max(most, planning::part_of(box, round, rounds).volume());
  }
  return most;
}

}  // namespace

void Relay::add(const Binding& whole, const Transform& transform, std::span<const Region> adders) {
  const Index room = room_ / kCacheLine * kCacheLine / types_.to.bytes;
  Index rounds = planning::divide_up(largest_part(adders, 1), room);
  Index largest = 0;
  while ((largest = largest_part(adders, rounds)) > room) rounds += rounds / 8 + 1;
  const Index bytes = round_up(largest * types_.to.bytes, kCacheLine);
  const auto step = [&](const Transform& part, Conversion types, Share::Cells fine) {
    auto products = std::make_shared<Products>(part, rank_, types, fine);
    find_products(*products, hosts_);
    return std::make_unique<Binding>(std::move(products));
  };
  for (Index round = 0; round < rounds; ++round) {
    std::vector<Region> boxes;
    for (const Region& box : adders) boxes.push_back(planning::part_of(box, round, rounds));
    const auto [adding, spreading] =
        planning::steps_through(planning::make_boxes(transform.source.shape(), boxes), transform);
    if (used_ + bytes > room_) {
      ++round_;
      used_ = 0;
    }
    Leg& leg = legs_.emplace_back(Leg{&whole, round_, std::exchange(used_, used_ + bytes),
                                      step(adding, types_, Share::Cells::joined),
                                      step(spreading, {types_.to, types_.to}, Share::Cells::apart),
                                      false});
    leg.owns_first_terms = whole.source.layout().distribution().has_boxes() &&
                           rank_ < std::ssize(boxes) && !boxes[rank_].empty() &&
                           leg.adding->products->staying_elements == boxes[rank_].volume();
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
    leg.adding->set_arithmetic(whole.reads_source()
                                   ? choose_arithmetic(types_.to, Op::identity, nullptr, nullptr)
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
    if (adding.target.patches().empty()) continue;
    const Patch& sums = adding.target.patches().front();
    RawView view = {.layout = adding.target.layout(), .data = spare + leg.offset};
    view.stride_count = view.layout.axis_count();
    if (adding.in_place) {
      const Patch& own = adding.source.patches().front();
      const Product& staying = *std::ranges::find_if(adding.products->receives, &Product::stays);
      Index offset = 0;
      for (int d = 0; d < view.stride_count; ++d) {
        view.strides[d] = own.stride[d];
        const planning::Coordinates& first = adding.products->set(staying, d).runs[0].start;
        offset += (first[kSource] - first[kTarget] - own.local[d].begin) * own.stride[d];
      }
      view.data = own.data + offset;
    } else {
      Permutation order = adding.orientation.target_order;
      if (adding.products->axis_count == 2 && adding.orientation.target_along == kCols)
        order = {1, 0};
      Index step = types_.to.bytes;
      for (const int d : std::span(order).first(adding.products->axis_count))
        view.strides[d] = std::exchange(step, step * sums.local[d].size());
    }
    adding.target.bind(view);
    leg.spreading->source.bind(view);
  }
}

}  // namespace relayout::runtime
