"""Two ranks and two threads against one of each, and peak memory against the number of ranks."""

import argparse
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from worker import launch

LAYOUTS = {"1 rank, 1 thread": (1, 1), "2 ranks": (2, 1), "2 threads": (1, 2)}
CEILING = "2 separate runs"


def one_round(config, steps):
    """Seconds for a step. Two serial runs side by side never communicate, so they show what two cores can give."""
    seconds = {name: sum(launch(config, steps, *layout)["seconds"]) / steps for name, layout in LAYOUTS.items()}
    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(launch, [config] * 2, [steps] * 2))
    return {**seconds, CEILING: max(sum(run["seconds"]) for run in runs) / (2 * steps)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", help="for example that of Greenland at 4 km")
    parser.add_argument("--steps", type=int, default=10)
    parser.add_argument("--rounds", type=int, default=3, help="the layouts take turns, so that all share the noise")
    arguments = parser.parse_args()

    launch(arguments.config, 1, threads=2)  # Compiling would add to the peak memory.
    rounds = [one_round(arguments.config, arguments.steps) for _ in range(arguments.rounds)]
    print(f"{'':18}{'s/step':>8}{'speed-up':>10}  speed-up in each round")
    for name in rounds[0]:
        seconds = [each[name] for each in rounds]
        ratios = [each["1 rank, 1 thread"] / each[name] for each in rounds]
        print(f"{name:18}{median(seconds):8.3f}{median(ratios):10.2f} ", *(f"{ratio:.2f}" for ratio in ratios))
    print("\nranks  peak MB of the largest")
    for ranks in (1, 2, 3, 4):
        print(f"{ranks:5}  {max(rank['memory'] for rank in launch(arguments.config, 1, ranks)['ranks']):.0f}")


if __name__ == "__main__":
    main()
