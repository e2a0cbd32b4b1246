"""What users ask beside the plan: ranges, alternatives, conflicts, bounds and the saving."""
