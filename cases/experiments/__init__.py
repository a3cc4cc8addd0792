"""The experiments of Lipscomb et al. (2019) and their relatives. Each builds its runs, then judges and draws them."""
