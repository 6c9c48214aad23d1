#include "bindings/c/collective.hpp"
#include "bindings/c/private.h"
#include "runtime/session/for_bindings.hpp"

using namespace relayout;
using c::required;

namespace {

enum class Direction { save, load };

int transfer(Direction direction, relayout_context* handle, const char* path, relayout_type type,
             const relayout_layout* layout, const relayout_view_t* view,
             const relayout_file_options_t* options) {
  const bool saves = direction == Direction::save;
  std::string name;
  ElementType own;
  RawView local;
  FileOptions chosen;
  const auto prepare = [&](c::Resolver& resolve) {
    name = &required(path, "path");
    const Conversion types = c::conversion_of(type);
    const relayout_file_options_t given = c::sized(options, "the options");
    own = saves ? types.from : types.to;
    local =
        c::single_view(saves ? "source" : "target", resolve(layout), handle->context.rank(), view);
    const auto by_axis = [&](const int64_t* values) {
      return c::list(values, values != nullptr ? local.layout.axis_count() : 0, "a list");
    };
    chosen = {.start = by_axis(given.start),
              .descr = given.descr != nullptr ? given.descr : "",
              .sync = given.sync != 0,
              .order = c::order_of(given.order),
              .shape = by_axis(given.shape),
              .missing = static_cast<Missing>(given.missing)};
    if (types.from != types.to) chosen.type = saves ? types.to : types.from;
    if (given.raw != 0) chosen.offset = given.offset;
    if (given.raw == 0 && given.offset != 0) refuse("an offset is only for raw elements");
  };
  return c::collectively(handle, prepare, [&](Context& context) {
    saves ? context.save(name, own, local, chosen) : context.load(name, own, local, chosen);
  });
}

}  // namespace

int relayout_save(relayout_context* context, const char* path, relayout_type type,
                  const relayout_view_t* local, const relayout_layout* layout,
                  const relayout_file_options_t* options) {
  return transfer(Direction::save, context, path, type, layout, local, options);
}

int relayout_load(relayout_context* context, const char* path, relayout_type type,
                  const relayout_layout* layout, const relayout_view_t* out,
                  const relayout_file_options_t* options) {
  return transfer(Direction::load, context, path, type, layout, out, options);
}

int relayout_private_hold_file(relayout_context* context, const char* path) {
  return c::status_of([&] { detail::hold_file(required(context, "context").context, path); });
}

int relayout_read_header(relayout_context* context, const char* path,
                         relayout_file_header_t* header) {
  std::string name;
  const auto prepare = [&](c::Resolver& /*resolve*/) {
    name = &required(path, "path");
    c::check_size(required(header, "header"), "the header");
  };
  return c::collectively(context, prepare, [&](Context& ranks) {
    FileHeader found = ranks.read_header(name);
    if (found.shape.size() > kMaxAxes)
      refuse("cannot load '{}': its array has {} axes; the most is {}", path, found.shape.size(),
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
