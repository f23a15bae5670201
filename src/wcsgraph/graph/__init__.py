"""`FrameGraph`: frames joined by transforms, with routes, edits and checks."""
