#pragma once

/* Relayout for C. It follows the C++ API, whose headers say more about each notion.
 *
 * A function that can fail returns a status, and leaves a message for relayout_error_message. A
 * collective one returns the same on every rank, with all targets untouched. Indices start at 0.
 * The structures never change; a later release adds new ones. */

#include <mpi.h>
#include <relayout/export.h>

/* NOLINTBEGIN(modernize-*,readability-identifier-naming) */
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
  RELAYOUT_OK = 0,
  RELAYOUT_INVALID_ARGUMENT = 1,
  RELAYOUT_LIMIT_EXCEEDED = 2,
  RELAYOUT_OUT_OF_MEMORY = 3,
  RELAYOUT_PLANNER_UNAVAILABLE = 4,
  RELAYOUT_MPI_ERROR = 5,
  RELAYOUT_CANCELLED = 6,
  RELAYOUT_INTERNAL_ERROR = 7
};
enum { RELAYOUT_F32, RELAYOUT_F64, RELAYOUT_C64, RELAYOUT_C128, RELAYOUT_I32, RELAYOUT_I64 };
enum { RELAYOUT_COLUMN_MAJOR, RELAYOUT_ROW_MAJOR };
enum { RELAYOUT_FROM_BLACS = 2 };
enum { RELAYOUT_IDENTITY, RELAYOUT_TRANSPOSE, RELAYOUT_CONJUGATE_TRANSPOSE, RELAYOUT_CONJUGATE };
enum { RELAYOUT_MAX_AXES = 8 };
enum { RELAYOUT_ALL, RELAYOUT_UPPER, RELAYOUT_LOWER };
enum {
  RELAYOUT_RELABEL_NONE,
  RELAYOUT_RELABEL_GREEDY,
  RELAYOUT_RELABEL_OPTIMAL,
  RELAYOUT_RELABEL_FASTEST
};

typedef struct relayout_layout relayout_layout;
typedef struct relayout_context relayout_context;
typedef struct relayout_plan relayout_plan;
typedef struct relayout_request relayout_request;
typedef struct relayout_topology relayout_topology;

/* Why this thread's last failed call failed. Valid until its next failure. */
RELAYOUT_EXPORT const char* relayout_error_message(void);
RELAYOUT_EXPORT const char* relayout_version(void);

/* Layouts. Bad arguments do not make their creation fail: they are reported by planning, on every
 * rank, or at once by relayout_layout_validate and the queries. */

/* `ranks` fills the process grid in `grid_order`; NULL means 0, 1, 2, ... */
RELAYOUT_EXPORT int relayout_layout_block_cyclic(int64_t rows, int64_t cols, int64_t block_rows,
                                                 int64_t block_cols, int grid_rows, int grid_cols,
                                                 int grid_order, const int* ranks,
                                                 int first_owner_row, int first_owner_col,
                                                 relayout_layout** layout);
/* From a ScaLAPACK descriptor of 9 or 11 entries. Its leading dimension is not used.
 *
 * With RELAYOUT_FROM_BLACS as `grid_order`, the grid is that of the descriptor's BLACS context, in
 * the ranks of whichever context plans with it. A process outside the grid has -1 there, and learns
 * the rest from the others. `grid_rows` and `grid_cols` may be 0. If they are not, they give a grid
 * that is filled by rows, for a descriptor whose context is no grid on any rank.
 *
 * With another order, the grid is as given, and BLACS is not asked. */
RELAYOUT_EXPORT int relayout_layout_from_descriptor(const int* descriptor, int grid_rows,
                                                    int grid_cols, int grid_order, const int* ranks,
                                                    relayout_layout** layout);
/* Each list of splits has one entry more than there are blocks. `owners` goes row by row. */
RELAYOUT_EXPORT int relayout_layout_grid(int block_rows, const int64_t* row_splits, int block_cols,
                                         const int64_t* col_splits, const int* owners,
                                         relayout_layout** layout);
/* A layout that planning refuses with this message, for a rank that found a fault of its own. */
RELAYOUT_EXPORT int relayout_layout_invalid(const char* why, relayout_layout** layout);
RELAYOUT_EXPORT int relayout_layout_submatrix(const relayout_layout* whole, int64_t row,
                                              int64_t col, int64_t rows, int64_t cols,
                                              relayout_layout** layout);
