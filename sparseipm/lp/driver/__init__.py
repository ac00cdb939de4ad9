"""What runs when. Start at `loop`, then read `policy`, which makes every choice.

A *contender* is anything that works on a problem: it is advanced by a budget of counted work, and reports its
steps and its candidates for an answer. A *task* is one model to solve, with all that is known of it.
"""
