#include "planning/packages/request.hpp"

#include <algorithm>

#include "planning/layout/canonical.hpp"
#include "planning/layout/mask.hpp"

namespace relayout::planning {
namespace {

void validate_layout(const Layout& layout, const std::string& member, const char* role, int ranks) {
  const Distribution& distribution = layout.distribution();
  if (!distribution.fault.empty()) refuse("{}{} layout: {}", member, role, distribution.fault);
  if (distribution.rank_count() <= ranks) return;
  const auto& owners = distribution.owners->table();
  const Index at = std::find_if(owners.begin(), owners.end(), [&](int o) { return o >= ranks; }) -
                   owners.begin();
  const Axis& cols = distribution.axes[kCols];
  refuse("{}{} layout: owner {} of {} ({}, {}) is not a rank of this communicator (size {})",
         member, role, owners[at], cols.is_cyclic() ? "process grid position" : "block",
         at / cols.classes(), at % cols.classes(), ranks);
}

std::string encode(const Transform& transform) {
  Encoder encoder;
  transform.source.distribution().encode(encoder);
  transform.target.distribution().encode(encoder);
  encoder.add(static_cast<int>(transform.op));
  encoder.add(static_cast<int>(transform.triangle.side));
  encoder.add(transform.triangle.diagonal);
  return encoder.bytes();
}

}  // namespace

void validate(std::span<const Transform> batch, int ranks, Index element_bytes) {
  validate_rank_count(ranks);
  if (element_bytes < 1) refuse("an element has {} bytes; it must have at least 1", element_bytes);
  Index room = kMaxBytes / element_bytes;
  for (size_t n = 0; n < batch.size(); ++n) {
    const auto& [source, target, op, triangle] = batch[n];
    const std::string member = batch.size() > 1 ? fmt::format("batch member {}: ", n) : "";
    validate_layout(source, member, "source", ranks);
    validate_layout(target, member, "target", ranks);
    if (op < Op::identity || op > Op::conjugate_transpose)
      refuse("{}{} is not an op", member, static_cast<int>(op));
    if (triangle.side < Triangle::Side::all || triangle.side > Triangle::Side::lower) {
      refuse("{}{} is not a side of a triangle", member, static_cast<int>(triangle.side));
    }
    const auto [rows, cols] = target.size();
    const Extent needed = op == Op::identity ? Extent{rows, cols} : Extent{cols, rows};
    if (source.size() != needed) {
      refuse("{}shapes do not match: the source is {}x{}, but {} a {}x{} target needs {}x{}",
             member, source.size().rows, source.size().cols,
             op == Op::identity ? "a copy into" : "a transpose into", rows, cols, needed.rows,
             needed.cols);
    }
    if (rows > 0 && cols > room / rows) {
      refuse("{}a {}x{} matrix of {}-byte elements is too large; a plan moves at most {} bytes",
             member, rows, cols, element_bytes, kMaxBytes);
    }
    room -= rows * cols;
  }
}

Request make_request(std::span<const Transform> batch, int ranks, Index element_bytes,
                     Relabel relabel, std::optional<Network> network, bool costed_ops) {
  validate(batch, ranks, element_bytes);
  costed_ops = costed_ops || (network && network->costs_ops());
  std::vector<std::pair<std::string, Transform>> members;
  for (const Transform& given : batch) {
    if (given.target.size().rows == 0 || given.target.size().cols == 0) continue;
    const Transform member = {canonical(given.source), canonical(given.target), given.op,
                              normalized(given.triangle, given.target.size())};
    Transform folded = member;
    folded.op = Op::identity;
    if (member.op != Op::identity) folded.source = transposed(member.source);
    // Sorted by the folded form, a request has the same overlays under every cost model.
    std::string order = batch.size() > 1 ? encode(folded) + static_cast<char>(member.op) : "";
    members.emplace_back(std::move(order), costed_ops ? member : folded);
  }
  std::sort(members.begin(), members.end(),
            [](const auto& a, const auto& b) { return a.first < b.first; });
  Request request = {{}, ranks, element_bytes, relabel, std::move(network)};
  if (request.network) request.fabric = request.network->fabric;
  for (auto& [key, member] : members) request.batch.push_back(std::move(member));
  return request;
}

void Request::assume_fabric(std::span<const std::string> hosts) {
  if (relabel == Relabel::fastest && !fabric)
    fabric = std::make_shared<Fabric>(assumed_fabric(hosts, ranks));
}

std::string Request::key() const {
  Encoder encoder;
  encoder.add(kPlannerVersion);
  encoder.add(ranks);
  encoder.add(element_bytes);
  encoder.add(static_cast<int>(relabel));
  encoder.add(std::ssize(batch));
  for (const Transform& member : batch) encoder.add_text(encode(member));
  if (network) network->encode(encoder);
  if (relabel == Relabel::fastest && fabric) encoder.add_text(fabric->fingerprint());
  return encoder.bytes();
}

}  // namespace relayout::planning
