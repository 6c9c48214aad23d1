#include <fstream>
#include <sstream>

#include "tests/random/cases.hpp"
#include "tests/random/local_array.hpp"
#include "tests/random/numbers.hpp"

namespace relayout::test {

void check_file(Case& one, const std::string& path) {
  Context& context = one.context;
  const int rank = context.rank();
  Random random(one.seed);
  Random alike(one.seed + (one.seed % 5 == 0 ? rank : 0));
  Random own(one.seed * 64 + rank);
  const auto [held, wanted] = random_types(random);
  const ElementType stored = random.chance(50) ? held : wanted;
  const Shape shape = random_shape(random, one.most_elements);
  const int axes = static_cast<int>(shape.size());
  const Model source =
      random_model(random, context, shape, Family::any, random.between(0, axes - 1));
  one.description = "a file from " + source.kind + " " + source.layout.describe().substr(0, 300);

  std::vector<Value> whole(volume(shape));
  std::vector<bool> is_held(whole.size());
  const LocalArray local(alike, own, source, source.layout, rank, rank, held.bytes, true);
  for (int other = 0; other < context.size(); ++other) {
    const auto [places, in_rim] = source.elements(other);
    for (size_t n = 0; n < places.size(); ++n) {
      if (places[n] < 0 || in_rim[n] != 0) continue;
      is_held[places[n]] = true;
      whole[places[n]] =
          value_of(held, std::min(most_exact(held), most_exact(wanted)), one.seed, places[n]);
      if (other == rank) encode(held, whole[places[n]], local.at(n));
    }
  }
  FileOptions options = {.type = stored,
                         .order = random.one_of({Order::column_major, Order::row_major})};
  if (std::ranges::count(is_held, false) > 0) options.missing = Missing::zero;
  if (random.chance(30)) options.offset = random.between(0, 99);
  if (rank == 0) std::remove(path.c_str());
  context.save(path, held, local.view(), options);

  std::ostringstream content;
  content << std::ifstream(path).rdbuf();
  const std::string file = content.str();
  const bool by_columns = options.offset ? options.order == Order::column_major
                                         : file.find("'fortran_order': True") != std::string::npos;
  Shape steps = steps_of(shape);
  for (Index d = 0, step = 1; d < axes && by_columns; step *= shape[d++]) steps[d] = step;
  const std::vector<Index> in_file =
      sums_over(shape, [&](size_t d, Index n) { return n * steps[d]; });
  std::string expected(whole.size() * stored.bytes, '\0');
  for (size_t n = 0; n < whole.size(); ++n) {
    if (is_held[n])
      encode(stored, whole[n], reinterpret_cast<std::byte*>(&expected[in_file[n] * stored.bytes]));
  }
  one.require(file.ends_with(expected), "the file is wrong");

  // A window of it goes into another layout.
  Shape part;
  const bool is_all = random.chance(50);
  for (const Index length : shape) {
    options.start.push_back(is_all ? 0 : random.between(0, length / 3));
    part.push_back(length - options.start.back() - (is_all ? 0 : random.between(0, length / 3)));
  }
  const Model target =
      random_model(random, context, part, Family::any, random.between(0, axes - 1));
  one.description += ", into " + target.kind + " " + target.layout.describe().substr(0, 300);
  const LocalArray out(alike, own, target, target.layout, rank, rank, wanted.bytes, true);
  LocalArray::Memory loaded = *out.memory;
  steps = steps_of(shape);
  const Index first =
      std::inner_product(steps.begin(), steps.end(), options.start.begin(), Index{0});
  const std::vector<Index> places = target.elements(rank, steps).places;
  for (size_t n = 0; n < places.size(); ++n) {
    if (places[n] >= 0) encode(wanted, whole[first + places[n]], &loaded[out.offsets[n]]);
  }
  options.missing = Missing::error;
  if (options.offset) options.shape = shape;
  context.load(path, wanted, out.view(), options);
  one.require(*out.memory == loaded, "what was loaded is wrong");
}

}  // namespace relayout::test
