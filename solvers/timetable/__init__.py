"""Lots and a repeating timetable together, on machines that do one thing at a time."""
