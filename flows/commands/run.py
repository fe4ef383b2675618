"""`hattendorf run`: value, publish and print a summary."""

import argparse

from flows.commands.options import add_valuation_options, settings_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_valuation_options(parser)


def main(args: argparse.Namespace) -> None:
    settings = settings_of(args)

    from flows.pipeline import run_valuation
    from flows.runner import InProcess, Progress
    from flows.summary import summarise

    print(
        summarise(
            run_valuation(settings, args.results, InProcess(Progress().report), args.batch_size)
        )
    )
