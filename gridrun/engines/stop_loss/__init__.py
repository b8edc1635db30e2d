"""The paper's treaty on the year's gross loss, judged for many cells at once."""
