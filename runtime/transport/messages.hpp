#pragma once

#include <vector>

#include "runtime/buffer.hpp"
#include "runtime/communicator.hpp"
#include "runtime/transport/transport.hpp"

namespace relayout::runtime {

/// MPI point-to-point, which always works. `send` also takes data outside its buffers.
class MessageTransport final : public Transport {
 public:
  explicit MessageTransport(MPI_Comm communicator) : communicator_(communicator) {}

  bool has_room(Index bytes, int slots) const;
  void reserve(Index bytes, int slots);
  void release_memory() { memory_.release(); }
  Index memory_bytes() const { return memory_.size(); }

  /// Notices finished sends and receives.
  void poll();
  /// The same, after waiting for one.
  void wait();
  bool idle() const { return pending_ == 0; }
  /// Lets MPI work on the caller's own requests while none of ours is pending.
  void nudge();

  void open(Channel& channel) override;
  std::byte* buffer(const Channel& channel, Index chunk) override;
  void send(const Channel& channel, Index chunk, std::span<const std::byte> data) override;
  bool drained(const Channel& channel) override;
  std::span<const std::byte> received(const Channel& channel, Index chunk) override;
  void release(const Channel& channel, Index chunk) override;

 private:
  struct Transfer {
    Index chunk = -1;  ///< That a receive is for.
    int bytes = 0;
  };

  static size_t place(const Channel& channel, Index chunk);
  std::byte* address(const Channel& channel, Index chunk) const;
  void expect(const Channel& channel, Index chunk);
  void finish(int count);

  MPI_Comm communicator_;
  Buffer memory_;
  std::vector<MPI_Request> requests_;
  std::vector<Transfer> transfers_;
  std::vector<int> finished_;
  std::vector<MPI_Status> statuses_;
  int pending_ = 0;
};

}  // namespace relayout::runtime
