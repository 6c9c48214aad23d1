// Copying by index lists. Part of kernels.cpp.

/// Stretches of `kBytes`, or with 0 of any size below a cache line.
template <Index kBytes, bool kListsReads, bool kListsWrites>
HWY_INLINE void copy_listed_elements(const ListedMove move, bool fetches_reads,
                                     bool fetches_writes) {
  // So many misses hide the latency of memory, and of finding its pages.
  constexpr Index kLead = 64;
  const auto read = [&](Index n) {
    return ((kListsReads ? move.reads.indices[n] : n) - move.reads.origin) * move.reads.stride;
  };
  const auto written = [&](Index n) {
    return ((kListsWrites ? move.writes.indices[n] : n) - move.writes.origin) * move.writes.stride;
  };
  const auto copy_one = [&](Index n) HWY_ATTR {
    if constexpr (kBytes > 0) {
      std::memcpy(move.to + written(n), move.from + read(n), kBytes);
    } else {
      copy_short(move.to + written(n), move.from + read(n), move.bytes);
    }
  };
  Index n = move.begin;
  if (fetches_reads || fetches_writes) {
    for (const Index end = std::min(move.end, move.size - kLead); n < end; ++n) {
      if (kListsReads && fetches_reads) prefetch(move.from, read(n + kLead));
      if (kListsWrites && fetches_writes) prefetch(move.to, written(n + kLead));
      copy_one(n);
    }
  }
#pragma GCC unroll 4
  for (Index k = n; k < move.end; ++k) copy_one(k);
}

template <Index kBytes>
HWY_INLINE void copy_listed_short(const ListedMove& move, const Scalars& scalars) {
  // The processor follows indices that lie close together by itself.
  const auto is_scattered = [&](const ListedSide& side) {
    constexpr Index kSample = 8;
    Index distance = 0;
    for (Index n = move.begin + 1; n < std::min(move.begin + kSample, move.end); ++n)
      distance += std::abs(side.offset(n) - side.offset(n - 1));
    return distance >= kSample * kLine;
  };
  const bool reads = scalars.prefetch && is_scattered(move.reads);
  const bool writes = scalars.cold_target && is_scattered(move.writes);
  if (move.reads.indices == nullptr) {
    move.writes.indices == nullptr ? copy_listed_elements<kBytes, false, false>(move, false, false)
                                   : copy_listed_elements<kBytes, false, true>(move, false, writes);
  } else {
    move.writes.indices == nullptr ? copy_listed_elements<kBytes, true, false>(move, reads, false)
                                   : copy_listed_elements<kBytes, true, true>(move, reads, writes);
  }
}

HWY_INLINE void copy_listed_long(const ListedMove move, const Scalars& scalars) {
  const Index lead = (kPrefetchDistance - 1) / move.bytes + 1;
  const bool streams = scalars.stream && move.bytes >= kLeastStreamed;
  const bool fetches_reads = scalars.prefetch;
  const bool fetches_writes = scalars.cold_target;
  for (Index n = move.begin; n < move.end; ++n) {
    const Index later = std::min(n + lead, move.size - 1);
    const Index read = move.reads.offset(n);
    const Index written = move.writes.offset(n);
    Ahead ahead = {fetches_reads ? move.reads.offset(later) - read : 0,
                   fetches_writes ? move.writes.offset(later) - written : 0};
    if (move.bytes > 2 * kPrefetchDistance)
      ahead = {fetches_reads ? kPrefetchDistance : 0, fetches_writes ? kPrefetchDistance : 0};
    for (const Index edge : {Index{0}, move.bytes - 1}) {
      if (fetches_reads) prefetch(move.from, read + ahead.from + edge);
      // The partial cache lines at the ends are read before they are written.
      if (fetches_writes &&
          (!streams || misalignment(move.to + written + ahead.to + edge + (edge > 0 ? 1 : 0)) != 0))
        prefetch(move.to, written + ahead.to + edge);
    }
    streams ? stream_long(move.to + written, move.from + read, move.bytes, ahead.from)
            : copy_long(move.to + written, move.from + read, move.bytes, ahead);
  }
}

void copy_listed(const ListedMove& move, const Scalars& scalars) {
  if (move.bytes >= kLine) return copy_listed_long(move, scalars);
  if (move.bytes == 8) return copy_listed_short<8>(move, scalars);
  if (move.bytes == 4) return copy_listed_short<4>(move, scalars);
  if (move.bytes == 16) return copy_listed_short<16>(move, scalars);
  copy_listed_short<0>(move, scalars);
}
