#pragma once

/* Relayout for C.
 *
 * A function that returns an int gives a status, and leaves a message for relayout_error_message. A
 * collective one gives the same on every rank, with all targets untouched. Indices start at 0. A
 * list has an entry for each axis, unless it says otherwise.
 *
 * An array is stored by columns, as in Fortran, unless its view says RELAYOUT_ROW_MAJOR. */

#include <mpi.h>
#include <relayout/export.h>

/* NOLINTBEGIN(modernize-*,readability-identifier-naming) */
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Constants and types. */

/* The status of a call. */
enum {
  RELAYOUT_OK = 0,
  RELAYOUT_INVALID_ARGUMENT = 1,
  RELAYOUT_LIMIT_EXCEEDED = 2,
  RELAYOUT_OUT_OF_MEMORY = 3,
  RELAYOUT_PLANNER_UNAVAILABLE = 4,
  RELAYOUT_MPI_ERROR = 5,
  RELAYOUT_CANCELLED = 6,
  RELAYOUT_INTERNAL_ERROR = 7,
  RELAYOUT_FILE_ERROR = 8
};
/* Element types: float, double, their complex types, int32_t and int64_t. */
enum { RELAYOUT_F32, RELAYOUT_F64, RELAYOUT_C64, RELAYOUT_C128, RELAYOUT_I32, RELAYOUT_I64 };
/* uint32_t and uint64_t. */
enum { RELAYOUT_U32 = 16, RELAYOUT_U64 };
/* Half precision, bfloat16 and small integers. They are summed and converted too, but take no alpha
 * or beta. */
enum { RELAYOUT_F16 = 18, RELAYOUT_BF16, RELAYOUT_I8, RELAYOUT_I16, RELAYOUT_U8, RELAYOUT_U16 };
/* A transform's `combine`: what the target gets of an element that several ranks hold. */
enum { RELAYOUT_ONE, RELAYOUT_SUM, RELAYOUT_MIN, RELAYOUT_MAX };
/* What becomes of an element that no rank of the source holds: planning fails, the source counts as
 * 0 there, or the target keeps its value. */
enum { RELAYOUT_MISSING_ERROR, RELAYOUT_MISSING_ZERO, RELAYOUT_MISSING_KEEP };
/* The order of storage. By columns, the default, the first axis is the fastest. C's own arrays are
 * by rows. */
enum { RELAYOUT_COLUMN_MAJOR, RELAYOUT_ROW_MAJOR };
/* A transform's `op`. A transpose reverses the axes. */
enum { RELAYOUT_IDENTITY, RELAYOUT_TRANSPOSE, RELAYOUT_CONJUGATE_TRANSPOSE, RELAYOUT_CONJUGATE };
/* The byte order of the numbers in a file. */
enum { RELAYOUT_NATIVE_ENDIAN, RELAYOUT_LITTLE_ENDIAN, RELAYOUT_BIG_ENDIAN };
/* The most axes that an array may have. */
enum { RELAYOUT_MAX_AXES = 8 };
/* A transform's `triangle`. */
enum { RELAYOUT_ALL, RELAYOUT_UPPER, RELAYOUT_LOWER };
/* A plan's `relabel`: how it chooses which rank takes which part of the target. */
enum {
  RELAYOUT_RELABEL_NONE,
  RELAYOUT_RELABEL_GREEDY,
  RELAYOUT_RELABEL_OPTIMAL,
  RELAYOUT_RELABEL_FASTEST
};

/* An element type: a constant such as RELAYOUT_F64, or what the next macros give. */
typedef int64_t relayout_type;
/* Elements of so many bytes, which are only moved. */
#define RELAYOUT_BYTES(count) (-(relayout_type)(count))
/* The same, with a tag below 2^31 on which the ranks must agree. It tells apart types of one
 * size. */
