"""What differs between two graphs or WCSs, and how far it moves the coordinates."""
