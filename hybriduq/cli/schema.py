"""`hybriduq schema`."""

from hybriduq.study.json_schema import SCHEMA_FILE


def schema() -> None:
    print(SCHEMA_FILE.read_text(encoding="utf-8"), end="")