#define RELAYOUT_TAGGED_BYTES(count, tag) (RELAYOUT_BYTES(count) - ((relayout_type)(tag) << 32))
/* In the place of a type: from the source's number type to the target's, as NumPy's astype does. */
#define RELAYOUT_CONVERT(from, to) ((relayout_type)(from) + 256 * ((relayout_type)(to) + 1))
/* In the place of a plan's type: each transform has its own. */
enum { RELAYOUT_OWN_TYPES = 254 };
/* An alpha or a beta of a plan of RELAYOUT_OWN_TYPES. A complex one is real and imaginary. */
typedef union {
  float f32, c64[2];
  double f64, c128[2];
  int32_t i32;
  int64_t i64;
} relayout_scalar;

/* A structure begins with its size, so that a later release can add to it. Every other member is
 * zero by default, and so are all where options are NULL. This makes one:
 *
 *     RELAYOUT_INIT(relayout_view_t, .data = a, .order = RELAYOUT_ROW_MAJOR) */
#define RELAYOUT_INIT(type, ...) ((type){.size = sizeof(type), __VA_ARGS__})

/* Says which ranks hold each element of an array. */
typedef struct relayout_layout relayout_layout;
/* Plans and executes on the ranks of one communicator. */
typedef struct relayout_context relayout_context;
/* A redistribution that can be executed as often as needed. */
typedef struct relayout_plan relayout_plan;
/* An execution that has been started. */
typedef struct relayout_request relayout_request;
/* The costs of a cluster's network. */
typedef struct relayout_topology relayout_topology;
/* A file that all ranks of a context have open. */
typedef struct relayout_file relayout_file;

/* Why this thread's last failed call failed. Valid until its next failure. */
RELAYOUT_EXPORT const char* relayout_error_message(void);
/* The library's version, as MAJOR.MINOR.PATCH. */
RELAYOUT_EXPORT const char* relayout_version(void);

/* Layouts. Bad arguments do not make their creation fail: they are reported by planning, on every
 * rank, or at once by relayout_validate and the queries. The same goes for a layout that is NULL,
 * as these return when there is no memory. `ranks` may be NULL, for 0, 1, 2, ... */

/* Cuts axis d into grid[d] even parts, of which the first may be one longer. `ranks` take the parts
 * in C order. */
RELAYOUT_EXPORT relayout_layout* relayout_split(int axes, const int64_t* shape, const int* grid,
                                                const int* ranks);

/* For relayout_block_cyclic. */
typedef struct {
  size_t size;
  int fills_first_axis; /* The ranks fill the grid in Fortran's order, and not in C's. */
  const int* ranks;
  const int64_t* first_owner; /* The place in the grid that gets the first block. */
  const int64_t* first_block; /* An entry other than 0 gives the first block a size of its own. */
} relayout_cyclic_options_t;

/* Deals blocks round-robin to a grid of ranks, as ScaLAPACK does. */
RELAYOUT_EXPORT relayout_layout* relayout_block_cyclic(int axes, const int64_t* shape,
                                                       const int64_t* block, const int* grid,
                                                       const relayout_cyclic_options_t* options);
/* `splits` has the blocks[d] + 1 splits of each axis d, one list after the other. `owners` has one
 * for each block, in C order. */
RELAYOUT_EXPORT relayout_layout* relayout_tiled(int axes, const int* blocks, const int64_t* splits,
                                                const int* owners);
/* For each of `count` ranks, `corners` has the start of its box on each axis, and then the stop on
 * each. The boxes may overlap, and may pass an end of an axis that a halo then makes periodic. */
RELAYOUT_EXPORT relayout_layout* relayout_boxes(int axes, const int64_t* shape, int count,
                                                const int64_t* corners);
/* As relayout_boxes, but rank owners[n] holds box n. A rank may hold any number, each in an array
 * of its own. */
RELAYOUT_EXPORT relayout_layout* relayout_numbered_boxes(int axes, const int64_t* shape, int count,
                                                         const int64_t* corners, const int* owners);
/* Only this part is read or written. A local array still has the rank's part of the whole. */
RELAYOUT_EXPORT relayout_layout* relayout_window(const relayout_layout* whole, int axes,
                                                 const int64_t* start, const int64_t* shape);
