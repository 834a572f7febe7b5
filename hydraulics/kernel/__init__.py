"""The compiled solver: many designs and loads side by side, one in each SIMD lane."""
