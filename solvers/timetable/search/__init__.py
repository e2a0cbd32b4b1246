"""The search for a timetable: packing, insertion, rebuilding and polishing, led by simulated annealing."""
