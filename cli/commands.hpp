#pragma once

#include <string>

#include "formats/questions.hpp"

// The commands of `relayout`, apart from how their arguments are parsed. Each returns its exit
// status, or throws.

namespace relayout::cli {

/// The flags of all commands, as typed.
struct Flags {
  std::string size;
  std::string from;
  std::string to;
  std::string op = "N";
  std::string axes;
  std::string type;
  std::string target_type;
  std::string combine = "one";
  std::string missing = "error";
  std::string depth;
  bool no_corners = false;
  std::string load;
  std::string triangle = "all";
  std::string relabel = "optimal";
  std::string topology;
  std::string slurm_topology;
  std::string oversubscription;
  std::string profile;
  std::string budget;
  std::string hosts;
  int ranks = 0;
  std::string planner;
  bool strict = false;
  bool json = false;
  std::string report;

  std::string alpha = "1";
  std::string beta = "0";
  std::string storage = "col";
  std::string save;
  int repeat = 1;
  std::vector<std::string> packages;

  std::string name;
  std::string file;
  std::string other_file;
  bool dry_run = false;
  bool make_default = false;
  bool no_default = false;
  Index version = 0;
  Index limit = 20;
  double link_latency = 0;
  double link_bandwidth = 0;
};

int plan(const Flags& flags);
int run(const Flags& flags);
int race(const Flags& flags);
int probe(const Flags& flags);
int advise(const Flags& flags);
int status(const Flags& flags);
int usage(const Flags& flags);

int topology_put(const Flags& flags);
int topology_get(const Flags& flags);
int topology_list(const Flags& flags);
int topology_history(const Flags& flags);
int topology_default(const Flags& flags);
int topology_remove(const Flags& flags);

int cache_stats(const Flags& flags);
int cache_list(const Flags& flags);
int cache_show(const Flags& flags);
int cache_clear(const Flags& flags);
int cache_warm(const Flags& flags);
int cache_backup(const Flags& flags);
int cache_merge(const Flags& flags);

}  // namespace relayout::cli
