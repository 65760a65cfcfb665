"""What the kernel works on. A string is an interval of the line [0, 1], whose ends are exact
`point`s. A belief keeps `rows` of type sets, one row for each length, in the arrays of `layout`.
`record` types their fields, `random` draws from the seed, and `tables` looks numbers up.
"""
