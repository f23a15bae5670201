"""The parts of a spectrograph: rays, gratings, glass, and the traces of slitless spectra."""
