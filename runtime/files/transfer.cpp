// `save` and `load`. In each round, the ranks' slabs of the file are a layout of boxes.

#include <fcntl.h>

#include "planning/layout/index_list.hpp"
#include "planning/packages/problem.hpp"
#include "runtime/binding/solid_ranges.hpp"
#include "runtime/files/npy.hpp"
#include "runtime/files/open_file.hpp"
#include "runtime/files/replacement.hpp"
#include "runtime/files/slabs.hpp"
#include "runtime/session/for_bindings.hpp"
#include "runtime/session/session.hpp"

namespace relayout {
namespace runtime {
namespace {

using planning::shape_text;

/// A slab is to stay in a near cache between the system and the exchange.
constexpr Index kMostSlabBytes = Index{2} << 20;

/// Of the whole array. Throws `Error` if no file could have that.
Index end_of(const Extract& extract) {
  Index bytes = std::ranges::count(extract.whole, 0) > 0 ? 0 : extract.element_bytes;
  for (const Index length : extract.whole) {
    if (__builtin_mul_overflow(bytes, length, &bytes) || bytes > planning::kMaxBytes)
      refuse("a {} array is too large for a file", shape_text(extract.whole));
  }
  return extract.offset + bytes;
}

/// One call, on one file. Its steps fail on all ranks or on none.
class Transfer {
 public:
  Transfer(Session& session, const char* verb, const std::string& path)
      : session_(session), verb_(verb), path_(path) {
    require_mpi();
  }

  bool is_first() const { return session_.communicator().rank() == 0; }

  template <class Work>
  std::optional<Error> alone(Work work) const {
    const std::optional<Error> error = attempt(work);
    if (!error) return std::nullopt;
    return attempt([&] { fail(error->code(), "cannot {} '{}': {}", verb_, path_, error->what()); });
  }

  /// `work(vote)` may add to what the ranks must agree on. Returns the flags of all.
  template <class Work>
  std::uint64_t together(Work work) const {
    Vote vote = {Vote::kFile, {}, fingerprint(path_)[0] + fingerprint(verb_)[0]};
    vote.error = alone([&] { work(vote); });
    const Agreement agreement = session_.calls().agree(vote);
    if (!agreement.same_subject)
      refuse(
          "the ranks passed different paths, layouts, element types or options; all must pass the "
          "same");
    return agreement.flags;
  }

  void meet() const {
    together([&](Vote& /*vote*/) { check_path(); });
  }
  void check_path() const {
    if (path_.find('\0') != std::string::npos) refuse("the path has a null character");
  }

  /// Checks this rank's arguments. Returns the bit of the order in which it stores its array.
  std::uint64_t check(Vote& vote, ElementType type, const RawView& view, const FileOptions& options,
                      bool is_written) const {
    check_path();
    if (options.offset && (*options.offset < 0 || *options.offset > planning::kMaxBytes))
      refuse("the offset is {}; it must be from 0 to {}", *options.offset, planning::kMaxBytes);
    if (!options.shape.empty() && !options.offset) refuse("a shape is only for raw elements");
    const Layout& layout = view.layout;
    layout.validate();
    const Layout whole = Layout::split(layout.shape(), std::vector(layout.axis_count(), 1));
    if (options.missing != Missing::error && (is_written || options.missing != Missing::zero))
      refuse("only saving can do anything about missing elements, and only write zeros");
    Transform transform = is_written ? Transform{whole, layout} : Transform{layout, whole};
    transform.missing = options.missing;
    const ElementType stored = options.type.value_or(type);
    (is_written ? Conversion(stored, type) : Conversion(type, stored)).validate();
    planning::validate({&transform, 1}, session_.communicator().size(),
                       std::max(type.bytes, stored.bytes));

    Encoder encoder;
    encoder.add_all(options.start);
    encoder.add_all(options.shape);
    encoder.add_all(std::array<Index, 4>{options.offset.value_or(-1),
                                         options.offset ? static_cast<int>(options.order) : 0,
                                         options.type ? 1 : 0, static_cast<int>(options.missing)});
    vote.subject =
        mix(hash_type(hash_type(planning::hash_layout(vote.subject, layout), type), stored),
            fingerprint(encoder.bytes())[0]);

    if (view.rank != session_.communicator().rank())
      refuse("the view is for rank {}, but this is rank {}", view.rank,
             session_.communicator().rank());
    const Share share(layout, view.rank, type.bytes,
                      is_written ? planning::Zone::both : planning::Zone::box);
    Storage storage(share);
    storage.bind(view);
    if (is_written) storage.require_distinct(view);
    const auto patch = std::ranges::find_if_not(storage.patches(), &Patch::empty);
    if (patch == storage.patches().end() || layout.axis_count() == 1) return 0;
    return bit_of(std::abs(patch->stride[0]) < std::abs(patch->stride[patch->axes - 1])
                      ? Order::column_major
                      : Order::row_major);
  }
  static std::uint64_t bit_of(Order order) { return order == Order::column_major ? 1 : 2; }

