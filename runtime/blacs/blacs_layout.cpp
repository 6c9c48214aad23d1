#include "runtime/blacs/blacs_layout.hpp"

#include <algorithm>
#include <mutex>
#include <numeric>
#include <set>
#include <unordered_map>

#include "runtime/blacs/blacs.hpp"
#include "runtime/ranks/voting.hpp"

namespace relayout::detail {
namespace {

using runtime::check_mpi;

constexpr std::string_view kOutside = "this process is not in the BLACS grid of its descriptor";

struct Contexts {
  std::recursive_mutex mutex;
  std::set<const Context*> alive;
};

/// Never destroyed, as a context may be freed during exit.
Contexts& contexts() {
  static auto* const all = new Contexts;
  return *all;
}

/// A communicator's processes as ranks of the world. MPI may take the square of their number to
/// find them, so they stay on it as an attribute.
const std::vector<int>& processes_of(MPI_Comm communicator) {
  static const int key = [] {
    const auto destroy = [](MPI_Comm, int, void* processes, void*) -> int {
      delete static_cast<std::vector<int>*>(processes);
      return MPI_SUCCESS;
    };
    int made = MPI_KEYVAL_INVALID;
    check_mpi(MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, destroy, &made, nullptr));
    return made;
  }();
  const std::lock_guard lock(contexts().mutex);
  std::vector<int>* processes = nullptr;
  int found = 0;
  check_mpi(MPI_Comm_get_attr(communicator, key, static_cast<void*>(&processes), &found));
  if (found != 0) return *processes;
  processes = new std::vector<int>(runtime::world_ranks(communicator));
  check_mpi(MPI_Comm_set_attr(communicator, key, processes));
  return *processes;
}

blacs::Descriptor decode(const int* descriptor) {
  return blacs::Descriptor::read([&](int n) { return descriptor[n]; });
}

Layout layout_on(const BlacsLayout::Grid& grid, const blacs::Descriptor& matrix) {
  const auto list = [](const std::array<Index, 2>& pair) { return Shape{pair[0], pair[1]}; };
  return Layout::block_cyclic(
      list(matrix.size), list(matrix.block), {grid.rows, grid.cols},
      {grid.order, grid.ranks, list(matrix.first_owner), list(matrix.first_block)});
}

}  // namespace

Layout BlacsLayout::on(const Grid& grid, const int* descriptor) {
  return layout_on(grid, decode(descriptor));
}

std::shared_ptr<const BlacsLayout> BlacsLayout::read(const int* descriptor,
                                                     const std::optional<Grid>& given) {
  const std::optional<blacs::Blacs> blacs = blacs::Blacs::find();
  if (!blacs || !runtime::mpi_is_running()) return nullptr;
  auto layout = std::make_shared<BlacsLayout>();
  const blacs::GridPlace place = blacs->place(descriptor[1]);
  layout->description_ = {decode(descriptor), place.rows, place.cols};
  layout->given_ = given;
  if (!place.inside()) return layout;

  if (given && (given->rows != place.rows || given->cols != place.cols)) {
    refuse("the grid is given as {}x{}, but the descriptor's BLACS context {} is a {}x{} grid",
           given->rows, given->cols, descriptor[1], place.rows, place.cols);
  }
  const std::vector<int>& processes = layout->processes_ =
      processes_of(MPI_Comm_f2c(blacs->communicator(descriptor[1])));
  int own = 0;
  check_mpi(MPI_Comm_rank(MPI_COMM_WORLD, &own));
  if (std::ssize(processes) != Index{place.rows} * place.cols ||
      processes[place.row * place.cols + place.col] != own ||
      std::ranges::count(processes, MPI_UNDEFINED) > 0) {
    refuse("this BLACS does not tell which processes its context {} has; give the grid's map",
           descriptor[1]);
  }
  return layout;
}

std::shared_ptr<const BlacsLayout> BlacsLayout::then(
    const std::function<Layout(const Layout&)>& step) const {
  auto longer = std::make_shared<BlacsLayout>(*this);
  longer->steps_.push_back(step);
  return longer;
}

std::vector<int> BlacsLayout::ranks_in(const Context& context) const {
  std::unordered_map<int, int> rank_of;
  for (const int process : processes_of(context.own_communicator()))
    rank_of.emplace(process, static_cast<int>(rank_of.size()));
  std::vector<int> ranks;
  for (const int process : processes_) {
    const auto found = rank_of.find(process);
    if (found == rank_of.end()) return {};
    ranks.push_back(found->second);
  }
  return ranks;
}

