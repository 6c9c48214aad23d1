#include "cli/report.hpp"

#include <numeric>
#include <relayout/context.hpp>

#include "cli/picture.hpp"
#include "planning/packages/traffic.hpp"
#include "planning/plan.hpp"

namespace relayout::cli {
namespace {

constexpr const char* kHead = R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Relayout plan</title><style>
body{font:15px/1.45 system-ui,sans-serif;color:#1d2733;background:#fff;max-width:1080px;margin:24px auto;padding:0 20px}
h1{font-size:24px;margin:0}h2{font-size:18px;margin:26px 0 4px}p{margin:4px 0 10px}code{overflow-wrap:anywhere}
.row{display:grid;grid-template-columns:repeat(auto-fit,minmax(280px,1fr));gap:20px}
.facts{display:grid;grid-template-columns:repeat(auto-fit,minmax(200px,1fr));gap:12px;margin-top:14px}
.timed{grid-template-columns:repeat(auto-fit,minmax(300px,1fr))}
.facts div{background:#f2f5f8;border-radius:8px;padding:10px 14px}.facts b{display:block;font-size:22px}
figure{margin:0}figcaption{font-weight:600;margin-bottom:4px}small,.note{color:#55626f}
svg{display:block;width:100%;max-width:420px;font-size:11px}.layout text{text-anchor:middle}.layout path{stroke:#fff;stroke-width:.4}
.loads{max-width:none;font-size:12px}.traffic{shape-rendering:crispEdges}.traffic rect{fill:none;stroke:#9aa5b1}.traffic text{fill:#55626f}
table{border-collapse:collapse;width:100%;font-size:13px;font-variant-numeric:tabular-nums}
th,td{text-align:right;padding:4px 5px;border-bottom:1px solid #dde3e9}td{overflow-wrap:anywhere}
</style></head><body>
)";

struct Load {
  Index sent = 0;
  Index received = 0;
  int receivers = 0;
  int senders = 0;
};

/// All packages, before and after relabeling.
struct Census {
  Census(const formats::Question& question, const std::vector<int>& relabeling)
      : before(question.ranks), after(question.ranks), loads(question.ranks) {
    const planning::Problem problem = planning::make_problem(
        question.batch, question.ranks, question.element_bytes(), Relabel::none, std::nullopt,
        false, question.options.sum_bytes, question.options.member_bytes);
    const std::vector<planning::Overlay> overlays = planning::make_overlays(problem);
    const planning::Traffic traffic(problem, overlays);
    planning::Traffic::Inbox inbox;
    for (int label = 0; label < question.ranks; ++label) {
      const int receiver = relabeling[label];
      traffic.collect(label, label, planning::Traffic::Runs::skipped, inbox);
      for (const int sender : inbox.senders)
        before.add(sender, label, inbox.by_sender[sender].bytes);
      if (traffic.has_choices())
        traffic.collect(label, receiver, planning::Traffic::Runs::skipped, inbox);
      for (const int sender : inbox.senders) {
        const Index bytes = inbox.by_sender[sender].bytes;
        after.add(sender, receiver, bytes);
        if (sender == receiver) continue;
        loads[sender].sent += bytes;
        ++loads[sender].receivers;
        loads[receiver].received += bytes;
        ++loads[receiver].senders;
      }
    }
  }

  int most_peers() const {
    int most = 0;
    for (const Load& load : loads) most = std::max({most, load.receivers, load.senders});
    return most;
  }

  TrafficMap before;
  TrafficMap after;
  std::vector<Load> loads;
};

std::string fact(const std::string& label, const std::string& value, const std::string& detail) {
  return fmt::format("<div>{}<b>{}</b><small>{}</small></div>", label, value, detail);
}

std::string facts(const formats::Question& question, const Answer& answer, const Census& census) {
  const PlanSummary& summary = answer.summary;
  Index moved = 0;
  for (int label = 0; label < question.ranks; ++label)
    moved += summary.relabeling[label] != label ? 1 : 0;
  const auto change = [](const std::string& before, const std::string& after) {
    return before + " → " + after;
  };
  std::string times;
  if (answer.summary.times) {
    const auto [before, after, bound] = *answer.summary.times;
    times = fact(
        "Predicted time", format_seconds(after),
        fmt::format("{} before; the bound is {}", format_seconds(before), format_seconds(bound)));
  }
  return fmt::format(R"(<div class="facts{}">)", times.empty() ? "" : " timed") + times +
         fact("Remote bytes saved",
              format_saving(static_cast<double>(summary.remote_bytes_before),
                            static_cast<double>(summary.remote_bytes_after)),
              change(format_bytes(summary.remote_bytes_before),
                     format_bytes(summary.remote_bytes_after))) +
         fact("Cost saved", format_saving(summary.cost_before, summary.cost_after),
              answer.in_seconds ? change(format_seconds(summary.cost_before),
                                         format_seconds(summary.cost_after)) +
                                      ", all packages"
                                : "the cost is remote bytes") +
         (answer.links.empty()
              ? ""
              : fact("Busiest link", escaped(answer.links.front().name), "after relabeling")) +
         fact("Labels that move", fmt::format("{} of {}", moved, question.ranks),
              format_bytes(summary.total_bytes) + " of data") +
         fact("Workspace per rank",
              format_bytes(workspace_estimate(census.most_peers(), question.element_bytes())),
              fmt::format("at most, with one thread; peers: {}", census.most_peers())) +
         "</div>\n";
}

std::string figure(const std::string& title, const Picture& picture) {
  return fmt::format("<figure><figcaption>{}</figcaption>{}<small>{}</small></figure>\n", title,
                     picture.svg, picture.caption);
}

std::string operation(const Transform& transform) {
  if (transform.axes.empty())
    return std::array{"Copy", "Transpose", "Conjugate transpose",
                      "Conjugate"}[static_cast<size_t>(transform.op)];
  return fmt::format("{} {}",
                     planning::conjugates(transform.op) ? "Conjugate permutation" : "Permutation",
                     planning::index_text(Shape(transform.axes.begin(), transform.axes.end())));
}

std::string busiest_ranks(const Census& census, const std::vector<std::string>& hosts) {
  constexpr size_t kListed = 10;
  const std::vector<Load>& loads = census.loads;
  std::vector<int> order(loads.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(),
                           [&](int rank) { return loads[rank].sent + loads[rank].received; });
  order.resize(std::min(kListed, order.size()));
  std::string table =
      fmt::format("<table><tr><th>Rank</th>{}<th>Sends</th><th>Receives</th><th>Peers</th></tr>",
                  hosts.empty() ? "" : "<th>Host</th>");
  for (const int rank : order) {
    table += fmt::format("<tr><td>{}</td>{}<td>{}</td><td>{}</td><td>{}</td></tr>", rank,
                         hosts.empty() ? "" : "<td>" + escaped(hosts[rank]) + "</td>",
                         format_bytes(loads[rank].sent), format_bytes(loads[rank].received),
                         std::max(loads[rank].senders, loads[rank].receivers));
  }
  return figure("Busiest ranks, after relabeling", {table + "</table>", ""});
}

}  // namespace

std::string report_page(const Flags& flags, const formats::Question& question,
                        const Answer& answer) {
  const Transform& transform = question.batch.front();
  const Census census(question, answer.summary.relabeling);
  const Index peak = std::max(census.before.peak(), census.after.peak());
  const int grouped = census.before.ranks_per_cell();
  const std::string costs =
      !answer.summary.profile.empty() ? answer.summary.profile : flags.topology;

  const auto [source_plane, target_plane] = planes_to_draw(transform);

  std::string page = kHead;
  page += fmt::format(
      "<h1>{} of {} {} on {} ranks</h1>\n<p class=\"note\">From <code>{}</code> to "
      "<code>{}</code>{}</p>\n",
      operation(transform), shape_words(transform.target.shape()),
      escaped(flags.type.empty() ? "f64" : flags.type), question.ranks, escaped(flags.from),
      escaped(flags.to),
      costs.empty() ? "" : ", on the topology <code>" + escaped(costs) + "</code>");
  page += facts(question, answer, census);
  if (!answer.links.empty()) {
    page += R"(<h2>Links</h2><p class="note">The exchange ends when its busiest link does.</p>)" +
            figure("Busy time: grey before relabeling, and blue after", draw_loads(answer.links));
  }
  page +=
      fmt::format(
          R"(<h2>Layouts</h2><p class="note">Each block has the colour of the rank that owns it{}.</p><div class="row">)",
          question.ranks > kMostDistinctRanks
              ? ", from red for rank 0 through green and blue to violet for the last"
              : "") +
      figure("Source B", draw_layout(transform.source, source_plane, question.ranks)) +
      figure("Target A, as asked", draw_layout(transform.target, target_plane, question.ranks)) +
      figure("Target A, relabeled",
             draw_layout(transform.target.relabeled(answer.summary.relabeling), target_plane,
                         question.ranks)) +
      "</div>\n";
  page += fmt::format(
      "<h2>Traffic</h2><p class=\"note\">Orange bytes leave their rank, and blue ones stay. The "
      "darkest shade is {}.{}</p><div class=\"row\">\n",
      format_bytes(peak), grouped > 1 ? fmt::format(" A cell sums {0} × {0} ranks.", grouped) : "");
  return page + figure("Before relabeling", {census.before.draw(peak), ""}) +
         figure("After relabeling", {census.after.draw(peak), ""}) +
         busiest_ranks(census, question.options.hosts) + "</div></body></html>\n";
}

}  // namespace relayout::cli
