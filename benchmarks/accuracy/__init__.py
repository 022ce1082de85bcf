"""`auto` against SMT and OpenTURNS: accuracy per run, honesty of the bands, and speed."""
