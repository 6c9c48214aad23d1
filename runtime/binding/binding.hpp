#pragma once

#include "runtime/binding/arithmetic.hpp"
#include "runtime/binding/storage.hpp"
#include "runtime/schedule/products.hpp"

namespace relayout::runtime {

/// What one call adds to the products of a member: its memory, its arithmetic and its orientation.
struct Binding {
  explicit Binding(std::shared_ptr<Products> found)
      : products(std::move(found)), source(products->source), target(products->target) {}

  Index memory_bytes() const;
  const Storage& storage(Coordinate side) const { return side == kSource ? source : target; }

  void set_arithmetic(const Arithmetic& first);
  const Arithmetic& arithmetic_of(Term term) const {
    return term == Term::first ? first_term : term == Term::none ? no_term : later_terms;
  }
  bool reads_source() const { return first_term.reads_source; }
  /// True if what stays on this rank is there already.
  bool skips_staying() const { return in_place && first_term.copies(); }
  /// The needs that come from this call's arrays and scalars.
  Needs needs() const {
    Needs all = reads_source() ? 0 : Needs{kFills};
    if (!first_term.copies()) all |= kScales;
    if (in_place) all |= kInPlace;
    if (source.has_patches() || target.has_patches()) all |= kPatches;
    return all;
  }

  const std::shared_ptr<Products> products;
  Storage source;
  Storage target;
  Orientation orientation;
  Arithmetic first_term;
  Arithmetic later_terms;
  Arithmetic no_term;
  bool in_place = false;     ///< As `kInPlace` says.
  bool large = false;        ///< The batch does not fit in a core's own caches.
  bool cold_source = false;  ///< It is large, or the source's lines lie far apart.
};

/// Says how near the memory of a bound batch is. Targets of `stream_bytes` are streamed.
void choose_cache_policy(std::span<const std::unique_ptr<Binding>> batch, Index stream_bytes);

}  // namespace relayout::runtime
