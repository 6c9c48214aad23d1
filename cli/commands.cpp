// The command line of `relayout`.

#include "cli/commands.hpp"

#include "cli/command_line.hpp"
#include "formats/topology.hpp"

namespace relayout::cli {
namespace {

constexpr const char* kLayoutHelp =
    "A LAYOUT is block-cyclic, as in block=32x32,grid=2x3,order=row (the default) or order=col,\n"
    "or a JSON file: {\"row_splits\": [0, 4, 9], \"col_splits\": [0, 7], \"owners\": [[1], [0]]}\n"
    "Block-cyclic layouts also take ranks=5:4:3:2:1:0, first_owner=1x0 and first_block=8x8,\n"
    "and for a submatrix size=500x500,at=10x20.\n"
    "Arrays take a number for each axis. split=2x1x3 cuts each axis evenly. halo=1 puts a rim\n"
    "around those boxes, which with periodic=1, or periodic=1x0x1, wraps around.\n"
    "With originals=0:1:0:1, ranks 2 and 3 hold copies. A file may list a box for each rank:\n"
    "{\"boxes\": [[[0, 0, 0], [6, 14, 9]], [[6, 0, 0], [12, 14, 9]]]}\n\nExample:\n  ";

constexpr const char* kTypes = "f16|bf16|f32|f64|c64|c128|i8|i16|i32|i64|u8|u16|u32|u64";

class Definitions {
 public:
  explicit Definitions(CLI::App& app) {
    app.require_subcommand(0, 1);
    add_plan(app);
    add_run(app);
    CLI::App* contest =
        add(app, "race", "Under mpirun: check an all-to-all, and race MPI_Alltoall", race);
    contest
        ->add_option("--package", flags_.packages,
                     "What each rank sends to each, as in 512,4K (default: from 64 bytes up)")
        ->type_name("SIZES")
        ->delimiter(',');
    contest->add_flag("--json", flags_.json, "Print JSON");
    CLI::App* measure = add(
        app, "probe", "Under mpirun: measure latency and bandwidth, and write a topology", probe);
    measure->add_option("-o,--output", flags_.file, "Write it here, and not to standard output")
        ->type_name("FILE");
    option(measure, "--topology", flags_.topology, "FILE",
           "Measure each link of this tree or graph, and not each pair of hosts");
    add_slurm_options(measure);
    measure->footer(
        "Start at least two ranks on each host, so that the link within it is measured too. It "
        "also prints good values for the RELAYOUT_ variables of the network. For those, start as "
        "many ranks as your jobs do.");
    CLI::App* record =
        add(app, "advise", "Show where a job's time went, and which grids would move less", advise);
    record->add_option("file", flags_.file, "What RELAYOUT_RECORD wrote")
        ->type_name("FILE")
        ->required();
    option(record, "--limit", flags_.limit, "N", "The most requests to list; 0 for all");
    record->add_flag("--json", flags_.json, "Print JSON");
    add_to_daemon(app, "status", "Show whether the daemon is up, and its counts", status);
    add_to_daemon(app, "usage", "Show what jobs have measured, against each profile's predictions",
                  usage);
    add_topology(*app.add_subcommand("topology", "Manage the daemon's topology profiles")
                      ->require_subcommand(1));
    add_cache(
        *app.add_subcommand("cache", "Inspect, clear, warm, merge or back up the daemon's cache")
             ->require_subcommand(1));
  }

  int run_chosen() const {
    if (chosen_ == nullptr) throw CLI::RequiredError("A command");
    return chosen_(flags_);
  }

 private:
  using Command = int (*)(const Flags&);

  CLI::App* add(CLI::App& parent, const char* name, const char* help, Command command) {
    return parent.add_subcommand(name, help)->callback([this, command] { chosen_ = command; });
  }

  CLI::App* add_to_daemon(CLI::App& parent, const char* name, const char* help, Command command,
                          const char* otherwise = "the socket of a daemon with no configuration") {
    CLI::App* app = add(parent, name, help, command);
    app->add_option(
           "--planner", flags_.planner,
           fmt::format("The daemon, as HOST:PORT or unix:PATH (default: RELAYOUT_PLANNER, else {})",
                       otherwise))
        ->type_name("ADDRESS");
    app->add_flag("--json", flags_.json, "Print JSON");
    return app;
  }

  /// An option whose help ends with its default, if it has one.
  template <class T>
  static void option(CLI::App* app, const char* name, T& value, const char* type,
                     const char* help) {
    const std::string preset = fmt::format("{}", value);
    app->add_option(name, value,
                    preset.empty() ? help : fmt::format("{} (default: {})", help, preset))
        ->type_name(type);
  }

