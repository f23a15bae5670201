"""Runs a formula fast, differentiates it and solves it. Knows no astronomy."""
