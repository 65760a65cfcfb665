"""Files as people save them. The command line opens them; a spec or a service never does.

`content` tells the formats apart and reads single cells. On top of it, `table` finds a matrix among
a spreadsheet's titles and labels, and `recording` finds a pattern of errors or erasures, with
the help of `columns`, `headers` and `sequence`. `arrival_times` finds a trace. A reader never
guesses: what could be read in two ways is refused, with its line.
"""
