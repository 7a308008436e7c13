"""What a header hints at. The contents decide, and these only settle or raise a doubt."""

import re

WEEK = re.compile(r"(?i)week|sem(?!est)|woche|minggu|pekan|settim|^(wk|se|ew|kw)$")
WEEK_ENDING = re.compile(r"(?i)week[\W_]*end|^w/e")
MONTH = re.compile(r"(?i)month|^m[eê]s|mois|monat|bulan|maand")
AGE = re.compile(r"(?i)(^|[\W_])([aâ]ge|edad|idade|alter|umur|usia|et[aà]|leeftijd)($|[\W_])")
CASES = re.compile(r"(?i)cases|casos|f(ä|ae)lle|kasus|gevallen|^casi?$")
CUMULATIVE = re.compile(r"(?i)[ck]umul|running|ytd|(^|[\W_])a?cum($|[\W_])")
