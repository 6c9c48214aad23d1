#include "planning/packages/traffic.hpp"

#include <numeric>

namespace relayout::planning {
namespace {

const IndexSet* find_source(std::span<const IndexSet> sets, int source_class) {
  const auto found = std::partition_point(sets.begin(), sets.end(), [&](const IndexSet& set) {
    return set.source_class < source_class;
  });
  return found != sets.end() && found->source_class == source_class ? &*found : nullptr;
}

}  // namespace

Traffic::Holdings::Holdings(const Distribution& distribution, int ranks)
    : cells(distribution.owners->table().size()), begin(ranks + 1) {
  for (const int owner : distribution.owners->table()) ++begin[owner + 1];
  std::partial_sum(begin.begin(), begin.end(), begin.begin());
  std::vector<Index> next = begin;
  for (int row = 0; row < distribution.axes[kRows].classes(); ++row) {
    for (int col = 0; col < distribution.axes[kCols].classes(); ++col) {
      cells[next[distribution.owner({row, col})]++] = {row, col};
    }
  }
}

Traffic::Traffic(const Request& request, std::span<const Overlay> overlays) : request_(request) {
  for (size_t n = 0; n < overlays.size(); ++n) {
    const Transform& transform = request.batch[n];
    const Distribution& source = transform.source.distribution();
    const std::array<Index, 2> strides = {source.axes[kCols].classes(), 1};
    std::vector<SetSize> parts;
    for (const IndexSet& set : overlays[n][kCols]) {
      parts.push_back(
          {set.size, set.source_class * strides[source_dimension(transform.op, kCols)]});
    }
    members_.push_back({&transform, overlays[n][kCols].data(),
                        Mask(transform.target, transform.triangle), Holdings(source, ranks()),
                        Holdings(transform.target.distribution(), ranks()), std::move(parts),
                        source.owners->table().data(),
                        strides[source_dimension(transform.op, kRows)]});
    for (const int d : {kRows, kCols}) {
      for (int cls = 0; cls < transform.target.distribution().axes[d].classes(); ++cls) {
        members_.back().sets_of_target[d].push_back(sets_of_target(overlays[n][d], cls));
      }
    }
  }
}

template <class Visit>
void Traffic::for_each_product(const Member& member, Cell target, Visit visit) {
  const Distribution& source = member.transform->source.distribution();
  const auto col_sets = member.sets_of_target[kCols][target[kCols]];
  for (const IndexSet& rows : member.sets_of_target[kRows][target[kRows]]) {
    for (const IndexSet& cols : col_sets) {
      visit(source.owner(source_cell(member.transform->op, rows, cols)), rows, cols);
    }
  }
}

bool Traffic::has_triangles() const {
  return std::any_of(members_.begin(), members_.end(),
                     [](const Member& m) { return m.mask.active(); });
}

Index Traffic::total_bytes() const {
  Index total = 0;
  for (const Member& member : members_)
    total += count_kept(member.transform->triangle, member.transform->target.size());
  return total * request_.element_bytes;
}

void Traffic::add_bytes(int label, std::span<Index> by_sender, Index sign) const {
  const Index weight = sign * request_.element_bytes;
  for (const Member& member : members_) {
    for (const Cell target : member.targets.of(label)) {
      if (member.mask.active()) {
        for_each_product(member, target,
                         [&](int sender, const IndexSet& rows, const IndexSet& cols) {
                           by_sender[sender] += weight * member.mask.count(rows, cols);
                         });
        continue;
      }
      // The solver spends its time here.
      const auto col_sets = member.sets_of_target[kCols][target[kCols]];
      const auto parts = std::span(member.col_parts)
                             .subspan(col_sets.data() - member.first_col_set, col_sets.size());
      for (const IndexSet& rows : member.sets_of_target[kRows][target[kRows]]) {
        const int* owners = member.source_owners + rows.source_class * member.row_owner_stride;
        const Index row_bytes = weight * rows.size;
        for (const SetSize part : parts)
          by_sender[owners[part.owner_offset]] += row_bytes * part.size;
      }
    }
  }
}

void Traffic::collect(int label, Runs runs, Inbox& inbox) const {
  inbox.by_sender.resize(ranks());
  for (const int sender : inbox.senders) inbox.by_sender[sender] = {};
  inbox.senders.clear();
  for (const Member& member : members_) {
    const Op op = member.transform->op;
    const bool masked = member.mask.active();
    for (const Cell target : member.targets.of(label)) {
      for_each_product(member, target, [&](int sender, const IndexSet& rows, const IndexSet& cols) {
        const Index bytes = (masked ? member.mask.count(rows, cols) : rows.size * cols.size) *
                            request_.element_bytes;
        if (bytes == 0) return;
        Package& package = inbox.by_sender[sender];
        if (package.bytes == 0) inbox.senders.push_back(sender);
        package.bytes += bytes;
        if (op != Op::identity) package.transposed_bytes += bytes;
        if (op == Op::conjugate_transpose) package.conjugated_bytes += bytes;
        if (runs == Runs::skipped) return;
        package.runs += op == Op::identity ? member.mask.stretches(kRows, rows, cols)
                                           : member.mask.stretches(kCols, cols, rows);
      });
    }
  }
}

Index Traffic::elements(const Member& member, int sender, int label) const {
  const Op op = member.transform->op;
  const auto sources = member.sources.of(sender);
  Index total = 0;
  for (const Cell target : member.targets.of(label)) {
    const auto row_sets = member.sets_of_target[kRows][target[kRows]];
    const auto col_sets = member.sets_of_target[kCols][target[kCols]];
    // Go through the sender's cells or through the label's products, whichever are fewer.
    if (sources.size() < row_sets.size() * col_sets.size()) {
      for (const Cell source : sources) {
        const IndexSet* rows = find_source(row_sets, source[source_dimension(op, kRows)]);
        const IndexSet* cols = find_source(col_sets, source[source_dimension(op, kCols)]);
        if (rows != nullptr && cols != nullptr) total += member.mask.count(*rows, *cols);
      }
    } else {
      for_each_product(member, target, [&](int owner, const IndexSet& rows, const IndexSet& cols) {
        if (owner == sender) total += member.mask.count(rows, cols);
      });
    }
  }
  return total;
}

Index Traffic::remote_bytes(std::span<const int> relabeling) const {
  Index local = 0;
  for (const Member& member : members_) {
    for (int label = 0; label < ranks(); ++label)
      local += elements(member, relabeling[label], label);
  }
  return total_bytes() - local * request_.element_bytes;
}

}  // namespace relayout::planning
