// The C functions whose messages may name an axis, an index or a member, as Fortran calls them.

#include "counting.hpp"

namespace {

template <class Function, class... Arguments>
auto from_one(Function function, Arguments... arguments) {
  const relayout::fortran::CountingFromOne counting;
  return function(arguments...);
}

}  // namespace

extern "C" {

relayout_layout* relayout_fortran_split(int axes, const int64_t* shape, const int* grid,
                                        const int* ranks) {
  return from_one(relayout_split, axes, shape, grid, ranks);
}

relayout_layout* relayout_fortran_block_cyclic(int axes, const int64_t* shape, const int64_t* block,
                                               const int* grid,
                                               const relayout_cyclic_options_t* options) {
  return from_one(relayout_block_cyclic, axes, shape, block, grid, options);
}

relayout_layout* relayout_fortran_tiled(int axes, const int* blocks, const int64_t* splits,
                                        const int* owners) {
  return from_one(relayout_tiled, axes, blocks, splits, owners);
}

relayout_layout* relayout_fortran_boxes(int axes, const int64_t* shape, int count,
                                        const int64_t* corners, const int* owners) {
  return owners != nullptr ? from_one(relayout_numbered_boxes, axes, shape, count, corners, owners)
                           : from_one(relayout_boxes, axes, shape, count, corners);
}

relayout_layout* relayout_fortran_with_rim(const relayout_layout* layout, int count,
                                           const int64_t* low, const int64_t* high,
                                           const int* periodic) {
  return from_one(relayout_with_rim, layout, count, low, high, periodic);
}

relayout_layout* relayout_fortran_window(const relayout_layout* whole, int axes,
                                         const int64_t* start, const int64_t* shape) {
  return from_one(relayout_window, whole, axes, start, shape);
}

int relayout_fortran_owner(const relayout_layout* layout, const int64_t* index, int* owner) {
  return from_one(relayout_owner, layout, index, owner);
}

int relayout_fortran_local_indices(const relayout_layout* layout, int rank, int axis,
                                   int64_t* indices) {
  return from_one(relayout_local_indices, layout, rank, axis, indices);
}

int relayout_fortran_make_layout(relayout_context* context, int axes, const int64_t* shape,
                                 const relayout_own_part_t* own, relayout_layout** layout) {
  return from_one(relayout_make_layout, context, axes, shape, own, layout);
}

int relayout_fortran_make_plan(relayout_context* context, relayout_type type, int count,
                               const relayout_transform_t* batch,
                               const relayout_plan_options_t* options, relayout_plan** plan) {
  return from_one(relayout_make_plan, context, type, count, batch, options, plan);
}

int relayout_fortran_find_summary(int ranks, relayout_type type, int count,
                                  const relayout_transform_t* batch,
                                  const relayout_plan_options_t* options,
                                  relayout_summary_t* summary) {
  return from_one(relayout_find_summary, ranks, type, count, batch, options, summary);
}

int relayout_fortran_request_test(relayout_request* request, int* over) {
  return from_one(relayout_request_test, request, over);
}

int relayout_fortran_request_wait(relayout_request* request) {
  return from_one(relayout_request_wait, request);
}
}