/* With copies: of `count` ranks, rank r holds what rank originals[r] holds in `single`. */
RELAYOUT_EXPORT relayout_layout* relayout_replicated(const relayout_layout* single, int count,
                                                     const int* originals);
/* For a layout of boxes: each box's array has `width` more elements on both sides, its rim. The rim
 * wraps around on the axes where `periodic` is not 0. `periodic` may be NULL. */
RELAYOUT_EXPORT relayout_layout* relayout_with_halo(const relayout_layout* layout, int axes,
                                                    const int64_t* width, const int* periodic);
/* As relayout_with_halo, with `low` more elements below each box, and `high` above. The three lists
 * have `count` entries: one for all axes, or one for each. */
RELAYOUT_EXPORT relayout_layout* relayout_with_rim(const relayout_layout* layout, int count,
                                                   const int64_t* low, const int64_t* high,
                                                   const int* periodic);
/* With rank relabeling[j] in the place of rank j. */
RELAYOUT_EXPORT relayout_layout* relayout_relabeled(const relayout_layout* layout, int count,
                                                    const int* relabeling);
/* A layout that planning refuses with this message. */
RELAYOUT_EXPORT relayout_layout* relayout_invalid(const char* why);
/* Plans do not need the layouts that they were made from. Each _free takes NULL too. */
RELAYOUT_EXPORT void relayout_layout_free(relayout_layout* layout);

/* Fails if the layout was made from bad arguments. */
RELAYOUT_EXPORT int relayout_validate(const relayout_layout* layout);
/* The shape of the layout's window. `shape` has room for RELAYOUT_MAX_AXES. */
RELAYOUT_EXPORT int relayout_shape(const relayout_layout* layout, int* axes, int64_t* shape);
/* The lowest rank that holds an element, or -1. */
RELAYOUT_EXPORT int relayout_owner(const relayout_layout* layout, const int64_t* index, int* owner);
/* The shape of a rank's local array, with its rim. */
RELAYOUT_EXPORT int relayout_local_shape(const relayout_layout* layout, int rank, int64_t* shape);
/* The smallest box around a rank's local array, without its rim. It ends before `stop`. */
RELAYOUT_EXPORT int relayout_box(const relayout_layout* layout, int rank, int64_t* start,
                                 int64_t* stop);
/* For one axis of a rank's local array, the index in the whole array of each of its indices. */
RELAYOUT_EXPORT int relayout_local_indices(const relayout_layout* layout, int rank, int axis,
                                           int64_t* indices);

/* One block of a matrix. */
typedef struct {
  int64_t row, col;             /* Its place in the grid of blocks. */
  int64_t first_row, first_col; /* In the whole matrix. */
  int64_t rows, cols;
} relayout_block;

/* For a matrix. Sets `count` to the number of a rank's blocks, and fills in the first `capacity`.
 */
RELAYOUT_EXPORT int relayout_blocks(const relayout_layout* layout, int rank, int64_t capacity,
                                    relayout_block* blocks, int64_t* count);

/* One of a rank's numbered boxes. */
typedef struct {
  int64_t number;
  int64_t start[RELAYOUT_MAX_AXES], stop[RELAYOUT_MAX_AXES];
  int64_t shape[RELAYOUT_MAX_AXES]; /* Of its array, with the rim. */
} relayout_local_box;

/* Sets `count` to the number of a rank's numbered boxes, and fills in the first `capacity`, by
 * rising number. */
RELAYOUT_EXPORT int relayout_local_boxes(const relayout_layout* layout, int rank, int64_t capacity,
                                         relayout_local_box* boxes, int64_t* count);
/* As JSON, in the form that commands and files take. The text lives as long as the layout. */
RELAYOUT_EXPORT int relayout_describe(const relayout_layout* layout, const char** text);

/* Contexts. What is left at zero comes from the environment, and then from the default. */

/* For an option whose 0 stands for its default. */
enum { RELAYOUT_OFF = -1, RELAYOUT_ON = 1 };

/* For relayout_make_context. Each member takes the place of an environment variable, except
 * `plan_cache_bytes`, the most memory for remembered plans, and `copy_overlapping_source`, which
 * lets a plan copy a source that overlaps a target. */
