"""The paper's three simple rules for a large portfolio: what they lose, and what theory expects."""
