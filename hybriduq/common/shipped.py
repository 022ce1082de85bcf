"""The folders of the repository that travel with the package."""

from pathlib import Path


def shipped(name: str) -> Path:
    """`workflow`, `profiles`, `config` or `simulators`: in the wheel, else in the checkout."""
    package = Path(__file__).resolve().parents[1]
    packed = package / "_shipped"
    return (packed if packed.is_dir() else package.parent) / name
