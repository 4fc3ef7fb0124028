"""From a file or a table to `Curves`.

`reading` leads through the steps. Each of the `files`, in one of the `formats`,
becomes `cells`, among which `headers` finds the `table`. `stacking` joins the tables of
several. The `time_columns` give stamps, `time_zones` finds their zone, and the other
columns give `values`. One of the `layouts` then arranges the readings as curves.

A reader guesses what the user did not say. It records each decision as a note, and
each guess that may be wrong as a doubt, which becomes a warning.
"""
