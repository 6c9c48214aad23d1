#include "runtime/files/array_store.hpp"

#include <fcntl.h>

#include "runtime/files/rounds.hpp"

namespace relayout::runtime {
namespace {

/// Spread over each host's ranks, which mostly spreads them over its sockets too.
std::vector<int> choose_file_ranks(const Settings& settings) {
  std::vector<int> chosen;
  for (int host = 0; host < settings.hosts.count(); ++host) {
    const std::span<const int> ranks = settings.hosts.ranks_on(host);
    const size_t count = std::min<size_t>(settings.file_ranks, ranks.size());
    for (size_t n = 0; n < count; ++n) chosen.push_back(ranks[n * ranks.size() / count]);
  }
  std::ranges::sort(chosen);
  return chosen;
}

bool is_named_as_hdf5(const std::string& path) {
  std::string ending = std::filesystem::path(path).extension();
  std::ranges::transform(ending, ending.begin(), [](unsigned char c) { return std::tolower(c); });
  return ending == ".h5" || ending == ".hdf5";
}

void require_length(const File& file, const StoredArray& array) {
  if (file.size() >= array.bytes().end) return;
  fail(ErrorCode::file, "it is too short: it has {} bytes, and its {} array needs {}", file.size(),
       planning::shape_text(array.shape), array.bytes().end);
}

}  // namespace

void ArrayStore::meet(const FileSteps& call) {
  call.voting([&](Vote& vote) {
    if (path_.find('\0') != std::string::npos) refuse("the path has a null character");
    vote.subject = mix(vote.subject, static_cast<int>(mode_));
    file_ranks_ = choose_file_ranks(session_->settings());
  });
}

template <class Begin>
void ArrayStore::open_on_first(const FileSteps& call, Begin begin) {
  const std::string told = call.from_first([&] {
    begin();
    const File& file = replacement_ ? replacement_->file() : *updated_;
    return fmt::format("{} {}", file.status().st_ino, location_);
  });
  call.together([&] {
    inode_ = std::stoull(told);
    location_ = told.substr(told.find(' ') + 1);
  });
}

void ArrayStore::begin_new() {
  location_ = replacement_.emplace(path_, Replacement::Old::dropped).path();
  bool was_hdf5 = false;
  attempt([&] { was_hdf5 = is_hdf5(File(path_, O_RDONLY)); });
  if (was_hdf5 || is_named_as_hdf5(path_)) hdf5_ = open_hdf5(location_, Hdf5File::Mode::create);
}

void ArrayStore::begin_update() {
  const File& file = updated_.emplace(path_, O_RDWR);
  location_ = std::filesystem::absolute(path_);
  if (file.size() == 0 && is_named_as_hdf5(path_))
    open_hdf5(location_, Hdf5File::Mode::create)->close();
  if (is_hdf5(file)) hdf5_ = open_hdf5(location_, Hdf5File::Mode::update);
}

void ArrayStore::begin_copy(ElementType type, const Layout& layout, const FileOptions& options) {
  const std::string& name = options.name;
  const bool is_window = !options.start.empty() || !options.shape.empty();
  const bool keeps = options.offset || !name.empty() || is_window;
  location_ =
      replacement_.emplace(path_, keeps ? Replacement::Old::kept : Replacement::Old::dropped)
          .path();
  if (!keeps) return;
  const StoredArray asked = StoredArray::asked(type, layout, options);
  // What the save is sure to write need not be copied.
  planning::Range written = options.offset && !is_window ? asked.bytes() : planning::Range();
  std::optional<Dataset> old;
  if (!name.empty() && !is_window && std::filesystem::exists(path_) &&
      is_hdf5(File(path_, O_RDONLY)))
    old = open_hdf5(path_, Hdf5File::Mode::read)->find(name);
  const bool is_alike = old && old->offset >= 0 && old->shape == asked.as_dataset().shape &&
                        old->descr == asked.descr;
  if (is_alike) written = StoredArray::of(*old, false).bytes();
  replacement_->copy_old(written);

  const File& copy = replacement_->file();
  if (!options.offset && is_hdf5(copy)) hdf5_ = open_hdf5(location_, Hdf5File::Mode::update);
  if (!name.empty() && copy.size() == 0 && is_named_as_hdf5(path_))
    hdf5_ = open_hdf5(location_, Hdf5File::Mode::create);
  if (hdf5_ && old && !is_alike && hdf5_->find(name)) hdf5_->remove(name);
}

void ArrayStore::open() {
  const FileSteps call = steps(mode_ == Mode::read ? "load" : "save");
  meet(call);
  if (mode_ == Mode::read) {
    const Communicator& communicator = session_->communicator();
    const bool is_reader = std::ranges::binary_search(file_ranks_, communicator.rank());
    if (const auto error = call.alone([&] { version_.open(communicator, path_, is_reader); }))
      throw Error(*error);
  } else {
    open_on_first(call, [&] { mode_ == Mode::write ? begin_new() : begin_update(); });
  }
  is_open_ = true;
}

void ArrayStore::require_open() const {
  if (!is_open_) refuse("it has been closed");
}

Contents ArrayStore::contents() const {
  require_open();
  if (mode_ == Mode::read) return {version_.get(), version_.hdf5()};
  return {replacement_ ? replacement_->file() : *updated_, hdf5_.get()};
}

void ArrayStore::move(const FileSteps& call, bool reads, const std::string& encoded,
                      LocalForms forms, ElementType type, const RawView& local,
                      const FileOptions& options) {
  StoredArray array;
  Shape start;
  std::optional<File> own;
  std::function<std::unique_ptr<Port>(const SlabLane&)> open_port;
  const auto make_port = [&](const SlabLane& lane) {
    if (!array.is_in_one_piece()) {
      Hdf5File* const file = mode_ == Mode::read ? version_.hdf5() : hdf5_.get();
      return reads ? make_dataset_reader(lane, *file, options.name, array.has_filters)
                   : make_dataset_writer(lane, *file, options.name);
    }
    if (mode_ != Mode::read && own.emplace(location_, O_RDWR).status().st_ino != inode_)
      fail(ErrorCode::file, "the ranks find different files at this path, or it has been replaced");
    const File& file = own ? *own : version_.get();
    require_length(file, array);
    return reads ? make_reader(lane, file) : make_writer(lane, file);
  };
  call.together([&] {
    array = StoredArray::decode(encoded);
    array.match_type(type, reads ? FileOptions{.type = options.type} : options);
    (reads ? Conversion(array.type, type) : Conversion(type, array.type)).validate();
    start = array.start_of(local.layout, options.start);
    open_port = make_port;
  });
  // While a file is written, only the first rank has it open in HDF5.
  const size_t ranks = mode_ == Mode::read || array.is_in_one_piece() ? file_ranks_.size() : 1;
  move_in_rounds(call,
                 {reads, local, type, array, start, options.missing, forms.has_block_lists,
                  std::span(file_ranks_).first(ranks)},
                 buffer_, open_port);
  if (reads) return;
  call.together([&] {
    if (own) own->flush(options.sync);
    if (updated_ && !own) updated_->flush(options.sync);
  });
}

void ArrayStore::write_array(const FileSteps& call, LocalForms forms, ElementType type,
                             const RawView& local, const FileOptions& options) {
  const bool is_npy = !options.offset && options.name.empty();
  std::string encoded;
  try {
    encoded = call.from_first([&] {
      require_open();
      if (mode_ == Mode::read) refuse("it is open for reading; saving needs the mode w or r+");
      if (mode_ == Mode::write && hdf5_ && options.offset)
        refuse("it is an HDF5 file, so the array needs a name, and no offset");
      if (mode_ == Mode::write && is_npy && has_npy_array_ && options.start.empty())
        refuse("a .npy file holds one array; several need offsets, or names in an HDF5 file");
      StoredArray asked = StoredArray::asked(type, local.layout, options);
      if (is_npy) asked.order = forms.order;
      return contents().place(std::move(asked), type, local.layout, options).encode();
    });
  } catch (const Error& error) {
    is_spoiled_ = is_spoiled_ || error.code() != ErrorCode::invalid_argument;
    throw;
  }
  const bool was_spoiled = std::exchange(is_spoiled_, true);
  move(call, false, encoded, forms, type, local, options);
  is_spoiled_ = was_spoiled;
  has_npy_array_ = has_npy_array_ || is_npy;
  wants_sync_ = wants_sync_ || options.sync;
}

void ArrayStore::save(ElementType type, const RawView& local, const FileOptions& options) {
  const FileSteps call = steps("save");
  write_array(call, check_arguments(call, false, type, local, options), type, local, options);
}

void ArrayStore::save_alone(ElementType type, const RawView& local, const FileOptions& options) {
  const FileSteps call = steps("save");
  meet(call);
  const LocalForms forms = check_arguments(call, false, type, local, options);
  // If another job replaces the file meanwhile, it starts again from what that job saved.
  do {
    release();
    open_on_first(call, [&] { begin_copy(type, local.layout, options); });
    is_open_ = true;
    write_array(call, forms, type, local, options);
  } while (!commit(call));
}

void ArrayStore::load(ElementType type, const RawView& out, const FileOptions& options) {
  const FileSteps call = steps("load");
  const LocalForms forms = check_arguments(call, true, type, out, options);
  const std::string encoded = call.from_first([&] {
    require_open();
    if (!options.offset) return contents().find(options.name, options.reversed).encode();
    FileOptions raw = options;
    raw.descr.clear();
    return StoredArray::asked(type, out.layout, raw).encode();
  });
  move(call, true, encoded, forms, type, out, options);
}

FileHeader ArrayStore::read_header(const std::string& name) {
  const FileSteps call = steps("load");
  const std::string encoded =
      call.from_first([&] { return contents().find(name, false).encode(); });
  FileHeader header;
  call.together([&] { header = StoredArray::decode(encoded); });
  return header;
}

std::vector<std::string> ArrayStore::names() {
  const FileSteps call = steps("load");
  const std::string joined = call.from_first([&] {
    std::string all;
    for (const std::string& name : contents().names()) all += name + '\0';
    return all;
  });
  std::vector<std::string> found;
  call.together([&] {
    for (size_t at = 0; at < joined.size(); at += found.back().size() + 1)
      found.emplace_back(&joined[at]);
  });
  return found;
}

bool ArrayStore::commit(const FileSteps& call) {
  const std::uint64_t must_repeat = call.voting([&](Vote& vote) {
    if (hdf5_) hdf5_->close();
    if (updated_) updated_->flush(wants_sync_);
    if (replacement_ && !replacement_->commit(wants_sync_)) vote.flags = 1;
  });
  return must_repeat == 0;
}

void ArrayStore::close() {
  try {
    if (is_open_ && mode_ != Mode::read) {
      const FileSteps call = steps("close");
      // Nothing is replaced unless all ranks have come to close it.
      call.together([&] {
        if (mode_ == Mode::write && is_spoiled_)
          fail(ErrorCode::file, "an earlier save into it has failed, so the old file stays");
      });
      commit(call);
    }
  } catch (const Error&) {
    release();
    throw;
  }
  release();
}

void ArrayStore::release() {
  is_open_ = has_npy_array_ = false;
  buffer_ = {};
  version_.close();
  hdf5_.reset();
  updated_.reset();
  replacement_.reset();
}

}  // namespace relayout::runtime