  /// What the first rank's `make()` gives.
  template <class Make>
  std::string from_first(Make make) const {
    std::string text;
    together([&](Vote& /*vote*/) {
      if (is_first()) text = make();
    });
    session_.communicator().broadcast(text, 0);
    return text;
  }

  /// For ranks that have met. All that this call reads comes from the one version that it gives.
  const OpenFile& open_to_read(OpenFile& file) const {
    if (session_.held_file && session_.held_file->path() == path_) return *session_.held_file;
    if (const auto error = alone([&] { file.open(session_.communicator(), path_); }))
      throw Error(*error);
    return file;
  }

  NpyHeader read_header(const OpenFile& file) const {
    const std::string text = from_first([&] {
      const std::string start = file.get().read_text(0, kMostHeaderBytes);
      return start.substr(0, parse_npy(start).offset);
    });
    NpyHeader header;
    together([&](Vote& /*vote*/) { header = parse_npy(text); });
    return header;
  }

  enum class Way { to_file, from_file };

  /// `types` go the way of the data. A rank that needs the file calls `open()` for it.
  template <class Open>
  void move(Way way, Open open, const Extract& extract, Conversion types, const RawView& local,
            std::span<const Swap> swaps, const FileOptions& options) const {
    const bool reads = way == Way::from_file;
    LocalPlan::Place place = session_.place();
    place.leaves_spare_bytes = true;
    std::optional<Slabs> slabs;
    const File* file = nullptr;
    Buffer buffer;
    const auto& list = local.layout.distribution().list;
    std::shared_ptr<const planning::IndexList::Sorted> sorted;  // Kept for all rounds.
    together([&](Vote& /*vote*/) {
      if (list) sorted = list->sorted();
      slabs.emplace(extract, place.ranks,
                    std::min(spare_bytes_of(place.workspace_bytes), kMostSlabBytes));
      if (slabs->slab(place.rank, 0).empty() && !is_first()) return;
      buffer = Buffer(slabs->buffer_bytes());
      if ((file = &open())->size() < end_of(extract)) {
        fail(ErrorCode::file, "it is too short: it has {} bytes, and its {} array needs {}",
             file->size(), shape_text(extract.whole), end_of(extract));
      }
    });

    // No round writes all of the target, so its executions leave the pages alone.
    const Settings& settings = session_.settings();
    NewPages pages(settings.own.page_advice);
    std::optional<Error> error;
    if (reads) {
      error = alone([&] {
        const Share share(local.layout, place.rank, types.to.bytes);
        Storage target(share);
        target.bind(local);
        add_solid_ranges(target, pages);
      });
    }
    for (Index round = 0; round < slabs->rounds(); ++round) {
      pages.map_some(settings.own.info.whose_threads, settings.threads);
      const auto transfer = [&](Index in_file, Index in_buffer, Index bytes) {
        const std::span stretch(buffer.data() + in_buffer, bytes);
        reads ? file->read(in_file, stretch) : file->write(in_file, stretch);
        swap_bytes(stretch, extract.element_bytes, swaps);
      };
      const planning::Region own = slabs->slab(place.rank, round);
      std::optional<LocalPlan> plan;
      RawOperands operands;
      Transform transform;
      Matches matches;
      const auto place_slabs = [&] {
        std::vector<planning::Region> boxes(place.ranks);
        for (int rank = 0; rank < place.ranks; ++rank) boxes[rank] = slabs->slab(rank, round);
        const RawView slab = {.layout = planning::make_boxes(extract.shape, boxes),
                              .rank = place.rank,
                              .data = buffer.data(),
                              .stride_count = local.layout.axis_count(),
                              .strides = slabs->strides()};
        operands = {reads ? slab : local, reads ? local : slab};
        transform = {.source = operands.source.layout,
                     .target = operands.target.layout,
                     .missing = reads ? Missing::keep : options.missing};
      };
      const auto prepare = [&] {
        plan.emplace(std::span(&transform, 1), types, std::nullopt, round, place,
                     std::move(matches));
        const Index bytes = slabs->buffer_bytes() * place.ranks;
        if (list) plan->set_bytes(bytes, bytes);
        if (reads) slabs->for_each_stretch(own, transfer);
      };
      if (!error) error = alone(place_slabs);
      if (list) {
        session_.calls().agree({Vote::kFile, error});
        error = alone([&] {
          matches = match_lists(session_.communicator(), {&transform, 1}, types, place.hosts);
        });
      }
      if (!error) error = alone(prepare);
      const OperandsOf given = [&](size_t /*member*/) -> const RawOperands& { return operands; };
      session_.execute(
          {.local = plan ? &*plan : nullptr, .count = 1, .operands = &given, .error = error});
      if (!reads) error = alone([&] { slabs->for_each_stretch(own, transfer); });
    }
    if (reads) return;
    if (!error && file != nullptr) error = alone([&] { file->flush(options.sync); });
    session_.calls().agree({Vote::kFile, error});
  }

