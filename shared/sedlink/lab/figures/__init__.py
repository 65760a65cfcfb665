"""Figures. `plotting` draws a sweep, with an `axis` across and a `quantity` up, in one `style`.

Only `style` imports Matplotlib as it loads, so that `sedlink.lab` imports without the extra.
"""
