#pragma once

#include "runtime/ranks/pending.hpp"
#include "runtime/ranks/segment.hpp"
#include "runtime/ranks/settings.hpp"
#include "runtime/schedule/schedule.hpp"
#include "runtime/transport/transport.hpp"
#include "runtime/transport/workspace.hpp"

namespace relayout::runtime {

/// Rings in shared memory between the ranks of a host. A rank packs into its own segment, and the
/// receiver unpacks straight from there. `send` takes only what `buffer` gave.
///
/// A sender does not wait for its last chunks to be read. Small exchanges take turns in the *zones*
/// of its segment, and each waits only for what an earlier one left in its own.
class SharedTransport final : public Transport {
 public:
  /// `ring_bytes` is the room for chunks in each rank's segment.
  SharedTransport(const Communicator& communicator, const Settings& settings, Workspace& workspace,
                  Index ring_bytes);

  Sharing sharing() const { return sharing_; }
  /// Makes this rank's segment, unless it has. Nothing from here on allocates, so none fails alone.
  void begin_sharing();
  /// Collective. Begins, and invites all its neighbours.
  void invite_all();
  /// True if it has not met all its neighbours.
  bool has_strangers() const { return strangers_ > 0; }
  /// Starts to meet a rank, if it is a neighbour and a stranger. That rank must do the same.
  void invite(int rank);
  /// Meets those that were invited, and waits for no other. Two ranks of which one cannot make its
  /// segment or map the other's go on using messages.
  bool meet(Pace pace);
  /// Once it has met all, and if it will not be used.
  void drop_segments();

  /// The ranks that it reaches, in order.
  std::span<const int> peers() const { return peers_.span(); }
  Index memory_bytes() const { return own_.size(); }
  /// Starts an exchange whose outgoing channels take so many bytes.
  void begin(Index bytes);
  /// Until the next `begin`. All ranks have agreed to go on with what they packed in this call, so
  /// none need wait for its neighbours to learn that too.
  void take_offers(Index call) { agreed_call_ = call; }

  void open(Channel& channel) override;
  bool awaits_peer(const Channel& channel) const override;
  std::byte* buffer(const Channel& channel, Index chunk) override;
  void send(const Channel& channel, Index chunk, std::span<const std::byte> content) override;
  void offer(const Channel& channel, std::span<const std::byte> content, Index call) override;
  bool drained(const Channel& /*channel*/) override { return true; }
  std::optional<Chunk> received(const Channel& channel, Index chunk) override;
  void release(const Channel& channel, Index chunk) override;

 private:
  struct Mailbox;
  static constexpr int kZones = 4;

  /// Counts are of chunks, and never reset.
  struct Neighbour {
    SharedSegment segment;
    SharedSegment::Address address;
    bool invited = false;
    bool mapped = false;  ///< This rank has its segment.
    bool ready = false;   ///< It has this rank's.
    Index sent = 0;
    Index known_consumed = 0;  ///< Asking it costs a cache miss.
    Index received = 0;
  };

  /// A zone is free once this neighbour has consumed so many chunks.
  struct Occupant {
    int neighbour;
    Index chunks;
  };

  /// Starts to send a value to a neighbour.
  template <class T>
  void tell(int neighbour, const T& value);
  /// Receives what each guest tells, one at a time, as a host's receives are few.
  template <class T>
  bool hear(T Neighbour::*value, Pace pace);
  /// A rank's place among the neighbours, or -1.
  int place(int rank) const;
  Mailbox& outbox(int neighbour) const;
  Mailbox& inbox(int neighbour) const;
  /// Notes in the receiver's mailbox where a chunk lies.
  Mailbox& enter(const Channel& channel, Index chunk, std::span<const std::byte> content);
  bool has_consumed(int neighbour, Index chunks);
  bool zones_are_free();

  const Communicator& communicator_;
  Workspace& workspace_;
  SmallVector<MPI_Request, 4> requests_;
  MPI_Request receive_ = MPI_REQUEST_NULL;
  SmallVector<int, 2> guests_;  ///< The neighbours that it is meeting.
  size_t heard_ = 0;
  Sharing sharing_ = Sharing::off;
  bool mapped_ = false;
  std::span<const int> ranks_;
  SmallVector<int, 2> peers_;
  int own_place_;
  int strangers_;
  Index header_bytes_;
  Index ring_bytes_;
  Index zone_bytes_;
  Index claimed_ = 0;
  SharedSegment own_;
  std::vector<Neighbour> neighbours_;
  std::array<SmallVector<Occupant, 2>, kZones> occupants_;
  Index agreed_call_ = 0;  ///< 0 unless it takes offers.
  // The zones of this exchange.
  int first_zone_ = 0;
  int last_zone_ = 0;
  bool zones_free_ = false;
};

}  // namespace relayout::runtime
