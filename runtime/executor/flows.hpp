#pragma once

#include <relayout/context.hpp>

#include "runtime/executor/ring_trial.hpp"
#include "runtime/schedule/schedule.hpp"
#include "runtime/transport/transport.hpp"

namespace relayout::runtime {

/// Where the next chunk of an outgoing package is to be packed.
struct Room {
  int package;
  Index chunk;
  std::span<std::byte> bytes;
  RingTrial* ring;  ///< Null unless a neighbour reads the chunk from here.
};

/// A chunk that did not have the length that its receiver expected. A rank with bad operands sends
/// empty ones, so that its peers fail and do not hang.
struct BadChunk {
  int sender;
  Index bytes;
  Index expected;
};

/// How far each package of an exchange has come. Nothing here waits. Packages are named by their
/// places in the schedule.
class Flows {
 public:
  /// The transports are by `Route`.
  Flows(std::array<Transport*, 3> transports, size_t neighbours)
      : transports_(transports), rings_(neighbours) {}

  void reserve(const Schedule& schedule);
  void begin(const Schedule& schedule, Statistics& statistics);
  bool is_over() const { return unfinished_ == 0; }
  bool uses_shared() const { return uses_shared_; }
  const std::optional<BadChunk>& bad_chunk() const { return bad_chunk_; }

  // For the work.

  /// Before an incoming package is opened. Its chunks are received there, one after the other.
  void land(int package, std::byte* address) { flows_[package].channel.landing = address; }
  /// The next bytes of an incoming package, or null until they have come. They lie in one chunk.
  const std::byte* take(int package, Index bytes);
  /// The chunk that `take` reads next, and its length, which is 0 after the last.
  std::pair<Index, Index> next_chunk(int package) const;
  /// All that was taken of the package will have been read once the work is finished. True if that
  /// frees a chunk.
  bool note_read(int package);

  // For the driver.

  /// Opens each package whose buffers no earlier one needs any more.
  void open_waiting() { open_from(0); }
  /// Opens only the outgoing packages, which no peer notices.
  void open_outgoing() { open_from(incoming_); }
  /// Its bytes are empty if the package has no chunk to pack, or no free buffer.
  Room room(int package);
  /// The chunk will lie at `data` once the work is finished. Null makes it a bad chunk.
  void note_packed(int package, const std::byte* data);
  /// Offers the chunks that were packed. Nothing has been read yet.
  void offer(Index call);
  /// Sends the chunks that were packed, and releases those that were read.
  void settle();
  /// Ends the packages that need nothing more. True if there were any.
  bool retire();
  /// True if some rank has not come to this exchange yet, as far as this one knows.
  bool awaits_peer() const;

 private:
  struct Flow {
    enum class State { waiting, open, over };

    const Package* package;
    Transport* transport;
    Channel channel;
    State state;
    Index next;     ///< The chunk to pack, or the one that is being read.
    Index handled;  ///< Chunks that are packed or read once the work is finished.
    Index settled;  ///< Chunks that are sent, or released.
    std::span<const std::byte> bytes;  ///< The packed chunk, or the rest of the one being read.
  };

  Flow& outgoing(int package) { return flows_[incoming_ + package]; }
  void open_from(size_t first);
  void note_handled(Flow& flow);

  std::array<Transport*, 3> transports_;
  std::vector<RingTrial> rings_;  ///< By neighbour.
  Statistics* statistics_ = nullptr;
  std::vector<Flow> flows_;  ///< The incoming packages, and then the outgoing ones.
  size_t incoming_ = 0;
  std::vector<Flow*> unsettled_;
  Index waiting_ = 0;
  Index unfinished_ = 0;
  bool uses_shared_ = false;
  std::optional<BadChunk> bad_chunk_;
};

}  // namespace relayout::runtime
