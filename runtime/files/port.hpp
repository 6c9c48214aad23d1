#pragma once

#include "runtime/files/file.hpp"
#include "runtime/files/slabs.hpp"
#include "runtime/ranks/communicator.hpp"
#include "runtime/schedule/buffer.hpp"

namespace relayout::runtime {

/// Where a lane's slabs come from or go to. Its calls throw `Error` on this rank alone.
class Port {
 public:
  virtual ~Port() = default;
  /// Reads a slab that is not empty into the buffer, or writes it from there.
  virtual void transfer(const planning::Region& slab) = 0;
  /// For all lanes at once, after the last round, if none has failed. `ranks` has each lane's.
  virtual void finish(const Communicator& /*communicator*/, std::span<const int> /*ranks*/) {}
};

/// What a port works with.
struct SlabLane {
  const Slabs& slabs;
  int number;
  Buffer& buffer;  ///< A port makes it large enough. A slab lies at its start.
};

/// Reads by `pread`.
std::unique_ptr<Port> make_reader(const SlabLane& lane, const File& file);

/// By `pwrite`, in stretches that begin and end at multiples of a large power of two. Where two
/// lanes meet within such a stretch, the earlier one writes it: hosts that write one page over NFS
/// lose each other's data, and those that write one stripe of a parallel file system take turns.
std::unique_ptr<Port> make_writer(const SlabLane& lane, const File& file);

/// By HDF5. A dataset with filters is read whole at once, and kept in a temporary file, so that a
/// damaged chunk shows before the target is written.
std::unique_ptr<Port> make_dataset_reader(const SlabLane& lane, Hdf5File& file,
                                          const std::string& name, bool has_filters);
std::unique_ptr<Port> make_dataset_writer(const SlabLane& lane, Hdf5File& file,
                                          const std::string& name);

}  // namespace relayout::runtime
