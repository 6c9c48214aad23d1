#pragma once

#include "runtime/settings.hpp"
#include "runtime/transport/segment.hpp"
#include "runtime/transport/transport.hpp"

namespace relayout::runtime {

/// Rings in shared memory between the ranks of a host. A rank packs into its own segment, and the
/// receiver unpacks straight from there. `send` takes only what `buffer` gave.
class SharedTransport final : public Transport {
 public:
  /// Collective. A rank that cannot make its segment or map its neighbours' is left out, and
  /// everyone reaches it by messages.
  SharedTransport(const Communicator& communicator, const Settings& settings);
  ~SharedTransport() override;

  bool reaches(int peer) const;
  Index memory_bytes() const { return own_.size(); }

  void open(Channel& channel) override;
  std::byte* buffer(const Channel& channel, Index chunk) override;
  void send(const Channel& channel, Index chunk, std::span<const std::byte> data) override;
  bool drained(const Channel& channel) override;
  std::span<const std::byte> received(const Channel& channel, Index chunk) override;
  void release(const Channel& channel, Index chunk) override;

 private:
  struct Mailbox;

  /// A rank's place among the neighbours, or -1.
  int place(int rank) const;
  std::byte* sender_segment(const Channel& channel) const;
  Mailbox& mailbox(const Channel& channel) const;

  std::vector<int> neighbours_;
  int own_place_;
  Index header_bytes_;
  SharedSegment own_;
  std::vector<SharedSegment> theirs_;
};

}  // namespace relayout::runtime
