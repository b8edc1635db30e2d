"""Advice on the whole programme: which towers keep the bad year within the appetite at the least cost.

`result` declares all that is found. `renewing` takes each step in turn, and the steps are in these files:

1. `request` checks the options, and `appetite` reads a limit on the bad year from words.
2. `plan` reads the files, and states the request as a sweep. `towers` settles which towers that has.
3. `designing` runs the study `design`, and `frontier` runs it again for other limits.
4. `judging` gives the figures of any programme, and `quoted` those of the quote sheet.
5. `robustness` judges the programmes again at fixed prices, under other assumptions and on resamples.
6. `by_line` shares the figures out among the lines, and `account` draws up the account.
7. `assumed` lists what it all rests on. `words` and `text` tell the result, and `rows` gives it to Python.
"""
