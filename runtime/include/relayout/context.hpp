#pragma once

#include <mpi.h>
#include <relayout/export.h>

#include <optional>
#include <relayout/array.hpp>
#include <relayout/file.hpp>
#include <relayout/plan.hpp>
#include <string>

namespace relayout {

/// What is left unset comes from the environment variable named, and then from the default.
struct ContextOptions {
  /// The daemon, as `HOST:PORT` or `unix:PATH`; empty to plan in-process. Rank 0's value counts.
  /// RELAYOUT_PLANNER.
  std::optional<std::string> planner = {};
  /// Fail, and do not plan in-process, when the daemon gives no plan. RELAYOUT_STRICT; off.
  std::optional<bool> strict = {};
  /// The most memory for buffers on each rank, at least 64 KiB. The lowest value of any rank
  /// counts. The contexts of a process share their buffers, within the largest of their limits.
  /// RELAYOUT_WORKSPACE; 64 MiB.
  std::optional<Index> workspace_bytes = {};
  /// The largest message. The lowest value of any rank counts. RELAYOUT_CHUNK; chosen by transport.
  std::optional<Index> chunk_bytes = {};
  /// From this many bytes of targets on a rank, they are written past the cache. RELAYOUT_STREAM;
  /// half of a processor's share of the last cache, from 2 to 16 MiB.
  std::optional<Index> stream_bytes = {};
  /// Threads on this rank. OMP_NUM_THREADS; one under `MPI_THREAD_SINGLE`, and otherwise this
  /// rank's share of the cores that it may run on.
  std::optional<int> threads = {};
  /// Whether this rank uses shared memory with the others of its host. RELAYOUT_SHARED_MEMORY; it
  /// is set up once the traffic is worth it.
  std::optional<bool> shared_memory = {};
  /// This rank's host. RELAYOUT_HOST; `MPI_Get_processor_name`.
  std::optional<std::string> host = {};
  /// Let plans take a source that overlaps a target, as `reshard` does, by copying it first into
  /// memory beyond the workspace.
  bool copy_overlapping_source = false;
  /// The most memory for remembered plans on this rank.
  Index plan_cache_bytes = Index{32} << 20;
};

/// Counts for this rank since the context was made.
struct Statistics {
  Index planner_calls = 0;  ///< Requests to the daemon. Only rank 0 makes them.
  Index plans_made = 0;     ///< Plans that the context did not have already.
  Index executions = 0;
  Index messages_sent = 0;
  Index bytes_sent = 0;
  Index bytes_sent_shared = 0;  ///< The part of `bytes_sent` that went through shared memory.

  Index workspace_bytes = 0;  ///< The buffers that it used last.
  Index workspace_limit = 0;  ///< The most that it ever will.
  Index threads = 0;
};

/// What a rank says that it holds of an array.
struct OwnPart {
  Box box = {};  ///< With no axes, it holds nothing, or with `indices` all of the other axes.
  /// If set, it holds these indices of one axis, in this order. They may repeat. The box may leave
  /// that axis out, and otherwise its entries for it are ignored.
  std::optional<std::vector<Index>> indices = {};
  int axis = 0;
};

/// As in `Transform`.
struct ReshardOptions {
  std::vector<int> axes = {};
  Combine combine = Combine::one;
  Missing missing = Missing::error;
};

/// The one rank that has a whole array.
struct Root {
  int rank = 0;
  Order order = Order::column_major;  ///< Of the whole array, and of a part that is returned.
};

/// The most workspace that a rank of one thread needs, by default and without shared memory, for a
/// plan in which no rank sends to or receives from more than `peers` others.
RELAYOUT_EXPORT Index workspace_estimate(int peers, Index element_bytes);

/// A topology from a file, in any form that `relayout` reads. Not collective.
RELAYOUT_EXPORT Topology read_topology(const std::string& path);
/// The same from such a file's text.
RELAYOUT_EXPORT Topology parse_topology(std::string_view text);

/// Plans and executes on the ranks of one communicator.
///
/// It works on a duplicate, so its messages never meet the caller's. All its calls are collective,
/// except `rank`, `size`, `statistics` and `release_workspace`. All ranks pass the same layouts.
/// One thread at a time may use a context and its plans; no other thread calls MPI. A context and
/// its plans may outlive `MPI_Finalize`.
///
///     relayout::Context context(MPI_COMM_WORLD);
///     auto plan = context.plan<double>({from, to, Op::transpose}, {.relabel = Relabel::optimal});
///     relayout::Array<double> a(plan.target(), context.rank());
///     plan.execute(b, a);
class RELAYOUT_EXPORT Context {
  template <class Local>
  using ElementOf = typename std::remove_reference_t<Local>::value_type;

