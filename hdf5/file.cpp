// Files and datasets, by the serial HDF5 library.

#include <relayout/export.h>
#include <sys/file.h>

#include <numeric>

#include "hdf5/types.hpp"
#include "runtime/files/hdf5.hpp"

namespace relayout::hdf5 {
namespace {

using runtime::Dataset;
using runtime::Hyperslab;
using Lengths = std::vector<hsize_t>;
using Mode = runtime::Hdf5File::Mode;

Handle space_of(const Shape& shape) {
  return Handle(H5Screate_simple(static_cast<int>(shape.size()),
                                 Lengths(shape.begin(), shape.end()).data(), nullptr));
}

void select(hid_t space, const Shape& start, const Shape& count) {
  checked(H5Sselect_hyperslab(space, H5S_SELECT_SET, Lengths(start.begin(), start.end()).data(),
                              nullptr, Lengths(count.begin(), count.end()).data(), nullptr));
}

Shape chunk_of(hid_t properties) {
  if (H5Pget_layout(properties) != H5D_CHUNKED) return {};
  Lengths chunk(H5S_MAX_RANK);
  chunk.resize(checked(H5Pget_chunk(properties, H5S_MAX_RANK, chunk.data())));
  return {chunk.begin(), chunk.end()};
}

std::string file_of(hid_t object) {
  std::string name(checked(H5Fget_name(object, nullptr, 0)), '\0');
  checked(H5Fget_name(object, name.data(), name.size() + 1));
  return name;
}

void require_own_library() {
  std::array<unsigned, 3> found = {};
  H5get_libversion(found.data(), &found[1], &found[2]);
  if (found[0] == H5_VERS_MAJOR && (found[0] > 1 || found[1] == H5_VERS_MINOR)) return;
  fail(ErrorCode::file, "the program's HDF5 {}.{} has taken the place of Relayout's {}.{}",
       found[0], found[1], H5_VERS_MAJOR, H5_VERS_MINOR);
}

Handle open_file(const char* path, Mode mode) {
  require_own_library();
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  checked(H5Pset_fapl_sec2(access));
  // Hosts write whole pages, which are then to have nothing of HDF5's own in them.
  constexpr hsize_t kPage = 4096;
  checked(H5Pset_alignment(access, kPage, kPage));
  const Handle unlocked(H5Pcopy(access));
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 11, 0))
  checked(H5Pset_file_locking(unlocked, false, true));
#endif
  if (mode == Mode::create) return Handle(H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, unlocked));
  const unsigned flags = mode == Mode::read ? H5F_ACC_RDONLY : H5F_ACC_RDWR;
  // The program may open it too, and HDF5 then wants the same setting for locks from both. But
  // locks fail on many shared file systems.
  const hid_t file = H5Fopen(path, flags, access);
  return Handle(file >= 0 ? file : H5Fopen(path, flags, unlocked));
}

class LibraryFile final : public runtime::Hdf5File {
 public:
  LibraryFile(const char* path, Mode mode) : is_new_(mode == Mode::create) {
    quietly([&] {
      file_ = open_file(path, mode);
      checked(H5Pget_userblock(Handle(H5Fget_create_plist(file_)), &user_block_));
    });
    // Ranks close a file that they read without waiting for one another, and one may then write it.
    if (mode == Mode::read) flock(descriptor(), LOCK_UN);
  }
  ~LibraryFile() override {
    quietly([&] {
      last_ = {};
      file_ = {};
    });
  }

  int descriptor() override {
    void* found = nullptr;
    quietly([&] { checked(H5Fget_vfd_handle(file_, H5P_DEFAULT, &found)); });
    return *static_cast<int*>(found);
  }

  std::vector<std::string> names() override {
    std::vector<std::string> found;
    const auto note = [](hid_t root, const char* name, const H5L_info_t* link,
                         void* list) -> herr_t {
      const hid_t object = link->type == H5L_TYPE_EXTERNAL ? -1 : H5Oopen(root, name, H5P_DEFAULT);
      try {
        if (object >= 0 && H5Iget_type(Handle(object)) == H5I_DATASET)
          static_cast<std::vector<std::string>*>(list)->emplace_back(name);
      } catch (const std::bad_alloc&) {
        return -1;
      }
      return 0;
    };
    quietly([&] { checked(H5Lvisit(file_, H5_INDEX_NAME, H5_ITER_INC, note, &found)); });
    return found;
  }

  std::optional<Dataset> find(const std::string& name) override {
    if (found_ && name == found_name_) return found_;
    found_.reset();
    found_name_ = name;
    quietly([&] {
      const Handle object = follow(name);
      if (object >= 0 && H5Iget_type(object) == H5I_DATASET) found_ = describe(object);
    });
    return found_;
  }

  void create(const std::string& name, const Dataset& dataset) override {
    quietly([&] {
      if (follow(name) >= 0) refuse("'{}' is a group, and no dataset", name);
      const Handle type = type_of(dataset.descr, dataset.element_bytes);
      const Handle link(H5Pcreate(H5P_LINK_CREATE));
      checked(H5Pset_create_intermediate_group(link, 1));
      checked(H5Pset_char_encoding(link, H5T_CSET_UTF8));
      const Handle properties(H5Pcreate(H5P_DATASET_CREATE));
      checked(H5Pset_alloc_time(properties, H5D_ALLOC_TIME_EARLY));
      checked(H5Pset_fill_time(properties, H5D_FILL_TIME_NEVER));
      checked(H5Pset_obj_track_times(properties, false));
      const Handle made(H5Dcreate2(file_, name.c_str(), type, space_of(dataset.shape), link,
                                   properties, H5P_DEFAULT));
      flush();
    });
  }

