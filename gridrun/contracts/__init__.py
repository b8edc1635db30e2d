"""What is bought: quota shares, layers on each claim, stop-losses, and programmes of them.

A contract takes a part of each loss that it sees, and states its cash flows as functions of the year's total
of those parts. It knows nothing of distributions: the engines work out what the cash flows come to.
"""