  void add_slurm_options(CLI::App* app) {
    option(app, "--slurm-topology", flags_.slurm_topology, "NAME",
           "Of the topologies in a topology.yaml, this one and not its default");
    option(
        app, "--oversubscription", flags_.oversubscription, "RATIO[,...]",
        "Of the switches in Slurm's files: what comes from below over what can go up, as in 2 or "
        "3:1. A list is by level from the leaves (default: 1)");
  }

  CLI::App* add_planning(CLI::App& parent, const char* name, const char* help, Command command) {
    CLI::App* app =
        add_to_daemon(parent, name, help, command, "your daemon with no configuration, else none");
    app->add_option("--size", flags_.size, "The size of the target A, with 1 to 8 axes")
        ->type_name("MxN[x...]");
    app->parse_complete_callback([this] {
      if (flags_.size.empty() && flags_.load.empty()) throw CLI::RequiredError("--size");
    });
    app->add_option("--from", flags_.from, "The layout of the source B")
        ->type_name("LAYOUT")
        ->required();
    app->add_option("--to", flags_.to, "The layout of the target A")
        ->type_name("LAYOUT")
        ->required();
    option(app, "--op", flags_.op, "N|T|C|R",
           "Copy, transpose, conjugate transpose, or only conjugate");
    option(app, "--axes", flags_.axes, "LIST", "Permute: A has these axes of B, as in 2,0,1");
    option(app, "--type", flags_.type, kTypes, "The element type (default: f64)");
    option(app, "--target-type", flags_.target_type, kTypes, "Convert to this type");
    option(app, "--combine", flags_.combine, "one|sum|min|max",
           "What A gets of an element that several ranks of B hold");
    option(app, "--missing", flags_.missing, "error|zero|keep",
           "What becomes of an element of A that no rank of B holds");
    option(app, "--depth", flags_.depth, "N", "Only so many layers of each rim");
    app->add_flag("--no-corners", flags_.no_corners, "Only the faces of each rim");
    option(app, "--load", flags_.load, "FILE",
           "B is this .npy file, which also gives the size and the type");
    option(app, "--triangle", flags_.triangle, "all|upper|lower|strict-upper|strict-lower",
           "The part of A to write");
    option(app, "--relabel", flags_.relabel, "optimal|fastest|greedy|none",
           "How to choose which rank takes which part of A");
    option(app, "--topology", flags_.topology, "FILE",
           "Minimise time on this topology (JSON, or one of Slurm's), not bytes");
    add_slurm_options(app);
    option(app, "--profile", flags_.profile, "NAME[@VERSION]",
           "The same, with a profile that the daemon keeps. @none declines the default one");
    option(app, "--budget", flags_.budget, "SECONDS",
           "Search for about so long, and then take the fastest plan so far");
    option(app, "--hosts", flags_.hosts, "FILE|LIST",
           "The host of each rank: a host file, or a list such as 'node[01-16]*4'");
    app->add_flag("--strict", flags_.strict,
                  "Fail, and do not plan in-process, if the daemon gives no plan");
    return app;
  }

  void add_plan(CLI::App& parent) {
    CLI::App* app = add_planning(
        parent, "plan", "Find the best relabeling, and show what it saves; needs no MPI", plan);
    app->add_option("--ranks", flags_.ranks,
                    "The size of the communicator (default: as many as the hosts, the topology or "
                    "the layouts have)")
        ->type_name("N");
    option(app, "--report", flags_.report, "FILE", "Also write a page of pictures, in HTML");
    app->footer(std::string(kLayoutHelp) +
                "relayout plan --size 8000x8000 --from block=32x32,grid=2x2 --to "
                "block=32x32,grid=2x2,order=col");
  }

  void add_run(CLI::App& parent) {
    CLI::App* app =
        add_planning(parent, "run",
                     "Under mpirun: plan, execute on generated data, and check every element", run);
    option(app, "--alpha", flags_.alpha, "NUMBER", "As in 2, -0.5 or 1+2i");
    option(app, "--beta", flags_.beta, "NUMBER", "The factor of A's old values");
    option(app, "--storage", flags_.storage, "col|row", "Store the matrices by columns or by rows");
    option(app, "--save", flags_.save, "FILE", "Write A to this .npy file");
    option(app, "--repeat", flags_.repeat, "N", "Execute this many times, and show the best time");
    app->footer(std::string(kLayoutHelp) +
                "mpirun -np 4 relayout run --size 900x700 --op T --from block=32x32,grid=2x2 --to "
                "block=128x128,grid=4x1");
  }