typedef struct {
  size_t size;
  const char* planner; /* The daemon's address, or "" for none. */
  const char* host;
  int64_t workspace_bytes, chunk_bytes, stream_bytes, plan_cache_bytes;
  int threads;
  int strict, shared_memory, copy_overlapping_source; /* RELAYOUT_ON or RELAYOUT_OFF. */
} relayout_context_options_t;

/* Collective. The context works on a duplicate of the communicator, so its messages never meet the
 * caller's. */
RELAYOUT_EXPORT int relayout_make_context(MPI_Comm communicator,
                                          const relayout_context_options_t* options,
                                          relayout_context** context);
/* The same, from a Fortran handle. */
RELAYOUT_EXPORT int relayout_make_context_f(MPI_Fint communicator,
                                            const relayout_context_options_t* options,
                                            relayout_context** context);
/* All ranks call it, as it frees a communicator. Its plans stay usable. */
RELAYOUT_EXPORT void relayout_context_free(relayout_context* context);
/* This rank's number, and the number of ranks. */
RELAYOUT_EXPORT int relayout_context_rank(const relayout_context* context, int* rank, int* size);

/* Counts for this rank, since the context was made. */
typedef struct {
  size_t size;
  int64_t planner_calls, plans_made, executions, messages_sent, bytes_sent, bytes_sent_shared;
  int64_t workspace_bytes, workspace_limit, threads;
} relayout_statistics_t;

/* The caller sets the `size` of `statistics`. */
RELAYOUT_EXPORT int relayout_get_statistics(const relayout_context* context,
                                            relayout_statistics_t* statistics);
/* Frees this rank's buffers until they are needed again. */
RELAYOUT_EXPORT int relayout_release_workspace(relayout_context* context);

/* What a rank holds of an array: a box, or with NULL twice, nothing. */
typedef struct {
  size_t size;
  const int64_t* start;
  const int64_t* stop;
  /* If `indices` is given or `listed` is not 0, it holds these indices of one axis, in this order.
   * They may repeat. Of the other axes it holds its box, or with NULL twice, all. */
  const int64_t* indices;
  int64_t index_count;
  int axis, listed;
} relayout_own_part_t;

/* Collective. The layout in which each rank holds what it says. No rank learns another's list. */
RELAYOUT_EXPORT int relayout_make_layout(relayout_context* context, int axes, const int64_t* shape,
                                         const relayout_own_part_t* own, relayout_layout** layout);
/* Collective. The matrix of a ScaLAPACK descriptor, on the grid of its BLACS context. A process
 * outside that grid has -1 there. */
RELAYOUT_EXPORT int relayout_from_descriptor(const int* descriptor, relayout_context* context,
                                             relayout_layout** layout);

/* Topologies. They are JSON, or one of Slurm's forms. */

/* From a file. Not collective. */
RELAYOUT_EXPORT int relayout_topology_read(const char* path, relayout_topology** topology);
/* From such a file's text. */
RELAYOUT_EXPORT int relayout_topology_parse(const char* text, relayout_topology** topology);
/* Plans do not need the topology that they were made with. */
RELAYOUT_EXPORT void relayout_topology_free(relayout_topology* topology);

/* Plans. */

/* The shape of one target = alpha * op(source) + beta * target. */
typedef struct {
  size_t size;
  const relayout_layout* source;
  const relayout_layout* target;
  /* If given, axis d of the target is axis axes[d] of the source, for each of `axis_count`, and the
   * op only says whether to conjugate. */
  const int* axes;
  int axis_count;
  int op;
  int conjugate;
  int triangle; /* RELAYOUT_UPPER keeps col - row >= diagonal, RELAYOUT_LOWER <= diagonal. */
  int64_t diagonal;
  /* RELAYOUT_SUM adds up what the source's ranks hold of an element. RELAYOUT_MIN and _MAX take an
   * alpha of 1, and with a beta of 1 the target's value is one more term. */
  int combine;
  int missing; /* What becomes of an element that none of them holds. */
  /* Of the rims, only so many layers are read or written. 0 is all, and RELAYOUT_OFF none. */
  int64_t depth;
  int corners;        /* RELAYOUT_OFF leaves out their edges and corners. */
  relayout_type type; /* In a plan of RELAYOUT_OWN_TYPES. */
} relayout_transform_t;

