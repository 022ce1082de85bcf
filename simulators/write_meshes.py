"""Write the CalculiX models' meshes again: `python -m simulators.write_meshes`."""

from importlib import import_module
from pathlib import Path

from simulators.bracket import geometry as bracket

MODELS = ("gear", "press", "turbine_disk", "wing_rib")


def main() -> None:
    for model in MODELS:
        geometry = import_module(f"simulators.{model}.geometry")
        for name, refinement in geometry.REFINEMENT.items():
            path = Path(__file__).parent / model / name / "mesh.inp"
            path.parent.mkdir(exist_ok=True)
            path.write_text(geometry.build(refinement).text(), encoding="ascii")
    (Path(__file__).parent / "bracket" / "mesh.inp").write_text(bracket.text(), encoding="ascii")


if __name__ == "__main__":
    main()
