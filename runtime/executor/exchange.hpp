#pragma once

#include "runtime/executor/stage.hpp"
#include "runtime/executor/tile_work.hpp"
#include "runtime/memory/new_pages.hpp"
#include "runtime/transport/messages.hpp"
#include "runtime/transport/parcels.hpp"

namespace relayout::runtime {

/// The one driver. It alone opens packages, sends chunks and waits, in the same way whichever
/// `Work` packs and unpacks them. Only the calling thread talks to the transports.
///
/// It cannot deadlock, as an open package is packed whenever its receiver has made room, and a
/// receiver waits for several packages only where all ranks have all theirs open.
class Exchange {
 public:
  Exchange(const Communicator& communicator, const Settings& settings);

  SharedTransport& shared() { return shared_; }
  /// Null if the settings allow none.
  ParcelTransport* parcels() { return parcels_.get(); }
  Position position(bool wants_parcels) const;
  /// Says that all ranks have finished their earlier exchanges.
  void note_agreement() { messages_.note_agreement(); }

  /// Borrows the buffers for a schedule, until `give_back`. Before them lie so many bytes that it
  /// leaves alone.
  void reserve(const Schedule& schedule, Index spare_bytes);
  std::byte* spare() const { return workspace_.data(); }
  /// The targets' new pages, which `advance` maps until `give_back`.
  NewPages& new_pages() { return new_pages_; }
  void give_back() {
    workspace_.give_back();
    new_pages_.clear();
  }
  void release_memory() { workspace_.release(); }
  Index memory_bytes() const;

  /// With bad operands, a rank goes through the motions and touches none of them.
  enum class Operands { bound, bad };

  /// Needs `reserve`. Neither this nor `advance` fails for lack of memory.
  void begin(Stage& stage, Statistics& statistics, Operands operands);
  /// While the ranks still agree. It packs the first chunks and offers them, but neither sends nor
  /// writes, so the exchange may yet be abandoned. `call` is a number that no other exchange has.
  void pack_ahead(Index call);
  bool advance(Pace pace);
  /// If there was one, the target is incomplete.
  const std::optional<BadChunk>& bad_chunk() const { return flows_.bad_chunk(); }

 private:
  bool is_over() const {
    return flows_.is_over() && work_->is_over() && (!has_parcels_ || parcels_->is_over());
  }
  /// Packs a chunk of each package that has room for one. False if none has.
  bool pack();
  /// Does what can be done now, once for each package and lane. False if that is nothing.
  bool sweep();
  void settle();
  void wait(int idle_sweeps);

  const Communicator& communicator_;
  const Settings& settings_;
  Workspace workspace_;  ///< The spare bytes, the threads' scratch, then the messages' buffers.
  Index spare_bytes_ = 0;
  NewPages new_pages_;
  MessageTransport messages_;
  SharedTransport shared_;
  std::unique_ptr<ParcelTransport> parcels_;
  Flows flows_;
  TileWork tiles_;
  ChunkWork motions_;  ///< For bad operands.

  const Stage* stage_ = nullptr;
  Work* work_ = nullptr;  ///< Null if the rank has nothing to do.
  Statistics* statistics_ = nullptr;
  bool has_parcels_ = false;
  bool holds_chunks_ = false;  ///< True from `pack_ahead` until the next `advance`.
};

}  // namespace relayout::runtime
