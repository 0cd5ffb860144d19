"""The three warranties of chapter 8 on the paper's restart clock, and on the calendar clock."""

from pathlib import Path

import pavopt

HERE = Path(__file__).parent
CASES = {
    "Short-term": ("short_term", {}),
    "  with maintenance every 5 years": ("short_term", {"maintenance.every": 5}),
    "Long-term": ("long_term", {"overlay.count": {"min": 0, "max": 2}}),
    "Maintenance, no action": ("maintenance", {}),
    "  SN 0.8 in year 4": ("maintenance", {"overlay": {"year": 4, "structural_number": 0.8}}),
    "  SN 0.9 in year 5": ("maintenance", {"overlay": {"year": 5, "structural_number": 0.9}}),
    "  preventive in year 4": ("maintenance", {"maintenance.years": [4]}),
    "  preventive in year 5": ("maintenance", {"maintenance.years": [5]}),
}

print(f"{'':34}" + "".join(f"{f'{clock}: SN':>14} overlays      total" for clock in ("restart", "calendar")))
for name, (study, values) in CASES.items():
    line = f"{name:34}"
    for clock in ("restart", "calendar"):
        result = pavopt.load(HERE / f"{study}.toml", values | {"traffic.clock": clock}).run()
        number = result.design.get("pavement.structural_number.mean", 3.61)
        line += f"{number:14.3f} {len(result.overlays):8d} {result.cost['total']:10,.0f}"
    print(line)