/* Plans do not need the layouts that they were made from. NULL is allowed. */
RELAYOUT_EXPORT void relayout_layout_free(relayout_layout* layout);

typedef struct {
  int64_t row, col;             /* Its place in the grid of blocks. */
  int64_t first_row, first_col; /* In the whole matrix. */
  int64_t rows, cols;
} relayout_block;

RELAYOUT_EXPORT int relayout_layout_validate(const relayout_layout* layout);
RELAYOUT_EXPORT int relayout_layout_size(const relayout_layout* layout, int64_t* rows,
                                         int64_t* cols);
RELAYOUT_EXPORT int relayout_layout_owner(const relayout_layout* layout, int64_t row, int64_t col,
                                          int* owner);
/* The shape of a rank's local array, and the index in the whole matrix of each row and column of
 * it. */
RELAYOUT_EXPORT int relayout_layout_local_size(const relayout_layout* layout, int rank,
                                               int64_t* rows, int64_t* cols);
RELAYOUT_EXPORT int relayout_layout_local_indices(const relayout_layout* layout, int rank,
                                                  int64_t* rows, int64_t* cols);
/* Sets `count` to the number of a rank's blocks, and fills in the first `capacity` of them. */
RELAYOUT_EXPORT int relayout_layout_blocks(const relayout_layout* layout, int rank,
                                           int64_t capacity, relayout_block* blocks,
                                           int64_t* count);

/* Arrays of 1 to RELAYOUT_MAX_AXES axes. A list has an entry for each axis, unless it says
 * otherwise. Those of two axes are matrices too. */

/* `ranks` fills the grid in C order. It and `first_owner` may be NULL. */
RELAYOUT_EXPORT int relayout_layout_cyclic(int axes, const int64_t* shape, const int64_t* block,
                                           const int* grid, const int* ranks,
                                           const int64_t* first_owner, relayout_layout** layout);
/* `splits` has the blocks[d] + 1 splits of each axis d, one list after the other. `owners` has one
 * for each block, in C order. */
RELAYOUT_EXPORT int relayout_layout_tiled(int axes, const int* blocks, const int64_t* splits,
                                          const int* owners, relayout_layout** layout);
/* Even parts, of which the first may be one longer. Ranks take them in C order. */
RELAYOUT_EXPORT int relayout_layout_split(int axes, const int64_t* shape, const int* grid,
                                          relayout_layout** layout);
/* For each of `count` ranks, `corners` has the start of its box on each axis, and then the stop on
 * each. A target's boxes may overlap. A source's must be equal or apart. */
RELAYOUT_EXPORT int relayout_layout_boxes(int axes, const int64_t* shape, int count,
                                          const int64_t* corners, relayout_layout** layout);
RELAYOUT_EXPORT int relayout_layout_subarray(const relayout_layout* whole, int axes,
                                             const int64_t* start, const int64_t* shape,
                                             relayout_layout** layout);
/* With copies: of `count` ranks, rank r holds what rank originals[r] holds in `single`. */
RELAYOUT_EXPORT int relayout_layout_replicated(const relayout_layout* single, int count,
                                               const int* originals, relayout_layout** layout);

/* `shape` has room for RELAYOUT_MAX_AXES. */
RELAYOUT_EXPORT int relayout_layout_shape(const relayout_layout* layout, int* axes, int64_t* shape);
/* The lowest rank that holds it, or -1. */
RELAYOUT_EXPORT int relayout_layout_owner_of(const relayout_layout* layout, const int64_t* index,
                                             int* owner);
/* The shape of a rank's local array, the box around it, and the index in the whole array of each of
 * its indices on one axis. */
RELAYOUT_EXPORT int relayout_layout_local_shape(const relayout_layout* layout, int rank,
                                                int64_t* shape);
RELAYOUT_EXPORT int relayout_layout_box(const relayout_layout* layout, int rank, int64_t* start,
                                        int64_t* stop);
RELAYOUT_EXPORT int relayout_layout_axis_indices(const relayout_layout* layout, int rank, int axis,
                                                 int64_t* indices);

/* Contexts. Collective. `planner` is the daemon's address, "" for none, or NULL for
 * RELAYOUT_PLANNER. `workspace_bytes` is 0 for the default. The other options come from the
 * environment. */

