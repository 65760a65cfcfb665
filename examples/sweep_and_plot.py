"""Sweep three codes over the frame's length, and draw their delays. Needs the lab extra.

Run it again and it only draws: sweep.csv already holds every point.
"""

from sedlink import lab

grid = {
    "code": ["block", "typeset", "tree"],
    "frame_bits": [4, 8, 16, 32],
    "channel": "bsc:0.02",
    "arrivals": "bernoulli:0.5",
    "epsilon": 1e-3,
}
results = lab.sweep(grid, "sweep.csv", precision=0.05, progress=True)

for result in results:
    row = result.row()
    print(f"{row['code']:8} {row['frame_bits']:3} bits: {row['mean_delay']:5.1f} ticks")

lab.plot(results, "sweep.png", x="frame_bits", y="mean_delay")
