#include "bindings/c/collective.hpp"
#include "bindings/c/private.h"

using namespace relayout;
using c::required;

namespace {

enum class Direction { save, load };

/// Calls `run(the file's context)`, which returns a status.
template <class Run>
int on_file(relayout_file* file, Run run) {
  return file != nullptr ? run(&file->ranks) : c::status_of([] { refuse("the file is not open"); });
}

FileOptions file_options_of(const relayout_file_options_t* options, int axes) {
  const relayout_file_options_t given = c::sized(options, "the options");
  const auto by_axis = [&](const int64_t* values) {
    return c::list(values, values != nullptr ? axes : 0, "a list");
  };
  if (given.raw == 0 && given.offset != 0) refuse("an offset is only for raw elements");
  return {.start = by_axis(given.start),
          .descr = given.descr != nullptr ? given.descr : "",
          .sync = given.sync != 0,
          .offset = given.raw != 0 ? std::optional(given.offset) : std::nullopt,
          .order = c::order_of(given.order),
          .shape = by_axis(given.shape),
          .missing = static_cast<Missing>(given.missing),
          .name = given.name != nullptr ? given.name : "",
          .reversed = given.reversed != 0,
          .byte_order = static_cast<ByteOrder>(given.byte_order)};
}

/// On an open file, or without one on a path.
int transfer(Direction direction, relayout_context* handle, relayout_file* open, const char* path,
             relayout_type type, const relayout_layout* layout, const relayout_view_t* view,
             const relayout_file_options_t* options) {
  const bool saves = direction == Direction::save;
  std::string place;
  ElementType own;
  RawView local;
  FileOptions chosen;
  const auto prepare = [&](c::Resolver& resolve) {
    if (open == nullptr) place = &required(path, "path");
    const Conversion types = c::conversion_of(type);
    own = saves ? types.from : types.to;
    local =
        c::single_view(saves ? "source" : "target", resolve(layout), handle->context.rank(), view);
    chosen = file_options_of(options, local.layout.axis_count());
    if (types.from != types.to) chosen.type = saves ? types.to : types.from;
  };
  return c::collectively(handle, prepare, [&](Context& context) {
    if (open != nullptr)
      return saves ? open->file->save(own, local, chosen) : open->file->load(own, local, chosen);
    saves ? context.save(place, own, local, chosen) : context.load(place, own, local, chosen);
  });
}

/// `read(text)` gives the header for a path or a name.
template <class Read>
int give_header(relayout_context* context, const char* text, relayout_file_header_t* header,
                Read read) {
  std::string copy;
  const auto prepare = [&](c::Resolver& /*resolve*/) {
    copy = &required(text, "path");
    c::check_size(required(header, "header"), "the header");
  };
  return c::collectively(context, prepare, [&](Context& /*ranks*/) {
    FileHeader found = read(copy);
    if (found.shape.size() > kMaxAxes)
      refuse("cannot load '{}': its array has {} axes; the most is {}", text, found.shape.size(),
             kMaxAxes);
    c::give(header, "the header",
            {0,
             static_cast<int>(found.shape.size()),
             found.order == Order::row_major ? RELAYOUT_ROW_MAJOR : RELAYOUT_COLUMN_MAJOR,
             {},
             c::code_of(found.type),
             found.offset,
             (context->descr = std::move(found.descr)).c_str()});
    std::ranges::copy(found.shape, header->shape);
  });
}

}  // namespace

int relayout_save(relayout_context* context, const char* path, relayout_type type,
                  const relayout_view_t* local, const relayout_layout* layout,
                  const relayout_file_options_t* options) {
  return transfer(Direction::save, context, nullptr, path, type, layout, local, options);
}

int relayout_load(relayout_context* context, const char* path, relayout_type type,
                  const relayout_layout* layout, const relayout_view_t* out,
                  const relayout_file_options_t* options) {
  return transfer(Direction::load, context, nullptr, path, type, layout, out, options);
}

int relayout_read_header(relayout_context* context, const char* path,
                         relayout_file_header_t* header) {
  return give_header(context, path, header,
                     [&](const std::string& place) { return context->context.read_header(place); });
}

int relayout_open(relayout_context* context, const char* path, const char* mode,
                  relayout_file** file) {
  std::string place;
  std::unique_ptr<relayout_file> made;
  const auto prepare = [&](c::Resolver& /*resolve*/) {
    required(file, "file") = nullptr;
    place = &required(path, "path");
    required(mode, "mode");
    made = std::make_unique<relayout_file>(context->context);
  };
  return c::collectively(context, prepare, [&](Context& ranks) {
    made->file = ranks.open(place, mode);
    *file = made.release();
  });
}

int relayout_file_save(relayout_file* file, relayout_type type, const relayout_view_t* local,
                       const relayout_layout* layout, const relayout_file_options_t* options) {
  return on_file(file, [&](relayout_context* ranks) {
    return transfer(Direction::save, ranks, file, nullptr, type, layout, local, options);
  });
}

int relayout_file_load(relayout_file* file, relayout_type type, const relayout_layout* layout,
                       const relayout_view_t* out, const relayout_file_options_t* options) {
  return on_file(file, [&](relayout_context* ranks) {
    return transfer(Direction::load, ranks, file, nullptr, type, layout, out, options);
  });
}

int relayout_file_read_header(relayout_file* file, const char* name,
                              relayout_file_header_t* header) {
  return on_file(file, [&](relayout_context* ranks) {
    return give_header(ranks, name != nullptr ? name : "", header, [&](const std::string& dataset) {
      return file->file->read_header(dataset);
    });
  });
}

int relayout_file_names(relayout_file* file, int64_t* count, const char* const** names) {
  const auto prepare = [&](c::Resolver& /*resolve*/) {
    required(count, "count");
    required(names, "names");
  };
  const auto run = [&](Context& ranks) {
    file->names = file->file->names();
    const auto fault = runtime::attempt([&] { file->name_list.resize(file->names.size()); });
    fault ? ranks.refuse(*fault) : ranks.meet();
    std::ranges::transform(file->names, file->name_list.begin(), &std::string::c_str);
    *count = std::ssize(file->names);
    *names = file->name_list.data();
  };
  return on_file(file,
                 [&](relayout_context* ranks) { return c::collectively(ranks, prepare, run); });
}

int relayout_file_close(relayout_file* file) {
  return c::status_of([&] { required(file, "file").file->close(); });
}

void relayout_file_free(relayout_file* file) { delete file; }

relayout_context* relayout_private_file_context(relayout_file* file) { return &file->ranks; }
