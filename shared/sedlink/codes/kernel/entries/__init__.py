"""The compiled functions that Python calls: a tick of many `lanes`, whole Monte Carlo `trials`,
those with a `queue`, the channel's `noise`, the search behind noisy `replies`, and `probes` that
read a belief. Each is compiled when it is first needed.
"""
