"""Decide claims about formulas, by exact reasoning alone.

`claim_text`, `chains`, `sides` and `where` read a user's claim, `deciding` settles it, and `verdict` shows the answer.
The other modules, and the ways of proof in `methods`, are what `deciding` draws on.
"""