  /// For what a collective call makes before the ranks first meet.
  template <class Make>
  auto or_refuse(Make make) const try {
    return make();
  } catch (const std::bad_alloc&) {
    refuse_for_memory();
  }

 public:
  /// Collective.
  explicit Context(MPI_Comm communicator, const ContextOptions& options = {});

  /// This rank's number in the communicator.
  int rank() const;
  /// The number of ranks.
  int size() const;
  /// This rank's counts.
  Statistics statistics() const;
  /// Frees the buffers that are private to this process, until they are needed again.
  void release_workspace();

  /// The layout in which each rank holds what it says. No rank learns another's index list.
  ///
  ///     Layout cells = context.layout({400, 60}, {.indices = my_cells});
  Layout layout(const Shape& shape, const OwnPart& own) const;

  /// Finds the plan among those used before, or else asks the daemon or plans in-process. A second
  /// type is the target's.
  template <class T, class To = T>
  Plan<T, To> plan(const Transform& transform, const PlanningOptions& options = {}) {
    return plan<T, To>(std::span(&transform, 1), options);
  }
  /// One plan, with one relabeling, for a batch.
  template <class T, class To = T>
  Plan<T, To> plan(std::span<const Transform> batch, const PlanningOptions& options = {}) {
    return Plan<T, To>(plan(Conversion::of<T, To>(), batch, options));
  }
  template <class T, class To = T>
  Plan<T, To> plan(std::initializer_list<Transform> batch, const PlanningOptions& options = {}) {
    return plan<T, To>(std::span(batch), options);
  }
  RawPlan plan(ElementType type, std::span<const Transform> batch,
               const PlanningOptions& options = {}) {
    return plan(Conversion(type, type), batch, options);
  }
  RawPlan plan(Conversion types, std::span<const Transform> batch,
               const PlanningOptions& options = {});
  /// With types for each member. All still travel in one message for each peer.
  RawPlan plan(const std::vector<Conversion>& types, std::span<const Transform> batch,
               const PlanningOptions& options = {});

  /// Plans, or finds the plan, and executes it. Each of `local` and `out` is an `Array` or a
  /// `View`. They may overlap, and differ in type. It does not relabel, so only a strict context
  /// asks the daemon.
  template <class Local, class Out, class T = ElementOf<Out>>
  void reshard(const Local& local, Out&& out, const ReshardOptions& options = {}) {
    const RawOperands operands = detail::operands_of<T, ElementOf<Local>>(local, out);
    const Transform transform = or_refuse([&] { return transform_of(operands, options); });
    reshard(Conversion::of<ElementOf<Local>, T>(), {&transform, 1}, {&operands, 1});
  }
  /// The same into a new array, which is stored by rows if `local` is. `reshard<float>` converts.
  template <class To = void, class Local,
            class T = std::conditional_t<std::is_void_v<To>, ElementOf<Local>, To>>
  Array<T> reshard(const Local& local, const Layout& target, const ReshardOptions& options = {}) {
    Array<T> out =
        allocate<T>(target, View<const ElementOf<Local>>(local).raw().order, options.missing);
    reshard(local, out, options);
    return out;
  }
  /// Several arrays of any types in one exchange: `reshard({{weights, out}, {steps, steps_out}})`.
  template <TypedBatch Batch = std::initializer_list<TypedOperands>>
  void reshard(const Batch& batch, const ReshardOptions& options = {}) {
    reshard_each({std::data(batch), std::size(batch)}, options);
  }
  void reshard(const std::vector<Conversion>& types, std::span<const Transform> batch,
               std::span<const RawOperands> operands);
  void reshard(ElementType type, std::span<const Transform> batch,
               std::span<const RawOperands> operands) {
    reshard(Conversion(type, type), batch, operands);
  }
  void reshard(Conversion types, std::span<const Transform> batch,
               std::span<const RawOperands> operands) {
    run_once(types, batch, operands, true);
  }

