/* Released names of the C API. docs/released.md has the replacements. These structures never
 * change. */

#ifndef RELAYOUT_HIDE_RELEASED
/* As the `grid_order` of a descriptor: its grid is that of its BLACS context, in the ranks of
 * whichever context plans with it. A grid that is given too serves if there is no such context. */
enum { RELAYOUT_FROM_BLACS = 2 };

RELAYOUT_EXPORT int relayout_layout_block_cyclic(int64_t rows, int64_t cols, int64_t block_rows,
                                                 int64_t block_cols, int grid_rows, int grid_cols,
                                                 int grid_order, const int* ranks,
                                                 int first_owner_row, int first_owner_col,
                                                 relayout_layout** layout);
RELAYOUT_EXPORT int relayout_layout_from_descriptor(const int* descriptor, int grid_rows,
                                                    int grid_cols, int grid_order, const int* ranks,
                                                    relayout_layout** layout);
RELAYOUT_EXPORT int relayout_layout_grid(int block_rows, const int64_t* row_splits, int block_cols,
                                         const int64_t* col_splits, const int* owners,
                                         relayout_layout** layout);
RELAYOUT_EXPORT int relayout_layout_invalid(const char* why, relayout_layout** layout);
RELAYOUT_EXPORT int relayout_layout_submatrix(const relayout_layout* whole, int64_t row,
                                              int64_t col, int64_t rows, int64_t cols,
                                              relayout_layout** layout);
RELAYOUT_EXPORT int relayout_layout_validate(const relayout_layout* layout);
RELAYOUT_EXPORT int relayout_layout_size(const relayout_layout* layout, int64_t* rows,
                                         int64_t* cols);
RELAYOUT_EXPORT int relayout_layout_owner(const relayout_layout* layout, int64_t row, int64_t col,
                                          int* owner);
RELAYOUT_EXPORT int relayout_layout_local_size(const relayout_layout* layout, int rank,
                                               int64_t* rows, int64_t* cols);
RELAYOUT_EXPORT int relayout_layout_local_indices(const relayout_layout* layout, int rank,
                                                  int64_t* rows, int64_t* cols);
RELAYOUT_EXPORT int relayout_layout_blocks(const relayout_layout* layout, int rank,
                                           int64_t capacity, relayout_block* blocks,
                                           int64_t* count);
RELAYOUT_EXPORT int relayout_layout_cyclic(int axes, const int64_t* shape, const int64_t* block,
                                           const int* grid, const int* ranks,
                                           const int64_t* first_owner, relayout_layout** layout);
RELAYOUT_EXPORT int relayout_layout_tiled(int axes, const int* blocks, const int64_t* splits,
                                          const int* owners, relayout_layout** layout);
RELAYOUT_EXPORT int relayout_layout_split(int axes, const int64_t* shape, const int* grid,
                                          relayout_layout** layout);
RELAYOUT_EXPORT int relayout_layout_boxes(int axes, const int64_t* shape, int count,
                                          const int64_t* corners, relayout_layout** layout);
RELAYOUT_EXPORT int relayout_layout_subarray(const relayout_layout* whole, int axes,
                                             const int64_t* start, const int64_t* shape,
                                             relayout_layout** layout);
RELAYOUT_EXPORT int relayout_layout_replicated(const relayout_layout* single, int count,
                                               const int* originals, relayout_layout** layout);
RELAYOUT_EXPORT int relayout_layout_shape(const relayout_layout* layout, int* axes, int64_t* shape);
RELAYOUT_EXPORT int relayout_layout_owner_of(const relayout_layout* layout, const int64_t* index,
                                             int* owner);
RELAYOUT_EXPORT int relayout_layout_local_shape(const relayout_layout* layout, int rank,
                                                int64_t* shape);
RELAYOUT_EXPORT int relayout_layout_box(const relayout_layout* layout, int rank, int64_t* start,
                                        int64_t* stop);
