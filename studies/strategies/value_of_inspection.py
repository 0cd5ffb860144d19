"""What is inspecting worth, and how good and how frequent must the inspections be?"""

from pathlib import Path

import pavopt

STUDY = Path(__file__).with_name("arterial.toml")
INTERVALS = (1, 3)  # years
ERRORS = (0.0, 0.5)  # of one reading of roughness, in m/km

print("Every  Error  Triggers  Schedule  Saving  Reliability")
for every in INTERVALS:
    for error in ERRORS:
        result = pavopt.load(STUDY, {"inspection.every": every, "inspection.error.iri": error}).run()
        triggers = result.cost["total"]
        schedule = result.strategy["schedule"]["cost"]  # the best calendar for the same reliability
        saving = 1 - triggers / schedule
        reliability = result.check["minimum"]
        print(f"{every:5}  {error:5.2f}  {triggers:8,.0f}  {schedule:8,.0f}  {saving:6.1%}  {reliability:11.3f}")
