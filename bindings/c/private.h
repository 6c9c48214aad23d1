#pragma once

#include <relayout/relayout.h>

/* What the Fortran module and the Python package use of the C library beyond its API. It is not
 * installed, and may change with any release. */

#ifdef __cplusplus
extern "C" {
#endif

/* This thread's messages count axes, indices and members from `first`. Returns the earlier value.
 */
RELAYOUT_EXPORT int relayout_private_count_from(int first);

/* As relayout_reshard, but it gives RELAYOUT_CANCELLED if the ranks passed different arguments. */
RELAYOUT_EXPORT int relayout_private_reshard(relayout_context* context, relayout_type type,
                                             const relayout_transform_t* transform,
                                             const relayout_view_t* local,
                                             const relayout_view_t* out);

/* As relayout_reshard, for `count` transforms that have their own types. */
RELAYOUT_EXPORT int relayout_private_reshard_batch(relayout_context* context, int count,
                                                   const relayout_transform_t* batch,
                                                   const relayout_view_t* locals,
                                                   const relayout_view_t* outs);

/* How many calls have failed because the ranks passed different arguments. */
RELAYOUT_EXPORT int64_t relayout_private_disagreements(const relayout_context* context);

/* 1 or 0. */
RELAYOUT_EXPORT int relayout_private_is_numbered(const relayout_layout* layout);

/* The context that a file has kept. */
RELAYOUT_EXPORT relayout_context* relayout_private_file_context(relayout_file* file);

#ifdef __cplusplus
}
#endif