RELAYOUT_EXPORT int relayout_context_create(MPI_Comm communicator, const char* planner,
                                            int64_t workspace_bytes, relayout_context** context);
/* The same, from a Fortran handle. */
RELAYOUT_EXPORT int relayout_context_create_f(MPI_Fint communicator, const char* planner,
                                              int64_t workspace_bytes, relayout_context** context);
/* Its plans stay usable. NULL is allowed. */
RELAYOUT_EXPORT void relayout_context_free(relayout_context* context);
RELAYOUT_EXPORT int relayout_context_rank(const relayout_context* context, int* rank, int* size);
RELAYOUT_EXPORT int relayout_context_workspace(const relayout_context* context, int64_t* bytes,
                                               int64_t* limit);

/* Plans. */

typedef struct {
  const relayout_layout* source;
  const relayout_layout* target;
  int op;
  int triangle; /* RELAYOUT_UPPER keeps col - row >= diagonal, RELAYOUT_LOWER <= diagonal. */
  int64_t diagonal;
} relayout_transform;

typedef struct {
  int64_t total_bytes, remote_bytes_before, remote_bytes_after;
  double cost_before, cost_after;
  int from_daemon, cached;
} relayout_summary;

/* Plans with no MPI and no daemon. `relabeling` has room for `ranks` entries. */
RELAYOUT_EXPORT int relayout_find_relabeling(int type, int count, const relayout_transform* batch,
                                             int ranks, int relabel, int* relabeling,
                                             relayout_summary* summary);

/* Collective. `profile` names a topology profile of the daemon, or is NULL. */
RELAYOUT_EXPORT int relayout_plan_create(relayout_context* context, int type, int count,
                                         const relayout_transform* batch, int relabel,
                                         const char* profile, relayout_plan** plan);
RELAYOUT_EXPORT void relayout_plan_free(relayout_plan* plan);
/* `relabeling` has room for an entry a rank. Either may be NULL. */
RELAYOUT_EXPORT int relayout_plan_summary(const relayout_plan* plan, int* relabeling,
                                          relayout_summary* summary);
/* A member's source layout, and where its target must be placed. The caller frees them. */
RELAYOUT_EXPORT int relayout_plan_source(const relayout_plan* plan, int member,
                                         relayout_layout** layout);
RELAYOUT_EXPORT int relayout_plan_target(const relayout_plan* plan, int member,
                                         relayout_layout** layout);
/* The ranks in relabeled order. Collective the first time. The plan owns it. */
RELAYOUT_EXPORT int relayout_plan_communicator(const relayout_plan* plan, MPI_Comm* communicator);
RELAYOUT_EXPORT int relayout_plan_communicator_f(const relayout_plan* plan, MPI_Fint* communicator);
/* The same, but collective each time, and the caller frees it. */
RELAYOUT_EXPORT int relayout_plan_new_communicator_f(const relayout_plan* plan,
                                                     MPI_Fint* communicator);

/* Topologies and times. */

/* From a file, or from such a file's text: JSON, or one of Slurm's forms. Not collective. They need
 * a build with the daemon. Plans do not need the topology that they were made with. */
RELAYOUT_EXPORT int relayout_topology_read(const char* path, relayout_topology** topology);
RELAYOUT_EXPORT int relayout_topology_parse(const char* text, relayout_topology** topology);
RELAYOUT_EXPORT void relayout_topology_free(relayout_topology* topology);

/* Any pointer may be NULL. */
typedef struct {
  int relabel;
  const char* profile;
  const relayout_topology* topology;
  const char* hosts; /* A name for each rank, with commas between. A context knows its own. */
} relayout_options;

/* `known` is 1 with a topology, and for RELAYOUT_RELABEL_FASTEST. No relabeling beats the bound. */
typedef struct {
  double time_before_s, time_after_s, time_bound_s;
  int known;
} relayout_prediction;

/* As relayout_find_relabeling and relayout_plan_create. Any of the three results may be NULL. */
RELAYOUT_EXPORT int relayout_find_relabeling_with(int type, int count,
                                                  const relayout_transform* batch, int ranks,
                                                  const relayout_options* options, int* relabeling,
                                                  relayout_summary* summary,
                                                  relayout_prediction* prediction);