  /// This rank's part of an array that the root has whole. The others' `whole` is not looked at.
  template <std::ranges::contiguous_range Whole, class T = std::ranges::range_value_t<Whole>>
  Array<T> scatter(const Whole& whole, const Layout& layout, Root root = {}) {
    const Layout on_one = or_refuse([&] { return on_root(layout, root.rank, std::ssize(whole)); });
    return reshard(View<const T>(on_one, rank(), std::data(whole), 0, root.order), layout);
  }
  /// An array whose `data()` is the whole on the root, and empty elsewhere.
  template <class Local, class T = ElementOf<Local>>
  Array<T> gather(const Local& local, Root root = {}, Missing missing = Missing::error) {
    Array<T> whole = allocate<T>(or_refuse([&] { return on_root(local.layout(), root.rank); }),
                                 root.order, missing);
    reshard(local, whole, {.missing = missing});
    return whole;
  }

  /// Opens a file for several arrays. The mode "w" makes a new one, which takes the place of the
  /// old when it is closed. "r" reads one version throughout, and "r+" also writes, in place.
  ArrayFile open(const std::string& path, std::string_view mode = "r");

  /// Writes the array to a `.npy` file, in the order in which the ranks store it. The file appears
  /// whole or not at all: until then it is `PATH.partial-...`, which a killed job leaves behind.
  /// With a name, an offset or a start, all else in the file is kept, by copying it.
  template <class Local, class T = ElementOf<Local>>
  void save(const std::string& path, const Local& local, const FileOptions& options = {}) {
    save(path, ElementType::of<T>(), View<const T>(local).raw(), options);
  }
  void save(const std::string& path, ElementType type, const RawView& local,
            const FileOptions& options = {});

  /// Reads such a file into an `Array` or a `View`, with its rims, and converts it. Only a failure
  /// in the middle of reading leaves `out` changed.
  template <class Out, class T = ElementOf<Out>>
  void load(const std::string& path, Out&& out, const FileOptions& options = {}) {
    load(path, ElementType::of<T>(), View<T>(out).raw(), options);
  }
  template <class T>
  Array<T> load(const std::string& path, const Layout& layout, const FileOptions& options = {}) {
    Array<T> out = allocate<T>(layout, Order::column_major);
    load(path, out, options);
    return out;
  }
  void load(const std::string& path, ElementType type, const RawView& out,
            const FileOptions& options = {});
  /// Of a `.npy` file's array, or of a dataset.
  FileHeader read_header(const std::string& path, const std::string& name = {});

  /// For a rank that found a fault of its own. It takes the place of any of the calls above, or of
  /// a checked execution, and makes that throw on all ranks.
  [[noreturn]] void refuse(const Error& fault) const;

#include <relayout/released/context.inc>

  // For the library's own use.

  runtime::Session& session() const { return *session_; }
  MPI_Comm own_communicator() const;
  /// Returns once all ranks have come, after which they may block in MPI.
  void meet() const;
  /// The layout with all of another's window on one rank, which has room for `elements`.
  Layout on_root(const Layout& spread, int root, std::optional<Index> elements = {}) const;

 private:
  [[noreturn]] void refuse_for_memory() const;
  static Transform transform_of(const RawOperands& operands, const ReshardOptions& options) {
    return {.source = operands.source.layout,
            .target = operands.target.layout,
            .axes = options.axes,
            .combine = options.combine,
            .missing = options.missing};
  }
  void reshard_each(std::span<const TypedOperands> members, const ReshardOptions& options);
  /// For a result. It is zeroed only if some of it will not be written.
  template <class T>
  Array<T> allocate(const Layout& layout, Order order, Missing missing = Missing::error) const {
    return or_refuse([&]() -> Array<T> {
      return {layout, rank(), order, detail::footprint(layout, rank()),
              missing == Missing::keep || detail::has_holes(layout, rank())};
    });
  }
  void run_once(Conversion types, std::span<const Transform> batch,
                std::span<const RawOperands> operands, bool may_overlap);

  std::shared_ptr<runtime::Session> session_;
};

#include <relayout/released/statistics.inc>

}  // namespace relayout
