// The slabs of an array that lies in one piece.

#include <bit>
#include <cstring>

#include "runtime/files/port.hpp"

namespace relayout::runtime {
namespace {

class RawReader final : public Port {
 public:
  RawReader(const SlabLane& lane, const File& file) : lane_(lane), file_(file) {
    lane.buffer.grow(lane.slabs.buffer_bytes());
  }

  void transfer(const planning::Region& slab) override {
    lane_.slabs.for_each_stretch(slab, [&](Index in_file, Index in_buffer, Index bytes) {
      file_.read(in_file, {lane_.buffer.data() + in_buffer, static_cast<size_t>(bytes)});
    });
  }

 private:
  SlabLane lane_;
  const File& file_;
};

class RawWriter final : public Port {
 public:
  RawWriter(const SlabLane& lane, const File& file)
      : lane_(lane), file_(file), unit_(unit_for(lane.slabs)), head_end_(head_end(lane.number)) {
    lane.buffer.grow(lane.slabs.buffer_bytes() + 2 * unit_);
    head_ = lane.buffer.data() + lane.slabs.buffer_bytes();
    tail_ = head_ + unit_;
  }

  void transfer(const planning::Region& slab) override {
    lane_.slabs.for_each_stretch(slab, [&](Index in_file, Index in_buffer, Index bytes) {
      const std::byte* const from = lane_.buffer.data() + in_buffer;
      const Index in_head = std::clamp<Index>(head_end_ - in_file, 0, bytes);
      if (in_head > 0) std::memcpy(head_ + unit_ - (head_end_ - in_file), from, in_head);
      if (in_head < bytes) append(in_file + in_head, from + in_head, bytes - in_head);
    });
  }

  void finish(const Communicator& communicator, std::span<const int> ranks) override {
    const int next = lane_.number + 1;
    const bool has_next = next < std::ssize(ranks);
    if (ranks.size() > 1) {
      check_mpi(MPI_Sendrecv_replace(head_, static_cast<int>(unit_), MPI_BYTE,
                                     next > 1 ? ranks[next - 2] : MPI_PROC_NULL, kFileTag,
                                     has_next ? ranks[next] : MPI_PROC_NULL, kFileTag,
                                     communicator.get(), MPI_STATUS_IGNORE));
    }
    if (has_next) append_head_of(next);
    write_tail();
  }

 private:
  /// The multiple at which writes begin and end: from a page to a parallel file system's stripe.
  static Index unit_for(const Slabs& slabs) {
    const auto fitting = static_cast<size_t>(slabs.buffer_bytes() / 2);
    return std::clamp<Index>(static_cast<Index>(std::bit_floor(fitting)), 4096, 1 << 20);
  }

  /// A lane's *head* is what it has before its first whole unit.
  Index head_end(int lane) const {
    return lane == 0 ? 0 : round_up(lane_.slabs.place_in_file(lane_.slabs.slab(lane, 0)), unit_);
  }

  void append_head_of(int lane) {
    const Index end = head_end(lane);
    for (Index round = 0;; ++round) {
      const planning::Region slab = lane_.slabs.slab(lane, round);
      if (slab.empty() || lane_.slabs.place_in_file(slab) >= end) return;
      lane_.slabs.for_each_stretch(slab, [&](Index in_file, Index /*in_buffer*/, Index bytes) {
        if (in_file < end)
          append(in_file, head_ + unit_ - (end - in_file), std::min(bytes, end - in_file));
      });
    }
  }

  /// Writes up to the end of the last whole unit, and keeps the rest as the *tail*.
  void append(Index at, const std::byte* from, Index bytes) {
    if (at != tail_in_file_.end) {
      write_tail();
      tail_in_file_ = {at, at};
    }
    const Index written = std::max<Index>((at + bytes) / unit_ * unit_ - at, 0);
    if (written > 0) {
      file_.write(tail_in_file_.begin, tail(), {from, static_cast<size_t>(written)});
      tail_in_file_ = {at + written, at + written};
    }
    std::memcpy(tail_ + tail_in_file_.size(), from + written, bytes - written);
    tail_in_file_.end = at + bytes;
  }

  std::span<const std::byte> tail() const {
    return {tail_, static_cast<size_t>(tail_in_file_.size())};
  }
  void write_tail() const { file_.write(tail_in_file_.begin, tail()); }

  SlabLane lane_;
  const File& file_;
  Index unit_;
  Index head_end_;
  std::byte* head_ = nullptr;  ///< The unit that ends at `head_end_`.
  std::byte* tail_ = nullptr;
  Range tail_in_file_;
};

}  // namespace

std::unique_ptr<Port> make_reader(const SlabLane& lane, const File& file) {
  return std::make_unique<RawReader>(lane, file);
}

std::unique_ptr<Port> make_writer(const SlabLane& lane, const File& file) {
  return std::make_unique<RawWriter>(lane, file);
}

}  // namespace relayout::runtime