RELAYOUT_EXPORT int relayout_plan_create_with(relayout_context* context, int type, int count,
                                              const relayout_transform* batch,
                                              const relayout_options* options,
                                              relayout_plan** plan);
RELAYOUT_EXPORT int relayout_plan_prediction(const relayout_plan* plan,
                                             relayout_prediction* prediction);

/* With an `axis_count` other than 0, axis d of the target is axis axes[d] of the source, and the op
 * only says whether to conjugate. */
typedef struct {
  relayout_transform transform;
  int axis_count;
  int axes[RELAYOUT_MAX_AXES];
} relayout_permutation;

/* As relayout_find_relabeling_with and relayout_plan_create_with. */
RELAYOUT_EXPORT int relayout_find_relabeling_permuted(int type, int count,
                                                      const relayout_permutation* batch, int ranks,
                                                      const relayout_options* options,
                                                      int* relabeling, relayout_summary* summary,
                                                      relayout_prediction* prediction);
RELAYOUT_EXPORT int relayout_plan_create_permuted(relayout_context* context, int type, int count,
                                                  const relayout_permutation* batch,
                                                  const relayout_options* options,
                                                  relayout_plan** plan);

/* Execution. A leading dimension is the room for the fastest axis, and 0 means no padding. */

typedef struct {
  int64_t row, col; /* As in relayout_block. */
  void* data;
  int64_t leading_dimension;
  int order;
} relayout_block_storage;

/* One local array, or if `blocks` is not NULL, a list of blocks. A source is only read. */
typedef struct {
  void* data;
  int64_t leading_dimension;
  int order;
  const relayout_block_storage* blocks;
  int64_t block_count;
} relayout_storage;

/* target = alpha * op(source) + beta * target. A NULL alpha is 1, and a NULL beta is 0. */
typedef struct {
  const void* alpha;
  relayout_storage source;
  const void* beta;
  relayout_storage target;
} relayout_operands;

/* Collective. */
RELAYOUT_EXPORT int relayout_plan_execute(relayout_plan* plan, int count,
                                          const relayout_operands* batch);
/* The strides of each axis of a local array, in bytes, take the place of its leading dimension and
 * order. They may be negative. Either list may be NULL. */
typedef struct {
  relayout_operands operands;
  const int64_t* source_strides;
  const int64_t* target_strides;
} relayout_strided_operands;

RELAYOUT_EXPORT int relayout_plan_execute_strided(relayout_plan* plan, int count,
                                                  const relayout_strided_operands* batch);
/* For a rank that found a fault in its own operands: takes the place of relayout_plan_execute, and
 * makes that fail on all ranks with this message. */
RELAYOUT_EXPORT int relayout_plan_refuse(relayout_plan* plan, const char* message);
/* With 0, later executions of this handle skip the reduction in which the ranks check on one
 * another, so that a rank waits only for its own peers. Not collective, but all ranks must set the
 * same and execute the same plan, or they hang or get wrong data. The first execution is checked
 * all the same. After that, bad operands fail on their rank, whose target stays untouched, and on
 * the ranks that needed its data, whose targets are then incomplete. */
RELAYOUT_EXPORT int relayout_plan_set_checked(relayout_plan* plan, int checked);

/* Requests. As relayout_plan_execute, _execute_strided and _refuse, but these wait for no other
 * rank, and a fault in the operands is returned by relayout_request_test and _wait. Only the arrays
 * must stay until the request is over. Requests advance only within this library's calls. */

RELAYOUT_EXPORT int relayout_plan_start(relayout_plan* plan, int count,
                                        const relayout_operands* batch, relayout_request** request);
RELAYOUT_EXPORT int relayout_plan_start_strided(relayout_plan* plan, int count,
                                                const relayout_strided_operands* batch,
                                                relayout_request** request);
RELAYOUT_EXPORT int relayout_plan_start_refusal(relayout_plan* plan, const char* message,
                                                relayout_request** request);
/* Sets `over` to 1 or 0. A request that has failed is over. */
RELAYOUT_EXPORT int relayout_request_test(relayout_request* request, int* over);
RELAYOUT_EXPORT int relayout_request_wait(relayout_request* request);
/* Waits for it first, and prints a failure that has not been returned. NULL is allowed. */
RELAYOUT_EXPORT void relayout_request_free(relayout_request* request);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*,readability-identifier-naming) */
