#include "tests/random/local_array.hpp"

namespace relayout::test {
namespace {

/// In floating point, this is a NaN.
constexpr std::byte kPoison{0xFF};

/// Returns the bytes that it takes.
Index place_blocks(Random& random, LocalArray& array, const Model::Part& part,
                   Index element_bytes) {
  const auto local = [&](int d, Index index) {
    return std::ranges::lower_bound(part.indices[d], index) - part.indices[d].begin();
  };
  const std::vector<Block> blocks = array.form.layout.blocks(array.form.rank);
  const bool are_mixed = random.chance(30);
  auto views = std::make_shared<std::vector<BlockView<void>>>();
  array.offsets.assign(volume(part.shape()), -1);
  Index bytes = 0;
  for (const int n : random.permutation(static_cast<int>(blocks.size()))) {
    const auto [row, col, corner, size] = blocks[n];
    const Order order =
        are_mixed ? random.one_of({Order::column_major, Order::row_major}) : array.form.order;
    const bool by_columns = order == Order::column_major;
    const Index pitch = (by_columns ? size.rows : size.cols) + random.between(0, 1);
    views->push_back({row, col, nullptr, pitch, order});
    const Index first =
        array.block_offsets.emplace_back(bytes + random.between(0, 1) * element_bytes);
    for (Index i = 0; i < size.rows; ++i) {
      for (Index j = 0; j < size.cols; ++j) {
        const Index offset = first + (by_columns ? i + j * pitch : j + i * pitch) * element_bytes;
        array.offsets[local(0, corner.row + i) * std::ssize(part.indices[1]) +
                      local(1, corner.col + j)] = offset;
        bytes = offset + element_bytes;
      }
    }
  }
  array.form.blocks = views;
  return bytes;
}

void append_offsets(const Shape& shape, const RawBox& array, Index first,
                    std::vector<Index>& offsets) {
  for (const Index offset :
       sums_over(shape, [&](size_t d, Index n) { return n * array.strides[d]; }))
    offsets.push_back(first + offset);
}

}  // namespace

LocalArray::LocalArray(Random& alike, Random& own, const Model& model, const Layout& layout,
                       int rank, int label, Index element_bytes, bool may_have_blocks)
    : form{layout, rank} {
  const int axes = static_cast<int>(model.shape.size());
  std::vector<int> order = alike.permutation(axes);
  const bool is_plain = alike.chance(50);
  if (is_plain) std::ranges::sort(order);
  if (alike.chance(50)) std::ranges::reverse(order);
  const bool has_blocks = alike.chance(20) && axes == 2 && may_have_blocks && !model.may_wrap() &&
                          !model.is_numbered() && model.list_axis < 0;
  const bool is_solid = alike.chance(50);
  form.order = order[0] == 0 ? Order::column_major : Order::row_major;
  if (has_blocks && own.chance(80)) {
    memory->assign(place_blocks(own, *this, model.parts[label], element_bytes), kPoison);
    return;
  }
  lists_boxes = model.is_numbered() && (model.arrays(label).size() != 1 || own.chance(50));
  for (const Model::Part& part : model.arrays(label)) {
    const Shape shape = part.shape();
    RawBox& array = arrays.emplace_back(RawBox{.number = part.number, .order = form.order});
    Index& first = array_offsets.emplace_back(-1);
    if (volume(shape) == 0) continue;

    first = std::ssize(*memory) + (own.chance(90) ? 0 : own.between(1, 9));
    Index step = element_bytes;
    const bool is_odd = !is_plain && !is_solid && axes <= 5 && own.chance(50);
    for (const int d : order) {
      const bool is_padded =
          is_plain ? axes > 1 && d == order[1] && !is_solid : is_odd && own.chance(40);
      if (is_padded)
        step += is_odd && own.chance(20) ? own.between(1, 7) : own.between(1, 3) * element_bytes;
      if (is_padded && is_plain) array.leading_dimension = step / element_bytes;
      array.strides[d] = is_odd && own.chance(25) ? -step : step;
      if (array.strides[d] < 0) first += (shape[d] - 1) * step;
      step *= shape[d];
    }
    array.stride_count = is_plain ? 0 : axes;
    append_offsets(shape, array, first, offsets);
    memory->resize(std::ranges::max(offsets) + element_bytes, kPoison);
  }
}

LocalArray LocalArray::part(const Model& outer, const Model& inner) const {
  LocalArray within = *this;
  within.form.layout = inner.layout;
  within.offsets.clear();
  for (size_t n = 0; n < arrays.size(); ++n) {
    const Model::Part& around = outer.arrays(form.rank)[n];
    const Model::Part& own = inner.arrays(form.rank)[n];
    Index& first = within.array_offsets[n];
    for (size_t d = 0; d < own.first.size(); ++d)
      first += (own.first[d] - around.first[d]) * arrays[n].strides[d];
    if (volume(own.shape()) == 0) first = -1;
    within.arrays[n].stride_count = static_cast<int>(inner.shape.size());
    append_offsets(own.shape(), arrays[n], first, within.offsets);
  }
  return within;
}

void LocalArray::move_into(LocalArray& other) {
  if (other.memory->size() < memory->size()) other.memory->resize(memory->size(), kPoison);
  memory = other.memory;
}

RawView LocalArray::view() const {
  RawView view = form;
  std::vector<RawBox> boxes = arrays;
  // What holds nothing has no memory.
  for (size_t n = 0; n < boxes.size(); ++n)
    boxes[n].data = array_offsets[n] < 0 ? nullptr : memory->data() + array_offsets[n];
  if (lists_boxes) {
    view.boxes = std::make_shared<std::vector<RawBox>>(boxes.rbegin(), boxes.rend());
    return view;
  }
  if (!form.blocks) {
    const auto& [number, data, leading_dimension, order, stride_count, strides] = boxes[0];
    return {form.layout, form.rank, data, leading_dimension, order, {}, stride_count, strides};
  }
  auto blocks = std::make_shared<std::vector<BlockView<void>>>(*form.blocks);
  for (size_t n = 0; n < blocks->size(); ++n) (*blocks)[n].data = memory->data() + block_offsets[n];
  view.blocks = blocks;
  return view;
}

}  // namespace relayout::test
