defaults: [study]
name: progressive_redrawn
description: The same with k drawn from its prior in each replicate, as the text says
model: {k: {shape: 1, rate: 2}}
published:
  tables: {3: "target=k;c=3"}
  amended: null
