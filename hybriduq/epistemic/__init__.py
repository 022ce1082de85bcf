"""Bounds on statistics over the epistemic parameters: one box, nested boxes or weighted boxes.

`search` and `bound_cuts` look for the extremes, a `Scan` holds what was seen, a `Cut` the bounds.
"""

from hybriduq.epistemic.box_search import QUICK, THOROUGH, Effort, Statistics
from hybriduq.epistemic.cuts import Cut, boxes, nested, require_boxes, values_of
from hybriduq.epistemic.extremes import Remembered, bound_cuts, scan_points, search
from hybriduq.epistemic.scan import Scan, most_used