  void add_topology(CLI::App& parent) {
    const auto name = [&](CLI::App* app) {
      return app->add_option("name", flags_.name, "The profile")->type_name("NAME");
    };
    CLI::App* put = add_to_daemon(parent, "put", "Store a new version of a profile (administrator)",
                                  topology_put);
    name(put)->required();
    put->add_option("file", flags_.file,
                    "JSON, or Slurm's topology.conf, topology.yaml or `scontrol show topology`")
        ->type_name("FILE")
        ->required();
    put->add_flag("--default", flags_.make_default, "Use it for all jobs that name no other");
    put->add_flag("--dry-run", flags_.dry_run, "Only show what would change");
    flags_.link_latency = formats::SlurmOptions().link.latency_s;
    flags_.link_bandwidth = formats::SlurmOptions().link.bandwidth_bytes_per_s;
    option(put, "--link-latency", flags_.link_latency, "SECONDS", "Of each link in Slurm's files");
    option(put, "--link-bandwidth", flags_.link_bandwidth, "BYTES/S",
           "Of their hosts' fastest links");
    add_slurm_options(put);

    CLI::App* get = add_to_daemon(
        parent, "get", "Print a profile, or the default one, as JSON that put takes", topology_get);
    name(get);
    get->add_option("--version", flags_.version, "An earlier version")->type_name("N");
    add_to_daemon(parent, "list", "List the profiles", topology_list);
    CLI::App* history =
        add_to_daemon(parent, "history", "List the versions of a profile, or of the default one",
                      topology_history);
    name(history);
    option(history, "--limit", flags_.limit, "N", "The most to list; 0 for all");
    CLI::App* choose = add_to_daemon(
        parent, "default", "Choose the default profile (administrator)", topology_default);
    choose->add_flag("--none", flags_.no_default, "Have no default")->excludes(name(choose));
    name(add_to_daemon(parent, "remove", "Remove all versions of a profile (administrator)",
                       topology_remove))
        ->required();
  }

  void add_cache(CLI::App& parent) {
    add_to_daemon(parent, "stats", "Show the cache's size and counts", cache_stats);
    option(add_to_daemon(parent, "list", "List the plans, the last used first", cache_list),
           "--limit", flags_.limit, "N", "The most to list; 0 for all");
    add_to_daemon(parent, "show", "Show one plan", cache_show)
        ->add_option("hash", flags_.name, "Its hash, or the start of it")
        ->type_name("HASH")
        ->required();
    add_to_daemon(parent, "clear", "Remove all plans, and no profile (administrator)", cache_clear);
    add_to_daemon(parent, "backup", "Copy all plans and profiles to a file (administrator)",
                  cache_backup)
        ->footer("To restore it, stop the daemon and put the file in the place of its cache.")
        ->add_option("file", flags_.file, "Where to write it, on this host")
        ->type_name("FILE")
        ->required();
    CLI::App* merge = add(parent, "merge",
                          "Add another cache's plans to a cache that no daemon uses", cache_merge);
    merge->add_option("file", flags_.file, "The cache to add to")->type_name("FILE")->required();
    merge->add_option("other", flags_.other_file, "The other")->type_name("FILE")->required();
    merge->add_flag("--json", flags_.json, "Print JSON");
    add_to_daemon(parent, "warm", "Have the daemon plan every request of a file", cache_warm)
        ->footer(
            R"(The file: {"requests": [{"size": "900x700", "from": LAYOUT, "to": LAYOUT, "op": "T"}, ...]})")
        ->add_option("file", flags_.file, "The requests, in JSON")
        ->type_name("FILE")
        ->required();
  }

  Flags flags_;
  Command chosen_ = nullptr;
};

}  // namespace
}  // namespace relayout::cli

int main(int argc, char** argv) try {
  CLI::App app("Plans and runs A = alpha * op(B) + beta * A between distributed matrix layouts.",
               "relayout");
  app.footer(
      "Environment:\n"
      "  RELAYOUT_PLANNER      the daemon's address\n"
      "  RELAYOUT_TOKEN_FILE   holds the token to send to it\n"
      "  RELAYOUT_TLS_CA       the authority of its certificate; turns TLS on");
  relayout::cli::Definitions definitions(app);
  return relayout::cli::run_command(app, argc, argv, [&] { return definitions.run_chosen(); });
} catch (...) {
  return 1;
}
