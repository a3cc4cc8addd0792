"""Two ranks and two threads against one of each, and peak memory against the number of ranks."""

import argparse
from statistics import median

from worker import launch

LAYOUTS = {"1 rank, 1 thread": (1, 1), "2 ranks": (2, 1), "2 threads": (1, 2)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", help="for example that of Greenland at 4 km")
    parser.add_argument("--steps", type=int, default=10)
    parser.add_argument("--rounds", type=int, default=3, help="the layouts take turns, so that all share the noise")
    arguments = parser.parse_args()

    launch(arguments.config, 1, threads=2)  # Compiling would add to the peak memory.
    rounds = [
        {name: launch(arguments.config, arguments.steps, *layout) for name, layout in LAYOUTS.items()}
        for _ in range(arguments.rounds)
    ]
    print(f"{'':18}{'s/step':>8}{'speed-up':>10}  speed-up in each round")
    for name in LAYOUTS:
        seconds = [sum(each[name]["seconds"]) / arguments.steps for each in rounds]
        ratios = [sum(each["1 rank, 1 thread"]["seconds"]) / sum(each[name]["seconds"]) for each in rounds]
        print(f"{name:18}{median(seconds):8.3f}{median(ratios):10.2f} ", *(f"{ratio:.2f}" for ratio in ratios))
    print("\nranks  peak MB of the largest")
    for ranks in (1, 2, 3, 4):
        print(f"{ranks:5}  {max(rank['memory'] for rank in launch(arguments.config, 1, ranks)['ranks']):.0f}")


if __name__ == "__main__":
    main()
