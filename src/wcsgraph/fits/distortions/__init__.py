"""The distortion conventions, by where they act.

`pixels` arranges those before the linear step: SIP, Paper IV's prior functions and HST's tables.
`paper4` also reads the sequent ones. `plane` reads those in the plane of projection: TPV, TNX, ZPX,
and the plate solutions that `plates` has put in those terms.
"""
