"""List the shipped devices, or copy one."""

from argparse import ArgumentParser, Namespace

from ...device.examples import copy_example, listing_of_examples
from ...results import Notice


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME")
    parser.add_argument("folder", nargs="?", default=".", metavar="FOLDER", help="where to (default: here)")


def run(arguments: Namespace) -> Notice:
    return listing_of_examples() if arguments.name is None else copy_example(arguments.name, arguments.folder)