/* All that one rank sends to one label of the target. */
typedef struct {
  size_t size;
  int64_t bytes, transposed_bytes, conjugated_bytes, runs;
} relayout_package_t;

/* For relayout_make_plan. Relabeling minimises the costs of `topology`, of `profile` or of the
 * function `cost`. With none, it takes the daemon's default profile, or else the bytes that leave
 * their rank. */
typedef struct {
  size_t size;
  int relabel;
  /* Executions after the first skip the reduction in which the ranks check on one another. All
   * ranks must then execute the same plan. Bad views fail on their rank, and on those that needed
   * its data, whose targets are then incomplete. */
  int unchecked;
  const relayout_topology* topology;
  /* A topology that the daemon keeps. "site@3" pins a version, and "@none" declines the default. */
  const char* profile;
  const char* hosts; /* A name for each rank, with commas between. A context knows its own. */
  double (*cost)(int sender, int receiver, const relayout_package_t* package, void* cost_data);
  void* cost_data;
  /* About the most seconds to wait for the fastest relabeling, or for one by a topology. Then the
   * plan is the fastest so far. 0 is no limit. */
  double budget;
} relayout_plan_options_t;

/* All that is known of a plan. "Before" is without relabeling. */
typedef struct {
  size_t size;
  int* relabeling;     /* The caller's room for the rank that takes each label, or NULL. */
  const char* profile; /* The one that priced it, or "". It lives as long as the plan. */
  int64_t total_bytes, remote_bytes_before, remote_bytes_after;
  double cost_before, cost_after;
  int from_daemon, cached;
  double time_before_s, time_after_s, time_bound_s;
  int has_times; /* With a topology, and for RELAYOUT_RELABEL_FASTEST. */
  int label;     /* This and `bytes_to_send` are this rank's own. */
  int64_t bytes_to_send;
  int cut_short; /* The budget ended the search, so another job may get another plan. */
} relayout_summary_t;

/* Collective. One plan for a batch of `count` transforms. */
RELAYOUT_EXPORT int relayout_make_plan(relayout_context* context, relayout_type type, int count,
                                       const relayout_transform_t* batch,
                                       const relayout_plan_options_t* options,
                                       relayout_plan** plan);
/* Its requests go on. */
RELAYOUT_EXPORT void relayout_plan_free(relayout_plan* plan);
/* The caller sets the `size` of `summary`, and may set its `relabeling`. */
RELAYOUT_EXPORT int relayout_get_summary(const relayout_plan* plan, relayout_summary_t* summary);
/* The summary of such a plan for so many ranks, with no MPI and no daemon. */
RELAYOUT_EXPORT int relayout_find_summary(int ranks, relayout_type type, int count,
                                          const relayout_transform_t* batch,
                                          const relayout_plan_options_t* options,
                                          relayout_summary_t* summary);
/* A member's source layout. The caller frees it. */
RELAYOUT_EXPORT int relayout_plan_source(const relayout_plan* plan, int member,
                                         relayout_layout** layout);
/* Where a member's target must be placed: the layout that was asked for, relabeled. The caller
 * frees it. */
RELAYOUT_EXPORT int relayout_plan_target(const relayout_plan* plan, int member,
                                         relayout_layout** layout);
/* The ranks in relabeled order. Collective the first time. The plan owns it. */
RELAYOUT_EXPORT int relayout_plan_communicator(const relayout_plan* plan, MPI_Comm* communicator);
/* The same, as a Fortran handle. */
RELAYOUT_EXPORT int relayout_plan_communicator_f(const relayout_plan* plan, MPI_Fint* communicator);
/* The same, but collective each time, and the caller frees it. */
RELAYOUT_EXPORT int relayout_plan_new_communicator_f(const relayout_plan* plan,
                                                     MPI_Fint* communicator);