 private:
  Session& session_;
  std::string_view verb_;
  const std::string& path_;
};

/// The part of a file's array that a layout takes.
Extract extract_for(const Layout& layout, const FileHeader& header, const Shape& start) {
  Extract extract = {header.shape,      start,        layout.shape(), header.order,
                     header.type.bytes, header.offset};
  if (start.empty()) {
    Shape unwindowed;
    for (int d = 0; d < layout.axis_count(); ++d)
      unwindowed.push_back(layout.distribution().axes[d].extent());
    if (header.shape != extract.shape && header.shape != unwindowed) {
      refuse("its array has the shape {}, but the layout has {}; a window needs a start",
             planning::tuple_text(header.shape), planning::tuple_text(extract.shape));
    }
    extract.start = header.shape == extract.shape ? Shape(extract.shape.size()) : layout.start();
  }
  bool fits =
      extract.start.size() == extract.shape.size() && header.shape.size() == extract.shape.size();
  for (size_t d = 0; fits && d < extract.shape.size(); ++d)
    fits = extract.start[d] >= 0 && header.shape[d] >= extract.shape[d] &&
           extract.start[d] <= header.shape[d] - extract.shape[d];
  if (!fits) {
    refuse("the {} window at {} does not lie inside its array, of the shape {}",
           shape_text(extract.shape), planning::index_text(extract.start),
           planning::tuple_text(header.shape));
  }
  end_of(extract);
  return extract;
}

}  // namespace
}  // namespace runtime

FileHeader Context::read_header(const std::string& path) {
  const runtime::Transfer transfer(*session_, "load", path);
  transfer.meet();
  runtime::OpenFile file;
  return transfer.read_header(transfer.open_to_read(file));
}

void detail::hold_file(const Context& context, const char* path) {
  runtime::Session& session = context.session();
  session.held_file.reset();
  if (path == nullptr) return;
  std::string name;
  std::shared_ptr<runtime::OpenFile> file;
  const std::optional<Error> fault = runtime::attempt([&] {
    name = path;
    file = std::make_shared<runtime::OpenFile>();
  });
  if (fault) context.refuse(*fault);
  const runtime::Transfer transfer(session, "load", name);
  transfer.meet();
  transfer.open_to_read(*file);
  session.held_file = std::move(file);
}

void Context::save(const std::string& path, ElementType type, const RawView& local,
                   const FileOptions& options) {
  using runtime::Transfer;
  using runtime::Vote;
  const Transfer transfer(*session_, "save", path);
  const std::uint64_t orders = transfer.together([&](Vote& vote) {
    if (!options.start.empty() || !options.shape.empty())
      relayout::refuse("a start and a shape are only for loading");
    vote.flags = transfer.check(vote, type, local, options, false);
  });
  const Order order = options.offset                                    ? options.order
                      : orders == Transfer::bit_of(Order::column_major) ? Order::column_major
                                                                        : Order::row_major;
  const Conversion types(type, options.type.value_or(type));
  runtime::Extract extract;
  transfer.together([&](Vote& /*vote*/) {
    const Shape shape = local.layout.shape();
    extract = {shape, Shape(shape.size()), shape,
               order, types.to.bytes,      options.offset.value_or(0)};
  });
  std::optional<runtime::Replacement> replacement;
  // The first rank tells its header's length, and the name.
  const std::string told = transfer.from_first([&] {
    const std::string header =
        options.offset ? "" : runtime::npy_header(extract.shape, order, types.to, options.descr);
    const Index shift = std::ssize(header);
    replacement.emplace(path, header,
                        planning::Range{extract.offset + shift, runtime::end_of(extract) + shift},
                        options.offset.has_value());
    return fmt::format("{} {}", header.size(), replacement->path());
  });
  extract.offset += std::stoll(told);
  std::optional<runtime::File> file;
  const auto open = [&]() -> const runtime::File& {
    return file.emplace(told.substr(told.find(' ') + 1), O_WRONLY);
  };
  transfer.move(Transfer::Way::to_file, open, extract, types, local, {}, options);
  transfer.together([&](Vote& /*vote*/) {
    if (replacement) replacement->commit(options.sync);
  });
}

void Context::load(const std::string& path, ElementType type, const RawView& out,
                   const FileOptions& options) {
  using runtime::Vote;
  const runtime::Transfer transfer(*session_, "load", path);
  transfer.together([&](Vote& vote) { transfer.check(vote, type, out, options, true); });
  runtime::OpenFile own;
  const runtime::OpenFile& file = transfer.open_to_read(own);
  runtime::NpyHeader header = options.offset ? runtime::NpyHeader() : transfer.read_header(file);
  runtime::Extract extract;
  transfer.together([&](Vote& /*vote*/) {
    if (options.offset) {
      header = {{options.shape.empty() ? out.layout.shape() : options.shape, options.order,
                 options.type.value_or(type), "", *options.offset}};
    }
    // An opaque type takes any bytes, and ml_dtypes writes its bfloat16 as one.
    const bool is_bytes = type.kind == ElementType::Kind::opaque ||
                          (type == ElementType::of<BFloat16>() && header.descr.ends_with("V2'"));
    if (is_bytes && header.type.bytes == type.bytes) header.type = type;
    if (options.type && *options.type != header.type)
      relayout::refuse("it holds {}, not {}", runtime::name_of(header.type),
                       runtime::name_of(*options.type));
    Conversion(header.type, type).validate();
    extract = runtime::extract_for(out.layout, header, options.start);
  });
  transfer.move(
      runtime::Transfer::Way::from_file, [&]() -> const runtime::File& { return file.get(); },
      extract, {header.type, type}, out, header.swaps, options);
}

}  // namespace relayout