RELAYOUT_EXPORT int relayout_layout_axis_indices(const relayout_layout* layout, int rank, int axis,
                                                 int64_t* indices);
RELAYOUT_EXPORT int relayout_context_create(MPI_Comm communicator, const char* planner,
                                            int64_t workspace_bytes, relayout_context** context);
RELAYOUT_EXPORT int relayout_context_create_f(MPI_Fint communicator, const char* planner,
                                              int64_t workspace_bytes, relayout_context** context);
RELAYOUT_EXPORT int relayout_context_workspace(const relayout_context* context, int64_t* bytes,
                                               int64_t* limit);

typedef struct {
  const relayout_layout* source;
  const relayout_layout* target;
  int op;
  int triangle;
  int64_t diagonal;
} relayout_transform;

typedef struct {
  int64_t total_bytes, remote_bytes_before, remote_bytes_after;
  double cost_before, cost_after;
  int from_daemon, cached;
} relayout_summary;

RELAYOUT_EXPORT int relayout_find_relabeling(int type, int count, const relayout_transform* batch,
                                             int ranks, int relabel, int* relabeling,
                                             relayout_summary* summary);
RELAYOUT_EXPORT int relayout_plan_create(relayout_context* context, int type, int count,
                                         const relayout_transform* batch, int relabel,
                                         const char* profile, relayout_plan** plan);
RELAYOUT_EXPORT int relayout_plan_summary(const relayout_plan* plan, int* relabeling,
                                          relayout_summary* summary);

typedef struct {
  int relabel;
  const char* profile;
  const relayout_topology* topology;
  const char* hosts;
} relayout_options;

typedef struct {
  double time_before_s, time_after_s, time_bound_s;
  int known;
} relayout_prediction;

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

typedef struct {
  relayout_transform transform;
  int axis_count;
  int axes[RELAYOUT_MAX_AXES];
} relayout_permutation;

RELAYOUT_EXPORT int relayout_find_relabeling_permuted(int type, int count,
                                                      const relayout_permutation* batch, int ranks,
                                                      const relayout_options* options,
                                                      int* relabeling, relayout_summary* summary,
                                                      relayout_prediction* prediction);
RELAYOUT_EXPORT int relayout_plan_create_permuted(relayout_context* context, int type, int count,
                                                  const relayout_permutation* batch,
                                                  const relayout_options* options,
                                                  relayout_plan** plan);

typedef struct {
  int64_t row, col;
  void* data;
  int64_t leading_dimension;
  int order;
} relayout_block_storage;

typedef struct {
  void* data;
  int64_t leading_dimension;
  int order;
  const relayout_block_storage* blocks;
  int64_t block_count;
} relayout_storage;

typedef struct {
  const void* alpha;
  relayout_storage source;
  const void* beta;
  relayout_storage target;
} relayout_operands;

RELAYOUT_EXPORT int relayout_plan_execute(relayout_plan* plan, int count,
                                          const relayout_operands* batch);

typedef struct {
  relayout_operands operands;
  const int64_t* source_strides;
  const int64_t* target_strides;
} relayout_strided_operands;

RELAYOUT_EXPORT int relayout_plan_execute_strided(relayout_plan* plan, int count,
                                                  const relayout_strided_operands* batch);
RELAYOUT_EXPORT int relayout_plan_refuse(relayout_plan* plan, const char* message);
RELAYOUT_EXPORT int relayout_plan_set_checked(relayout_plan* plan, int checked);
RELAYOUT_EXPORT int relayout_plan_start(relayout_plan* plan, int count,
                                        const relayout_operands* batch, relayout_request** request);
RELAYOUT_EXPORT int relayout_plan_start_strided(relayout_plan* plan, int count,
                                                const relayout_strided_operands* batch,
                                                relayout_request** request);
RELAYOUT_EXPORT int relayout_plan_start_refusal(relayout_plan* plan, const char* message,
                                                relayout_request** request);
#endif