/* Execution. */

/* A rank's memory for one array. A source is only read. The default order is by columns, so a C
 * array needs RELAYOUT_ROW_MAJOR. A padded array needs `leading_dimension`, in elements, or
 * `strides`, in bytes. */
typedef struct relayout_view_t {
  size_t size;
  void* data;
  int64_t leading_dimension; /* The room for the fastest axis. 0 means no padding. */
  const int64_t* strides;    /* In bytes. They take the place of the leading dimension and order. */
  int order;
  /* If given, the array has this room on each of `axes`, which is checked against the layout. One
   * axis that is long enough serves for any shape. */
  int axes;
  const int64_t* shape;
  /* If given, these take the place of the members above: a view for each of relayout_blocks or of
   * relayout_local_boxes, in its order. */
  const struct relayout_view_t* blocks;
  int64_t block_count;
  const char* fault; /* If given, the call fails with this message. */
} relayout_view_t;

/* Collective. target = alpha * op(source) + beta * target. Each list has an entry for each member
 * of the batch, and the scalars are of the target's type. A NULL alpha is 1, and a NULL beta is 0.
 * In a plan of RELAYOUT_OWN_TYPES each scalar is a relayout_scalar, and those of a member whose
 * type takes none are not looked at. */
RELAYOUT_EXPORT int relayout_execute(relayout_plan* plan, const relayout_view_t* sources,
                                     const relayout_view_t* targets, const void* alpha,
                                     const void* beta);
/* The same, but it waits for no other rank, and a fault is returned by relayout_request_test and
 * _wait. Only the arrays must stay until then. Requests advance only within this library's calls.
 */
RELAYOUT_EXPORT int relayout_start(relayout_plan* plan, const relayout_view_t* sources,
                                   const relayout_view_t* targets, const void* alpha,
                                   const void* beta, relayout_request** request);
/* Sets `over` to 1 or 0. A request that has failed is over. */
RELAYOUT_EXPORT int relayout_request_test(relayout_request* request, int* over);
/* Returns when the request is over, with its status. */
RELAYOUT_EXPORT int relayout_request_wait(relayout_request* request);
/* Waits for it first, and prints a failure that has not been returned. */
RELAYOUT_EXPORT void relayout_request_free(relayout_request* request);

/* Everyday jobs. Each is one collective call. */

/* Plans, or finds the plan, and executes it. `local` and `out` may overlap. It does not relabel. */
RELAYOUT_EXPORT int relayout_reshard(relayout_context* context, relayout_type type,
                                     const relayout_transform_t* transform,
                                     const relayout_view_t* local, const relayout_view_t* out);
/* Gives each rank its part of an array that the root has whole. `whole` is looked at only on the
 * root. */
RELAYOUT_EXPORT int relayout_scatter(relayout_context* context, relayout_type type,
                                     const relayout_view_t* whole, const relayout_layout* layout,
                                     const relayout_view_t* local, int root);
/* Puts the ranks' parts together on the root. `whole` is looked at only there. */
RELAYOUT_EXPORT int relayout_gather(relayout_context* context, relayout_type type,
                                    const relayout_view_t* local, const relayout_layout* layout,
                                    const relayout_view_t* whole, int root);
/* As relayout_gather, for a layout that may leave gaps. `missing` says what becomes of the gaps. */
RELAYOUT_EXPORT int relayout_collect(relayout_context* context, relayout_type type,
                                     const relayout_view_t* local, const relayout_layout* layout,
                                     const relayout_view_t* whole, int root, int missing);

/* Files. */

