"""The paper's recursion, plain and tuned, with its pruning; and enumeration."""
