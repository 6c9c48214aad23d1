#pragma once

#include "runtime/executor/flows.hpp"

namespace relayout::runtime {

/// A rank's way to pack the chunks of an exchange, and to write its targets. It never opens, sends
/// or waits, and packs whatever it is given room for, so its peers cannot tell which one it is.
///
/// It may put off what it is asked to do until `finish`.
class Work {
 public:
  virtual ~Work() = default;

  /// Returns where the chunk will lie: in its room, or anywhere if it goes by messages.
  virtual const std::byte* pack(const Room& room) = 0;
  /// Writes a part of what has come for one lane. Returns whether it got anything done.
  /// `is_idle` says that nothing else could be done in this sweep.
  virtual bool write(int lane, Flows& flows, bool is_idle) = 0;
  virtual void finish() {}

  int lanes() const { return lane_count_; }
  /// True if it would gain nothing by putting off more.
  bool is_due() const { return is_due_; }
  bool is_over() const { return unfinished_lanes_ == 0; }

 protected:
  int lane_count_ = 0;
  int unfinished_lanes_ = 0;
  bool is_due_ = true;
};

/// Work that takes chunks whole, in the order in which they come. This class itself touches no
/// array and packs bad chunks, for a rank with bad operands.
class ChunkWork : public Work {
 public:
  void begin(const Schedule& schedule, Flows& flows) {
    land(flows);
    incoming_ = static_cast<int>(schedule.incoming.size());
    lane_count_ = unfinished_lanes_ = 1;
  }

  const std::byte* pack(const Room& /*room*/) override { return nullptr; }

  bool write(int /*lane*/, Flows& flows, bool /*is_idle*/) final {
    // What stays on this rank is moved while the first chunks are on their way.
    bool progress = std::exchange(unfinished_lanes_, 0) > 0;
    if (progress) move_local();
    for (int package = 0; package < incoming_; ++package) {
      const auto [chunk, bytes] = flows.next_chunk(package);
      const std::byte* const data = bytes > 0 ? flows.take(package, bytes) : nullptr;
      if (data == nullptr) continue;
      if (!flows.bad_chunk()) unpack(package, chunk, data);
      progress = flows.note_read(package);
    }
    return progress;
  }

 private:
  /// May let packages be received straight into the target.
  virtual void land(Flows& /*flows*/) {}
  virtual void move_local() {}
  virtual void unpack(int /*package*/, Index /*chunk*/, const std::byte* /*data*/) {}

  int incoming_ = 0;
};

}  // namespace relayout::runtime
