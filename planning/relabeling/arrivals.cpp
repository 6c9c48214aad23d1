#include "planning/relabeling/arrivals.hpp"

namespace relayout::planning {

void Arrivals::add_up(const Traffic::Inbox& inbox, const Fabric& fabric,
                      std::span<Sending> sending) {
  by_host.resize(fabric.hosts.size());
  for (const int host : hosts) by_host[host] = {};
  hosts.clear();
  messages = std::ssize(inbox.senders);
  Package sum;
  for (const int sender : inbox.senders) {
    const Package package = inbox.by_sender[sender];
    const int host = fabric.host_of_rank[sender];
    if (by_host[host].messages++ == 0) hosts.push_back(host);
    by_host[host].bytes += package.bytes;
    sum = {sum.bytes + package.bytes, sum.transposed_bytes + package.transposed_bytes,
           sum.conjugated_bytes + package.conjugated_bytes, sum.runs + package.runs};
    ++sending[sender].messages;
    sending[sender].runs += package.runs;
  }
  total = sum;
}

}  // namespace relayout::planning
