"""R0 and the early growth, measured on a few generations of cases with no epidemic around them.

`generations` is the way in. It follows `lines` of infection, which start among everyone or in the `cores`. Those are
found by `passages` over everyone. Each case has one of the `courses`, and makes `exposures` within its `reach`. Large
groups are `crowds`.
"""
