"""What Snakemake's `--config` and `--configfile` ask for."""

from pathlib import Path
from typing import Any

from hybriduq.common import StudyError
from hybriduq.common.shipped import shipped
from hybriduq.steps.workspace import Workspace
from hybriduq.study.load import load_study

KEYS = ("study", "out", "verbose")


def requested_workspace(workflow: Any) -> Workspace:
    """Snakemake reads YAML 1.1, so of a study in `--configfile` only the path is used."""
    config, files = workflow.config, workflow.config_settings.configfiles
    if files and any(str(key).lower() in ("variables", "models") for key in config):
        config = dict(workflow.config_settings.config or {})
        if len(files) > 1 or "study" in config:
            raise StudyError("a study is one file and is not merged; use --config study=FILE")
        config["study"] = files[0]
    for key, value in config.items():
        if key not in KEYS:
            raise StudyError(
                f"--config: unknown key `{key}`; it takes `study`, `out` and `verbose`, "
                "and every other setting belongs in the study file"
            )
        if isinstance(value, dict | list):
            raise StudyError(f"--config: Snakemake read `{key}` as YAML; use `hybriduq run`")
    study = config.get("study") or shipped("config") / "roof_truss.yaml"
    out = config.get("out")
    return Workspace(load_study(Path(str(study))), None if out is None else str(out))
