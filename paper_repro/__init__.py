"""The numerical section of Lazarov and Vabishchevich's paper, recomputed and taken further.

`study.run` computes, `margins` compares with `printed`, and `outputs.write` makes the files.
Everything goes through the public interface of ratfrac.
"""
