# The same two racks for most jobs, and blocks for others.
---
- topology: racks
  cluster_default: true
  tree:
    switches:
      - switch: spine
        children: rack[1-2]
      - switch: rack1
        nodes: node[001-016]
      - switch: rack2
        nodes: node[017-030,032],gpu[1-2]
- topology: blocks
  block:
    block_sizes: [8, 16]
    blocks:
      - block: first
        nodes: node[001-008]
      - block: second
        nodes: node[009-016]