/* For saving and loading. All ranks pass the same. */
typedef struct {
  size_t size;
  const int64_t* start; /* Where the layout lies in a larger array of the file. */
  const char* descr;    /* To save: NumPy's description of a type of bytes, such as "'<U8'". */
  int64_t sync;         /* To save: wait until the data is on the disk. */
  /* If not 0, the file has raw elements in this order, from `offset` on. Saving keeps the rest. */
  int raw, order;
  int64_t offset;
  const int64_t* shape; /* Of the larger array, if that is raw or is new to the file. */
  int64_t missing;  /* To save: RELAYOUT_MISSING_ZERO writes zeros where no rank holds anything. */
  const char* name; /* A dataset of an HDF5 file, or a variable of a NetCDF-4 file. */
  int reversed;     /* The layout's axes are the dataset's in reverse, as Fortran has them. */
  int byte_order;   /* Of raw numbers, and of those that a save adds to a file. */
} relayout_file_options_t;

/* Writes a .npy file, a dataset or raw elements. The file appears whole or not at all. With a name,
 * an offset or a start, it keeps all else in the file, by copying it. */
RELAYOUT_EXPORT int relayout_save(relayout_context* context, const char* path, relayout_type type,
                                  const relayout_view_t* local, const relayout_layout* layout,
                                  const relayout_file_options_t* options);
/* Reads such a file, and converts to `type` from the file's type. For raw elements,
 * RELAYOUT_CONVERT can name both. */
RELAYOUT_EXPORT int relayout_load(relayout_context* context, const char* path, relayout_type type,
                                  const relayout_layout* layout, const relayout_view_t* out,
                                  const relayout_file_options_t* options);

/* What a file says of an array in it. */
typedef struct {
  size_t size;
  int axes, order;
  int64_t shape[RELAYOUT_MAX_AXES];
  relayout_type type;
  int64_t offset;
  const char* descr; /* It lives until the next such call on the context or the file. */
} relayout_file_header_t;

/* Collective. The header of a .npy file's array. */
RELAYOUT_EXPORT int relayout_read_header(relayout_context* context, const char* path,
                                         relayout_file_header_t* header);

/* Collective. Opens a file for several arrays. The mode "w" makes a new one, which takes the place
 * of the old when it is closed. "r" reads one version throughout, and "r+" also writes, in place.
 */
RELAYOUT_EXPORT int relayout_open(relayout_context* context, const char* path, const char* mode,
                                  relayout_file** file);
/* Collective. As relayout_save. An array that the file has already keeps its shape and type. */
RELAYOUT_EXPORT int relayout_file_save(relayout_file* file, relayout_type type,
                                       const relayout_view_t* local, const relayout_layout* layout,
                                       const relayout_file_options_t* options);
/* Collective. As relayout_load. */
RELAYOUT_EXPORT int relayout_file_load(relayout_file* file, relayout_type type,
                                       const relayout_layout* layout, const relayout_view_t* out,
                                       const relayout_file_options_t* options);
/* Collective. Of a dataset, or with NULL of a .npy file's array. */
RELAYOUT_EXPORT int relayout_file_read_header(relayout_file* file, const char* name,
                                              relayout_file_header_t* header);
/* Collective. The datasets of an HDF5 file. The list lives until the next such call on the file. */
RELAYOUT_EXPORT int relayout_file_names(relayout_file* file, int64_t* count,
                                        const char* const** names);
/* Collective. With "w", the new file now takes the old one's place. That fails if a save has failed
 * while it wrote. The handle must still be freed. */
RELAYOUT_EXPORT int relayout_file_close(relayout_file* file);
/* A file that was opened with "w" and never closed is removed, and the old one stays. */
RELAYOUT_EXPORT void relayout_file_free(relayout_file* file);

/* For bindings to other languages. */

/* Whether a rank's local array has elements that are not the layout's, and so are never written. */
RELAYOUT_EXPORT int relayout_has_holes(const relayout_layout* layout, int rank, int* has_holes);
/* Takes the place of a collective call on the context, and makes that fail on all ranks. */
RELAYOUT_EXPORT int relayout_refuse(relayout_context* context, int status, const char* message);
/* Collective. Gives all ranks the text of the lowest whose own is not NULL, or NULL. It lives until
 * the next such call on the context. */
RELAYOUT_EXPORT int relayout_first_text(relayout_context* context, const char* own,
                                        const char** first);

#include <relayout/released/functions.inc>

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*,readability-identifier-naming) */
