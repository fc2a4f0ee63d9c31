"""The parts of benches/run.py. docs/performance.md gives their method."""