Layout BlacsLayout::on_ranks(std::vector<int> ranks) const {
  // Ranks in order are spelled as a caller would, who may pass that on another rank.
  if (std::ranges::is_sorted(ranks) && !ranks.empty() && ranks.back() + 1 == std::ssize(ranks))
    ranks.clear();
  const Grid found = {description_.rows, description_.cols, Order::row_major, std::move(ranks)};
  Layout layout = layout_on(processes_.empty() ? given_.value() : found, description_.matrix);
  for (const auto& step : steps_) layout = step(layout);
  return layout;
}

Layout BlacsLayout::as_given() const {
  if (given_) return on_ranks({});
  return Layout::invalid(has_asked_ ? "its descriptor's context is no BLACS grid on any rank"
                                    : std::string(kOutside));
}

Layout BlacsLayout::in(const Context& context) const {
  if (processes_.empty()) return has_asked_ ? as_given() : Layout::invalid(std::string(kOutside));
  std::vector<int> ranks = ranks_in(context);
  if (ranks.empty())
    return Layout::invalid(
        "its BLACS grid has a process that is not in the context's communicator");
  return on_ranks(std::move(ranks));
}

Layout BlacsLayout::anywhere() const {
  if (processes_.empty()) return as_given();
  std::set<std::vector<int>> numberings;
  if (runtime::mpi_is_running()) {
    const std::lock_guard lock(contexts().mutex);
    for (const Context* context : contexts().alive) numberings.insert(ranks_in(*context));
  }
  numberings.erase(std::vector<int>());
  if (numberings.size() <= 1)
    return on_ranks(numberings.empty() ? processes_ : *numberings.begin());
  std::vector<int> in_order(processes_.size());
  std::iota(in_order.begin(), in_order.end(), 0);
  if (given_ && numberings.contains(in_order)) return on_ranks({});
  return Layout::invalid(
      "the processes of its BLACS grid have other ranks in each context; ask a plan for the "
      "layout, or give the grid's map");
}

bool BlacsLayout::asks_for_grid(const Error& error) {
  return std::string_view(error.what()).ends_with(kOutside);
}

void BlacsLayout::share(std::span<std::shared_ptr<const BlacsLayout>> layouts,
                        const Context& context) {
  const auto ranks = runtime::Communicator::borrow(context.own_communicator());
  // Ranks may have been wrong about the count too.
  const int count = ranks.maximum(static_cast<int>(layouts.size()));
  std::vector<int> knowers;
  together(ranks, [&] { knowers.assign(count, INT_MAX); });
  for (size_t n = 0; n < layouts.size(); ++n) {
    if (layouts[n] && !layouts[n]->processes_.empty()) knowers[n] = context.rank();
  }
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, knowers.data(), count, MPI_INT, MPI_MIN, ranks.get()));
  for (size_t n = 0; n < knowers.size(); ++n) {
    const bool has_one = n < layouts.size() && layouts[n];
    const bool is_known = knowers[n] != INT_MAX;
    Description description = has_one ? layouts[n]->description_ : Description();
    if (is_known)
      check_mpi(MPI_Bcast(&description, sizeof(Description), MPI_BYTE, knowers[n], ranks.get()));
    std::shared_ptr<BlacsLayout> told;
    together(ranks, [&] {
      told = std::make_shared<BlacsLayout>(has_one ? *layouts[n] : BlacsLayout());
      if (is_known) told->processes_.resize(description.rows * description.cols);
    });
    told->description_ = description;
    told->has_asked_ = true;
    if (is_known) {
      check_mpi(MPI_Bcast(told->processes_.data(), description.rows * description.cols, MPI_INT,
                          knowers[n], ranks.get()));
    }
    if (has_one && layouts[n]->processes_.empty()) layouts[n] = std::move(told);
  }
}

void BlacsLayout::note_context(const Context* context, bool is_alive) {
  const std::lock_guard lock(contexts().mutex);
  if (is_alive) {
    contexts().alive.insert(context);
  } else {
    contexts().alive.erase(context);
  }
}

}  // namespace relayout::detail

relayout::Layout relayout::Layout::from_descriptor(const int* descriptor, const Context& context) {
  std::shared_ptr<const detail::BlacsLayout> read;
  const std::optional<Error> fault = runtime::attempt([&] {
    if (descriptor == nullptr) refuse("the descriptor is null");
    read = detail::BlacsLayout::read(descriptor, {});
    if (!read) refuse("{}", detail::BlacsLayout::kAbsent);
  });
  fault ? context.refuse(*fault) : context.meet();
  detail::BlacsLayout::share({&read, 1}, context);
  std::optional<Layout> layout;
  // Each process of the grid has read a descriptor of its own.
  const std::optional<Error> bad =
      runtime::attempt([&] { layout.emplace(read->in(context)).validate(); });
  bad ? context.refuse(*bad) : context.meet();
  return *layout;
}
