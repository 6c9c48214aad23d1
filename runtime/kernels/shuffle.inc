// The kernels that gather short stretches a vector at a time. Part of kernels.cpp.

#if HWY_TARGET != HWY_SCALAR
Index shuffle_lanes() { return static_cast<Index>(hn::Lanes(Words())); }

/// Calls `after(step)` after each step.
template <class After>
HWY_INLINE void run_steps(std::span<const ShuffleStep> steps, const ShuffleSource* sources,
                          std::byte* to, After after) {
  const hn::RebindToSigned<Words> d;
  const hn::Rebind<std::int8_t, decltype(d)> narrow;
  const auto last_lane = hn::Set(d, static_cast<std::int32_t>(hn::Lanes(d)) - 1);
  auto gathered = hn::Zero(d);
  for (const ShuffleStep& step : steps) {
    const ShuffleSource& source = sources[step.source];
    const std::byte* from = source.line + step.from;
    prefetch(from, source.ahead);
    const auto lanes = hn::PromoteTo(d, hn::LoadU(narrow, step.lanes.data()));
    const auto picked =
        hn::TableLookupLanes(hn::LoadU(d, reinterpret_cast<const std::int32_t*>(from)),
                             hn::IndicesFromVec(d, hn::And(lanes, last_lane)));
    gathered = hn::IfThenElse(hn::Lt(lanes, hn::Zero(d)), gathered, picked);
    const Index at = step.to;
    hn::StoreU(gathered, d, reinterpret_cast<std::int32_t*>(to + at));
    after(at);
  }
}

void shuffle(std::span<const ShuffleStep> steps, const ShuffleSource* sources, std::byte* to) {
  run_steps(steps, sources, to, [](Index /*at*/) {});
}

void shuffle_through(std::span<const ShuffleStep> steps, const ShuffleSource* sources,
                     std::byte* strip, std::span<std::byte> to) {
  // Far enough behind that a load need not wait for the stores that it spans.
  constexpr Index kLag = 16 * kLine;
  const Index bytes = std::ssize(to);
  const Index head = std::min((kLine - misalignment(to.data())) % kLine, bytes);
  Index done = head;
  run_steps(steps, sources, strip, [&](Index at) HWY_ATTR {
    if (at - done < kLag) return;
    copy_line<true>(to.data() + done, strip + done);
    done += kLine;
  });
  copy_short(to.data(), strip, head);
  stream_long(to.data() + done, strip + done, bytes - done, 0);
}
#else
Index shuffle_lanes() { return 0; }
constexpr decltype(Kernels::shuffle) shuffle = nullptr;
constexpr decltype(Kernels::shuffle_through) shuffle_through = nullptr;
#endif
