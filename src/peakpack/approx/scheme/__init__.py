"""The AEPTAS of the paper's section 5, a module for each stage.

The paper enumerates its guesses: the profile, the start points, the large jobs' starts. Here one
linear program and a dive stand in for them. That promises nothing in advance, so
`peakpack.approx.ladder` certifies each result.

| stage | module |
|---|---|
| δ and μ; large, horizontal, vertical, small and medium jobs | `classes` |
| geometric grouping | `grouping` |
| the profile and the start-point LP; large and horizontal jobs | `wide` |
| rounding and the configuration LP | `configurations` |
| vertical jobs in lanes; small jobs by NFDH | `narrow` |
| medium jobs and the containers | `containers` |
| the search over the target height | `search` |
"""
