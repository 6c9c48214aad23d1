#pragma once

#include <optional>
#include <relayout/operands.hpp>

#include "planning/layout/distribution.hpp"

namespace relayout::runtime {

/// What a plan of one member last found fit. A loop mostly passes the same again, or other arrays
/// of the same form, and checking those would be a third of a small call.
class LastOperands {
 public:
  void forget() { known_ = false; }

  /// `bounds` are around the addresses of the source and of the target.
  void keep(const RawOperands& given, std::array<planning::Range, 2> bounds) {
    sides_[0].take(given.source);
    sides_[1].take(given.target);
    known_ = !given.source.blocks && !given.target.blocks;
    addresses_ = {address_of(given.source), address_of(given.target)};
    scalars_ = scalars_of(given);
    for (const int side : {0, 1}) {
      extents_[side] = bounds[side].empty() ? planning::Range()
                                            : planning::Range{bounds[side].begin - addresses_[side],
                                                              bounds[side].end - addresses_[side]};
    }
  }

  /// How far each array has moved since, if nothing else differs. They lie to each other as they
  /// did, or were apart and still are.
  std::optional<std::array<Index, 2>> follow(const RawOperands& given) {
    const std::array now = {address_of(given.source), address_of(given.target)};
    const std::array shifts = {now[0] - addresses_[0], now[1] - addresses_[1]};
    if (!known_ || (shifts[0] != shifts[1] && !(are_apart(addresses_) && are_apart(now))) ||
        (shifts[0] != 0 && now[0] == 0) || (shifts[1] != 0 && now[1] == 0) ||
        !sides_[0].is(given.source) || !sides_[1].is(given.target) || scalars_ != scalars_of(given))
      return std::nullopt;
    addresses_ = now;
    return shifts;
  }

 private:
  using Scalars = std::optional<std::array<RawOperands::Scalar, 2>>;

  struct Side {
    void take(const RawView& view) {
      layout = view.layout.distribution().fingerprint;
      form = form_of(view);
      strides = view.strides;
      view.boxes ? void(boxes = *view.boxes) : boxes.reset();
      for (int d = 0; d < view.layout.distribution().axis_count(); ++d)
        window[d] = {view.layout.start(d), view.layout.extent(d)};
    }

    bool is(const RawView& view) const {
      const planning::Distribution& distribution = view.layout.distribution();
      bool same = !view.blocks && layout[0] == distribution.fingerprint[0] &&
                  layout[1] == distribution.fingerprint[1] && form == form_of(view) &&
                  (view.boxes ? boxes == *view.boxes : !boxes);
      for (int d = 0; d < distribution.axis_count(); ++d) {
        same = same && strides[d] == view.strides[d] &&
               window[d] == std::pair(view.layout.start(d), view.layout.extent(d));
      }
      return same;
    }

    static std::tuple<int, Index, Order, int> form_of(const RawView& view) {
      return {view.rank, view.leading_dimension, view.order, view.stride_count};
    }

    Fingerprint layout;
    std::tuple<int, Index, Order, int> form;
    std::array<Index, kMaxAxes> strides;
    std::array<std::pair<Index, Index>, kMaxAxes> window;
    std::optional<std::vector<RawBox>> boxes;  ///< With their addresses.
  };

  bool are_apart(std::array<Index, 2> addresses) const {
    const auto bounds = [&](int side) {
      return planning::Range{addresses[side] + extents_[side].begin,
                             addresses[side] + extents_[side].end};
    };
    return intersection(bounds(0), bounds(1)).empty();
  }

  static Index address_of(const RawView& view) {
    return view.boxes ? 0 : reinterpret_cast<std::intptr_t>(view.data);
  }
  static Scalars scalars_of(const RawOperands& given) {
    return given.scaled ? Scalars({given.alpha, given.beta}) : std::nullopt;
  }

  bool known_ = false;
  std::array<Side, 2> sides_ = {};
  std::array<Index, 2> addresses_ = {};
  /// Each array's range of bytes, relative to its address.
  std::array<planning::Range, 2> extents_ = {};
  Scalars scalars_;
};

}  // namespace relayout::runtime