  void remove(const std::string& name) override {
    quietly([&] {
      last_ = {};
      checked(H5Ldelete(file_, name.c_str(), H5P_DEFAULT));
      flush();
    });
  }

  void read(const std::string& name, const Hyperslab& box) override {
    quietly([&] { transfer(name, box, H5Dread); });
  }

  void write(const std::string& name, const Hyperslab& box) override {
    quietly([&] {
      transfer(name, box, H5Dwrite);
      // The elements may now lie in one piece, which others then read and write.
      last_ = {};
      flush();
    });
  }

  void close() override {
    quietly([&] {
      last_ = {};
      checked(H5Fclose(file_.release()));
    });
  }

 private:
  /// After a change.
  void flush() {
    found_.reset();
    if (!is_new_) checked(H5Fflush(file_, H5F_SCOPE_LOCAL));
  }

  /// What a name leads to, if anything.
  Handle follow(const std::string& name) const {
    Handle object(H5Oopen(file_, "/", H5P_DEFAULT));
    for (size_t at = 0, end = 0; at < name.size(); at = end + 1) {
      end = std::min(name.find('/', at), name.size());
      const std::string step = name.substr(at, end - at);
      if (step.empty() || step == ".") continue;
      if (H5Iget_type(object) != H5I_GROUP) refuse("'{}' is no group", name.substr(0, at - 1));
      if (checked(H5Lexists(object, step.c_str(), H5P_DEFAULT)) == 0) return {};
      object = Handle(H5Oopen(object, step.c_str(), H5P_DEFAULT));
    }
    return object;
  }

  Dataset describe(hid_t dataset) const {
    const Handle space(H5Dget_space(dataset));
    if (H5Sget_simple_extent_type(space) == H5S_NULL) refuse("the dataset has no shape");
    Lengths shape(checked(H5Sget_simple_extent_ndims(space)));
    checked(H5Sget_simple_extent_dims(space, shape.data(), nullptr));
    const Handle type(H5Dget_type(dataset));
    Dataset found = {
        {shape.begin(), shape.end()}, descr_of(type), static_cast<Index>(H5Tget_size(type))};
    // For elements in a file of their own, HDF5 adds the user's block to the undefined address. A
    // link may have led into another file too.
    const haddr_t address = H5Dget_offset(dataset);
    if (address != HADDR_UNDEF && address >= user_block_ && file_of(dataset) == file_of(file_)) {
      found.offset = static_cast<Index>(address);
      return found;
    }
    const Handle properties(H5Dget_create_plist(dataset));
    found.chunk = chunk_of(properties);
    found.has_filters = checked(H5Pget_nfilters(properties)) > 0;
    // This goes through the index of all chunks, and so finds damage there before any is read.
    H5D_space_status_t status = {};
    checked(H5Dget_space_status(dataset, &status));
    return found;
  }

  /// With room for one chunk in its cache. Without, HDF5 would read a chunk line by line.
  Handle open_dataset(const std::string& name) const {
    const Handle access(H5Pcreate(H5P_DATASET_ACCESS));
    {
      const Handle plain(H5Dopen2(file_, name.c_str(), H5P_DEFAULT));
      const Shape chunk = chunk_of(Handle(H5Dget_create_plist(plain)));
      const size_t bytes = std::accumulate(
          chunk.begin(), chunk.end(), H5Tget_size(Handle(H5Dget_type(plain))), std::multiplies());
      checked(H5Pset_chunk_cache(access, 1, bytes, 1));
    }
    return Handle(H5Dopen2(file_, name.c_str(), access));
  }

  template <class Call>
  void transfer(const std::string& name, const Hyperslab& box, Call call) {
    if (last_ < 0 || name != last_name_) {
      last_ = {};
      last_name_ = name;
      last_ = open_dataset(name);
    }
    const Handle in_file(H5Dget_space(last_));
    if (H5Sget_simple_extent_type(in_file) != H5S_SCALAR) select(in_file, box.start, box.count);
    const Handle in_memory = space_of(box.room);
    select(in_memory, Shape(box.room.size()), box.count);
    const Handle type(H5Dget_type(last_));
    // HDF5 leaves alone what was never written, unless it has a value to fill that with.
    if constexpr (std::is_same_v<Call, decltype(&H5Dread)>) {
      const Handle properties(H5Dget_create_plist(last_));
      H5D_fill_time_t when = {};
      checked(H5Pget_fill_time(properties, &when));
      if (when == H5D_FILL_TIME_NEVER) checked(H5Dfill(nullptr, type, box.data, type, in_memory));
    }
    checked(call(last_, type, in_memory, in_file, H5P_DEFAULT, box.data));
  }

  bool is_new_;
  Handle file_;
  Handle last_;  ///< The dataset of the last transfer.
  std::string last_name_;
  std::optional<Dataset>
      found_;  ///< The last, as a caller mostly asks for a header and then loads.
  std::string found_name_;
  hsize_t user_block_ = 0;
};

}  // namespace
}  // namespace relayout::hdf5

extern "C" RELAYOUT_EXPORT relayout::runtime::OpenHdf5 relayout_open_hdf5;

relayout::runtime::Hdf5File* relayout_open_hdf5(const char* path, relayout::hdf5::Mode mode) {
  return new relayout::hdf5::LibraryFile(path, mode);
}
